use clap::Args;
use pebblesim::{Error, Watch};

use crate::console::Console;
use crate::exit::Verdict;
use crate::flags::*;

#[derive(Debug, Args)]
pub struct Flags {
    #[command(flatten)]
    run: RunFlags,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    jobs: JobsFlag,
}

pub fn run(flags: Flags, console: &Console) -> Result<Verdict, Error> {
    let options = options(&[&flags.run, &flags.jobs]);
    let results = pebblesim::plan(&options, &Watch::default())?;
    flags.output.open()?.finish(console, results.to_json(), results.to_csv(), results.to_text())?;
    Ok(Verdict::Pass)
}
