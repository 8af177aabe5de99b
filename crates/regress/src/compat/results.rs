//! The released types of a regression's results.

use std::path::PathBuf;

use pebblesim_results::Mismatch;
use pebblesim_spec::Counters;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::json;

use crate::{CaseResult, RegressError, Status, SuiteResults};

/// One job's verdict.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[deprecated(since = "0.1.1", note = "use `CaseResult`")]
pub struct JobResult {
    /// The layer or case.
    pub name: String,
    /// The architecture's name.
    pub architecture: String,
    /// The verdict.
    pub status: Status,
    /// The layer's MACs.
    pub macs: u64,
    /// NCHW.
    pub output_shape: [u64; 4],
    /// Cycles stepped.
    pub cycles: u64,
    /// The counts at the end.
    pub counters: Counters,
    /// LReg words compared.
    pub lreg_words_compared: u64,
    /// Whether the baseline had a row for it.
    pub baseline_checked: bool,
    /// `None` on a pass.
    pub mismatch: Option<Mismatch>,
    /// Wall time. It is not stored, so that equal runs give equal files.
    #[serde(skip)]
    pub seconds: Option<f64>,
}

/// The results of a regression, or of one shard of it.
#[derive(Debug, Clone, PartialEq)]
#[deprecated(since = "0.1.1", note = "use `SuiteResults`")]
pub struct RegressionResults {
    /// The jobs that ran, in the suite's order.
    pub layers: Vec<JobResult>,
    /// The jobs that should have run and did not.
    pub missing: Vec<String>,
    whole: SuiteResults,
}

impl RegressionResults {
    pub(super) fn of(whole: SuiteResults) -> Self {
        let released = |job: &CaseResult| JobResult {
            seconds: job.seconds,
            ..JobResult::deserialize(json!(job)).expect("a result has all the released fields")
        };
        Self {
            layers: whole.layers.iter().map(released).collect(),
            missing: whole.missing.clone(),
            whole,
        }
    }

    /// The whole results, with any change that the caller has made to the public fields.
    fn current(&self) -> SuiteResults {
        let current = |job: &JobResult| {
            let own = CaseResult::deserialize(json!(job)).expect("the later fields are optional");
            let known = self
                .whole
                .layers
                .iter()
                .find(|known| known.name == own.name && known.architecture == own.architecture);
            let CaseResult { dram, dram_bytes, rtl_cycles, rtl_counters, output_error, .. } =
                known.unwrap_or(&own).clone();
            CaseResult {
                dram,
                dram_bytes,
                rtl_cycles,
                rtl_counters,
                output_error,
                seconds: job.seconds,
                ..own
            }
        };
        let mut results = self.whole.clone();
        results.layers = self.layers.iter().map(current).collect();
        results.missing.clone_from(&self.missing);
        results
    }

    /// Joins the JSON files of shards. Where two have a job, one that did not pass is kept.
    pub fn merge(paths: &[PathBuf]) -> Result<Self, RegressError> {
        SuiteResults::merge(paths).map(Self::of)
    }

    /// Whether every job ran and passed.
    pub fn passed(&self) -> bool {
        self.current().passed()
    }

    /// A row for each job that ran.
    pub fn to_csv(&self) -> Vec<u8> {
        self.current().to_csv()
    }

    /// A table, the failures' reports and a closing count.
    pub fn to_text(&self) -> String {
        self.current().to_text()
    }

    /// A test case for each job. A crashed or missing job is an error.
    pub fn to_junit(&self) -> Vec<u8> {
        self.current().to_junit()
    }
}

impl Serialize for RegressionResults {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.current().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for RegressionResults {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        SuiteResults::deserialize(deserializer).map(Self::of)
    }
}
