//! Which RTL, and how it is checked.

use std::path::PathBuf;

use crate::{CheckLevel, Options, Pieces, Tolerance};
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::Apply;

#[derive(Debug, Args)]
#[command(next_help_heading = "RTL")]
pub struct RtlFlags {
    /// Check the RTL in this folder, and not the one built in
    #[arg(long, value_name = "DIR")]
    rtl: Option<PathBuf>,

    /// Hold the RTL to the model in every cycle, or only to the right outputs [default: cycles, or a list's own]
    #[arg(long, value_name = "LEVEL", overrides_with = "check", value_parser = PossibleValuesParser::new(CheckLevel::NAMES).try_map(|name| name.parse::<CheckLevel>()))]
    check: Option<CheckLevel>,

    /// With --check outputs, let each output differ from the reference by this many units, and measure the error
    #[arg(long, value_name = "N|any")]
    tolerance: Option<Tolerance>,

    /// Give the RTL a plusarg; may repeat
    #[arg(long = "plusarg", value_name = "NAME[=VALUE]")]
    plusargs: Vec<String>,

    /// Read every LReg in every cycle, and not only those that either side can have written
    #[arg(long)]
    compare_all: bool,

    /// Where a failure leaves the trace and waves of the cycles before it
    #[arg(long, value_name = "DIR", default_value_os_t = Options::default().traces)]
    traces: PathBuf,
}

impl Apply for RtlFlags {
    fn apply(&self, options: &mut Options) {
        options.rtl = self.rtl.clone();
        options.check = self.check;
        options.tolerance = self.tolerance;
        options.plusargs = self.plusargs.clone();
        options.compare_all = self.compare_all;
        options.traces = self.traces.clone();
    }
}

#[derive(Debug, Args)]
#[command(next_help_heading = "RTL")]
pub struct PiecesFlag {
    /// Cut each layer into N pieces, and check them side by side, each from reset. `auto` fills the cores, and K/N runs only piece K
    #[arg(long, value_name = "N|auto|K/N", default_value_t, overrides_with = "pieces")]
    pieces: Pieces,
}

impl Apply for PiecesFlag {
    fn apply(&self, options: &mut Options) {
        options.pieces = self.pieces;
    }
}
