use std::path::PathBuf;

use crate::Error;
use clap::Args;
use pebblesim_results::{builtins_table, layers_table};
use pebblesim_trace::OutputFile;

use crate::cli::console::Console;
use crate::cli::exit::Verdict;
use crate::cli::flags::*;

#[derive(Debug, Args)]
#[command(mut_arg("workload", |argument| argument.default_value(None).required(false)))]
pub struct Flags {
    #[command(flatten)]
    workload: Option<WorkloadFlags>,
    /// Write its layers as a layer file
    #[arg(long, value_name = "FILE", requires = "workload")]
    csv: Option<PathBuf>,
}

pub fn run(flags: Flags, console: &Console) -> Result<Verdict, Error> {
    let Some(workload) = &flags.workload else {
        return console.print(builtins_table()).map(|()| Verdict::Pass);
    };
    let (workload, _) = console.options(&[workload]).load_workload()?;
    match &flags.csv {
        Some(path) => OutputFile::write_whole(path, workload.to_csv())?,
        None => console.print(layers_table(&workload.layers))?,
    }
    Ok(Verdict::Pass)
}
