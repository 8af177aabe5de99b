//! What crossed the DRAM's pins.

use pebblesim_job::Outcome;
use pebblesim_spec::WORD_BYTES;
use serde::Serialize;

use crate::{grouped, percent};

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct DramFigures {
    /// Bytes that crossed the pins, or for a plan that should.
    pub dram_bytes: u64,
    /// The share of them that the core asked for or wrote.
    pub dram_useful_share: f64,
    /// What the plan gave. Like the two fields below, it needs a simulation on a real DRAM.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dram_bytes_predicted: Option<u64>,
    /// Bursts to a row that was open already.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dram_row_hits: Option<u64>,
    /// Their share of all bursts.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dram_row_hit_share: Option<f64>,
}

fn share(part: u64, whole: u64) -> f64 {
    if whole == 0 { 1.0 } else { (part as f64 / whole as f64).min(1.0) }
}

impl DramFigures {
    /// `bytes` should be moved for `words`.
    pub(crate) fn planned(bytes: u64, words: u64) -> Self {
        Self {
            dram_bytes: bytes,
            dram_useful_share: share(words.saturating_mul(WORD_BYTES), bytes),
            dram_bytes_predicted: None,
            dram_row_hits: None,
            dram_row_hit_share: None,
        }
    }

    pub(crate) fn counted(outcomes: &[&Outcome]) -> Self {
        let sum = |of: fn(&Outcome) -> u64| outcomes.iter().copied().map(of).sum::<u64>();
        let bytes = sum(|run| run.dram_traffic.bytes);
        let bursts = sum(|run| run.dram_traffic.bursts);
        let row_hits = (bursts > 0).then(|| sum(|run| run.dram_traffic.row_hits));
        Self {
            dram_bytes: bytes,
            dram_useful_share: share(sum(|run| run.dram_traffic.useful_bytes), bytes),
            dram_bytes_predicted: (bursts > 0).then(|| sum(|run| run.predicted_dram_bytes)),
            dram_row_hits: row_hits,
            dram_row_hit_share: row_hits.map(|hits| share(hits, bursts)),
        }
    }

    /// A line on the real DRAM of this name.
    pub(crate) fn summary(&self, name: &str) -> String {
        let (bytes, useful) = (grouped(self.dram_bytes), percent(self.dram_useful_share));
        match self.dram_row_hit_share.zip(self.dram_bytes_predicted) {
            Some((hits, predicted)) => format!(
                "{name} moved {bytes} bytes, {useful} of them useful, with {} row hits; the plan's bytes were off by {:+.1}%\n",
                percent(hits),
                100.0 * (predicted as f64 / self.dram_bytes as f64 - 1.0)
            ),
            None => format!(
                "{name} should move about {bytes} bytes, {useful} of them useful\n  \
                 {ACCURACY};\n  one layer can be further off, so `sim` counts them and gives this estimate's error\n"
            ),
        }
    }
}

/// A test and `make predictions` hold the estimate to this.
const ACCURACY: &str = "over many layers of more than a MiB, that is off by under 2% on average";
