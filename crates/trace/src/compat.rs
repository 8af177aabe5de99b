//! Released names that the product no longer uses. Each keeps working through its successor.

#![allow(deprecated, reason = "the released names refer to each other")]

use std::path::Path;

use crate::{CycleCsv, OutputError, Pe, Side};

impl CycleCsv {
    /// Writes the header.
    #[deprecated(since = "0.1.1", note = "use `CycleCsv::start`")]
    pub fn create(path: &Path, pes: &[Pe], with_rtl: bool) -> Result<Self, OutputError> {
        Self::start(path, pes, with_rtl, &[])
    }

    /// [`Self::create`], with these columns too on each side.
    #[deprecated(since = "0.1.1", note = "use `CycleCsv::start`")]
    pub fn with_more_columns(
        path: &Path,
        pes: &[Pe],
        with_rtl: bool,
        more: &[String],
    ) -> Result<Self, OutputError> {
        Self::start(path, pes, with_rtl, more)
    }

    /// Adds a row: the model's side, and then the RTL's if the header has it.
    #[deprecated(since = "0.1.1", note = "use `CycleCsv::add_row`")]
    pub fn record(&mut self, cycle: u64, sides: &[Side]) -> Result<(), OutputError> {
        self.add_row(cycle, sides, &[])
    }

    /// [`Self::record`], with each side's values of [`Self::with_more_columns`].
    #[deprecated(since = "0.1.1", note = "use `CycleCsv::add_row`")]
    pub fn record_with_more(
        &mut self,
        cycle: u64,
        sides: &[Side],
        more: &[Vec<i64>],
    ) -> Result<(), OutputError> {
        self.add_row(cycle, sides, more)
    }
}
