use std::path::PathBuf;

use crate::{Error, Exported};
use clap::Args;
use pebblesim_results::terminal_text;

use crate::cli::console::Console;
use crate::cli::exit::Verdict;
use crate::cli::flags::*;

#[derive(Debug, Args)]
#[command(mut_arg("output", |argument| argument.hide(true)))]
pub struct Flags {
    /// The folder to write
    #[arg(long = "out", value_name = "DIR")]
    folder: PathBuf,
    /// Replace an earlier export's files
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    run: RunFlags,
    #[command(flatten)]
    data: DataFlags,
    #[command(flatten)]
    tensors: TensorFlags,
}

pub fn run(flags: Flags, console: &Console) -> Result<Verdict, Error> {
    let Flags { folder, force, run, data, tensors } = &flags;
    if tensors.output.is_some() {
        return Err(Error::input("export writes each output as expected.bin; sim takes --output"));
    }
    let options = console.options(&[run, data, tensors]);
    let Exported { manifest, architecture, layers, reshaped, .. } =
        crate::export(&options, folder, *force, &console.watch())?;
    for name in reshaped {
        let name = terminal_text(&name);
        console.print(format!(
            "{name} is laid out as a matrix product; --layout nchw keeps its shape\n"
        ))?;
    }
    console.print(format!(
        "wrote {layers} {} for {}, with the C driver; see {}\n",
        if layers == 1 { "layer" } else { "layers" },
        architecture.name,
        manifest.display()
    ))?;
    Ok(Verdict::Pass)
}
