use std::path::PathBuf;

use clap::Args;
use pebblesim::{Error, Exported, Watch};
use pebblesim_results::terminal_text;

use crate::console::Console;
use crate::exit::Verdict;
use crate::flags::*;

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
    let options = options(&[run, data, tensors]);
    let Exported { manifest, architecture, layers, reshaped, .. } =
        pebblesim::export(&options, folder, *force, &Watch::default())?;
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
