use std::path::PathBuf;

use crate::{Error, Options, Results, Watch};
use clap::Args;
use pebblesim_trace::OutputFile;

use crate::cli::console::Console;
use crate::cli::exit::Verdict;
use crate::cli::flags::*;

#[derive(Debug, Args)]
#[group(id = "sim")]
pub struct Flags {
    #[command(flatten)]
    run: RunFlags,
    #[command(flatten)]
    data: DataFlags,
    #[command(flatten)]
    tensors: TensorFlags,
    /// Use the model's portable MAC kernel, and not the vectorised one
    #[arg(long, help_heading = "Data")]
    portable: bool,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    jobs: JobsFlag,
    #[command(flatten)]
    dumps: DumpFlags,
}

pub fn run(flags: Flags, console: &Console) -> Result<Verdict, Error> {
    flags.call_and_print(crate::sim, &flags.options(console, None)?, console)
}

/// `cosim` has all these flags too.
impl Flags {
    pub fn options(&self, console: &Console, waves: Option<PathBuf>) -> Result<Options, Error> {
        let mut options = console.options(&[&self.run, &self.data, &self.tensors, &self.jobs]);
        options.portable = self.portable;
        options.dumps = self.dumps.dumps(waves)?;
        Ok(options)
    }

    pub fn call_and_print(
        &self,
        call: fn(&Options, &Watch) -> Result<Results, Error>,
        options: &Options,
        console: &Console,
    ) -> Result<Verdict, Error> {
        let watch = console.watch_signals()?;
        let output = self.output.open()?;
        let tensor_file = self.tensors.output.as_deref().map(OutputFile::create).transpose()?;
        let mut results = output.while_checking(console, &watch, || call(options, &watch))?;

        if let Some((file, array)) = tensor_file.zip(results.output.take()) {
            write_arrays(file, &[("output".into(), array)])?;
        }
        output.show_failures(console, &results);
        let printed =
            output.finish(console, results.to_json(), results.to_csv(), results.to_text());
        Verdict::of_layers(&results).after(printed)
    }
}
