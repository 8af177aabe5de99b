use std::path::PathBuf;

use crate::Error;
use clap::Args;
use pebblesim_verilated::exported_files;

use crate::cli::console::Console;
use crate::cli::exit::Verdict;
use crate::cli::files::write_folder;
use crate::cli::flags::*;

#[derive(Debug, Args)]
pub struct Flags {
    /// The folder to write
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Replace files that are there with other contents
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    arch: ArchFlag,
}

pub fn run(Flags { folder, force, arch }: Flags, console: &Console) -> Result<Verdict, Error> {
    let architecture = console.options(&[&arch]).one_architecture()?;
    let files = exported_files(&architecture);
    write_folder(&folder, &files, force)?;
    console.print(format!(
        "wrote {} files for {}; the file list is {} and the top is `accelerator`\n\
         add axi/files.f beside it for the top `accelerator_axi`\n",
        files.len(),
        architecture.name,
        folder.join("files.f").display()
    ))?;
    Ok(Verdict::Pass)
}
