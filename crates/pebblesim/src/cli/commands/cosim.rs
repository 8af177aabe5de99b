use std::path::PathBuf;

use crate::{Error, Injection};
use clap::Args;

use crate::cli::console::Console;
use crate::cli::exit::Verdict;
use crate::cli::flags::*;

#[derive(Debug, Args)]
pub struct Flags {
    #[command(flatten)]
    sim: super::sim::Flags,
    /// The RTL's waveform, as .fst, .vcd or .vcd.gz
    #[arg(long, value_name = "FILE.fst", help_heading = "Dumps of one layer")]
    waves: Option<PathBuf>,
    #[command(flatten)]
    rtl: RtlFlags,
    #[command(flatten)]
    pieces: PiecesFlag,
    /// Plant a fault after a cycle's edge: lreg:ROW,COL,ADDR,BIT@CYCLE, counter:NAME@CYCLE or dram:stop@CYCLE
    #[arg(long, value_name = "FAULT", help_heading = "RTL")]
    inject: Vec<Injection>,
}

pub fn run(flags: Flags, console: &Console) -> Result<Verdict, Error> {
    let mut options = flags.sim.options(console, flags.waves)?;
    flags.rtl.apply(&mut options);
    flags.pieces.apply(&mut options);
    options.inject = flags.inject;
    flags.sim.call_and_print(crate::cosim, &options, console)
}
