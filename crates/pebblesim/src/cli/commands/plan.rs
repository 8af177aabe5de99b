use crate::Error;
use clap::Args;

use crate::cli::console::Console;
use crate::cli::exit::Verdict;
use crate::cli::flags::*;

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
    let options = console.options(&[&flags.run, &flags.jobs]);
    let results = crate::plan(&options, &console.watch())?;
    flags.output.open()?.finish(console, results.to_json(), results.to_csv(), results.to_text())?;
    Ok(Verdict::Pass)
}
