//! How far the RTL's outputs lay from the reference's, where a tolerance let them.

use pebblesim_job::{Deviation, Tolerance};
use serde::{Deserialize, Serialize};

use crate::cell;

/// The error of some outputs, in units of a word's last place.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct OutputErrorFigures {
    /// The most that was allowed.
    pub tolerance: Tolerance,
    pub largest: u16,
    /// The mean size of the errors.
    pub mean: f64,
    /// The reference's power over the error's. `None` if either is 0.
    pub snr_db: Option<f64>,
}

impl From<Deviation> for OutputErrorFigures {
    fn from(sums: Deviation) -> Self {
        let snr_db = 10.0 * (sums.squared_references as f64 / sums.squared_errors as f64).log10();
        Self {
            tolerance: sums.tolerance,
            largest: sums.largest_error,
            mean: sums.errors as f64 / sums.outputs as f64,
            snr_db: snr_db.is_finite().then_some(snr_db),
        }
    }
}

/// The columns of a CSV row. They are empty for a layer that was held exactly, or that failed.
pub fn error_columns(error: Option<OutputErrorFigures>) -> [(&'static str, String); 4] {
    [
        ("tolerance", cell(error.map(|error| error.tolerance))),
        ("largest_error", cell(error.map(|error| error.largest))),
        ("mean_error", cell(error.map(|error| error.mean))),
        ("error_snr_db", cell(error.and_then(|error| error.snr_db))),
    ]
}

impl OutputErrorFigures {
    /// The verdict on some outputs, in place of "all equal the reference".
    pub(crate) fn summary(&self, outputs: &str) -> String {
        let Self { tolerance, largest, mean, snr_db } = self;
        let ratio = snr_db.map(|ratio| format!(", signal-to-noise ratio {ratio:.1} dB"));
        format!(
            "values were NOT held exactly: the tolerance is {tolerance}\n\
             {outputs} outputs against the reference: largest error {largest}, mean error {mean:.3}{}\n",
            ratio.unwrap_or_default()
        )
    }
}
