//! A failed check, as it is stored.

use pebblesim_job::{Failure, Piece};
use serde::{Deserialize, Serialize};

/// The first check of a layer that failed. What does not apply to its kind is null.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mismatch {
    /// The cycle after whose edge it failed.
    pub cycle: u64,
    /// See [`pebblesim_job::FailureKind::name`].
    pub kind: String,
    /// What differs, as text.
    pub subject: String,
    pub pe_row: Option<usize>,
    pub pe_column: Option<usize>,
    /// The word's address in its memory.
    pub address: Option<usize>,
    /// The output that the word holds: image, channel, row and column.
    pub element: Option<[u64; 4]>,
    pub model: Option<i64>,
    pub rtl: Option<i64>,
    /// What the reference or the prediction gives.
    pub expected: Option<i64>,
    /// The trace of the cycles before it.
    pub trace: Option<String>,
    /// The waveform of those cycles.
    pub waves: Option<String>,
    /// A shell command that repeats the run.
    pub rerun: String,
    pub report: String,
}

impl Mismatch {
    pub fn new(failure: &Failure, layer: &str, architecture: &str, rerun: &str) -> Self {
        let [trace, waves] =
            [&failure.trace, &failure.waves].map(|path| Some(path.as_ref()?.display().to_string()));
        Self {
            cycle: failure.cycle,
            kind: failure.kind.name().into(),
            subject: failure.subject.clone(),
            pe_row: failure.place.and_then(|place| place.pe_row),
            pe_column: failure.place.and_then(|place| place.pe_column),
            address: failure.place.map(|place| place.address),
            element: failure.element,
            model: failure.model,
            rtl: failure.rtl,
            expected: failure.expected,
            trace,
            waves,
            rerun: Piece::rerun(failure.piece, rerun),
            report: failure.report(layer, architecture, rerun),
        }
    }
}
