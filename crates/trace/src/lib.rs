//! The files that a run can leave behind. These writers only record; nothing here judges a run.
//!
//! Each streams in constant memory through an [`OutputFile`], and so appears whole or not at all.

mod cycle_csv;
mod diff;
mod dram_trace;
mod memory_dump;
mod output;
mod standard_output;
mod timeline;
mod vcd_to_fst;
mod waves;
mod window;
mod write_trace;

pub use cycle_csv::{CycleCsv, Pe, PeSample, Side};
pub use diff::{Comparison, DiffError, Difference, diff};
pub use dram_trace::{DramTrace, DramTraceFormat};
pub use memory_dump::{MemoryDump, Place};
pub use output::{OutputError, OutputFile, OutputFiles, plain_file_name};
pub use standard_output::{is_standard_output, reserve_standard_output, standard_output};
pub use timeline::Timeline;
pub use waves::{WaveFormat, Waves};
pub use window::Window;
pub use write_trace::{LregWrite, WriteTrace};

/// The version of the CSV and timeline formats.
pub const FORMAT: u32 = 1;
