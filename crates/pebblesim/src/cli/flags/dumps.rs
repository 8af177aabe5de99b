//! The files that a run of one layer can write.

use std::path::PathBuf;

use crate::{DramTraceFormat, Dumps, Error, Pe, Window};
use clap::Args;

#[derive(Debug, Args)]
#[command(next_help_heading = "Dumps of one layer")]
pub struct DumpFlags {
    /// A row for each cycle; a name that ends in .gz is compressed
    #[arg(long, value_name = "FILE.csv")]
    trace: Option<PathBuf>,

    /// Add this PE's operands and partial sum to the trace; may repeat
    #[arg(long = "trace-pe", value_name = "ROW,COL", requires = "trace")]
    pes: Vec<Pe>,

    /// Tiles, loads, drains and stalls, for Perfetto
    #[arg(long, value_name = "FILE.json")]
    timeline: Option<PathBuf>,

    /// DRAM requests for DRAMsim3, in a real DRAM's clock, or with the ideal one in the core's
    #[arg(long, value_name = "FILE")]
    dramsim3: Option<PathBuf>,

    /// DRAM requests for Ramulator 2
    #[arg(long, value_name = "FILE")]
    ramulator: Option<PathBuf>,

    /// Dump only from cycle A up to but not including B; either may be left out
    #[arg(long, value_name = "A..B")]
    cycles: Option<Window>,

    /// All on-chip memories after the cycle of --memories-at
    #[arg(long, value_name = "FILE.csv", requires = "memories_at")]
    memories: Option<PathBuf>,

    /// The cycle of --memories
    #[arg(long, value_name = "CYCLE", requires = "memories")]
    memories_at: Option<u64>,
}

impl DumpFlags {
    pub fn dumps(&self, waves: Option<PathBuf>) -> Result<Dumps, Error> {
        let mut dumps = Dumps::default();
        dumps.trace = self.trace.clone();
        dumps.pes = self.pes.clone();
        dumps.waves = waves;
        dumps.timeline = self.timeline.clone();
        dumps.window = self.cycles;
        dumps.dram_traces.extend(self.dramsim3.clone().map(|it| (DramTraceFormat::Dramsim3, it)));
        dumps
            .dram_traces
            .extend(self.ramulator.clone().map(|it| (DramTraceFormat::Ramulator2, it)));
        if dumps.is_empty() && self.cycles.is_some() {
            return Err(Error::input(
                "--cycles limits --trace, --waves, --timeline and the DRAM traces, and does not shorten the run",
            ));
        }
        dumps.memories = self.memories_at.zip(self.memories.clone());
        Ok(dumps)
    }
}
