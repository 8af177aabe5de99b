//! DRAM requests for other simulators, one for each 64-byte line touched.

use std::io::Write;
use std::path::Path;

use pebblesim_spec::{Burst, Channel, LINE_BYTES, LineTracker};

use crate::{OutputError, OutputFile};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DramTraceFormat {
    /// `0xADDR READ|WRITE CYCLE`
    Dramsim3,
    /// `LD|ST 0xADDR`
    Ramulator2,
}

/// Writes the requests. Addresses are in bytes.
#[derive(Debug)]
pub struct DramTrace {
    file: OutputFile,
    format: DramTraceFormat,
    lines: LineTracker,
}

impl DramTrace {
    pub fn create(path: &Path, format: DramTraceFormat) -> Result<Self, OutputError> {
        Ok(Self { file: OutputFile::create(path)?, format, lines: LineTracker::default() })
    }

    /// Adds the bursts that the DRAM took in one cycle.
    pub fn record(&mut self, cycle: u64, taken: [Burst; 3]) -> Result<(), OutputError> {
        for (channel, burst) in
            Channel::ALL.into_iter().zip(taken).filter(|(_, burst)| burst.is_valid())
        {
            for line in self.lines.touch(channel, burst) {
                self.record_burst(cycle, u64::from(line) * LINE_BYTES, channel == Channel::Output)?;
            }
        }
        Ok(())
    }

    /// Adds one of a real DRAM's bursts, at a cycle of that DRAM's clock.
    pub fn record_burst(
        &mut self,
        cycle: u64,
        address: u64,
        is_write: bool,
    ) -> Result<(), OutputError> {
        match (self.format, is_write) {
            (DramTraceFormat::Dramsim3, true) => writeln!(self.file, "{address:#X} WRITE {cycle}"),
            (DramTraceFormat::Dramsim3, false) => writeln!(self.file, "{address:#X} READ {cycle}"),
            (DramTraceFormat::Ramulator2, true) => writeln!(self.file, "ST {address:#X}"),
            (DramTraceFormat::Ramulator2, false) => writeln!(self.file, "LD {address:#X}"),
        }
        .map_err(|cause| self.file.error(cause))
    }

    /// Gives the file its name.
    pub fn finish(self) -> Result<(), OutputError> {
        self.file.finish()
    }
}
