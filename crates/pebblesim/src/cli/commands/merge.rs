use std::path::PathBuf;

use crate::{Error, SuiteResults};
use clap::Args;

use super::regress::ResultFlags;
use crate::cli::console::Console;
use crate::cli::exit::Verdict;

#[derive(Debug, Args)]
pub struct Flags {
    /// The JSON results of the shards
    #[arg(value_name = "FILE.json", required = true)]
    parts: Vec<PathBuf>,
    #[command(flatten)]
    files: ResultFlags,
}

pub fn run(flags: Flags, console: &Console) -> Result<Verdict, Error> {
    flags.files.write("results", console, || Ok(SuiteResults::merge(&flags.parts)?))
}
