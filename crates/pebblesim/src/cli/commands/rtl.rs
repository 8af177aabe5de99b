use crate::Error;
use clap::Args;
use pebblesim_verilated::exported_files;

use crate::cli::console::Console;
use crate::cli::exit::Verdict;
use crate::cli::flags::*;

#[derive(Debug, Args)]
pub struct Flags {
    #[command(flatten)]
    target: SourceFolderFlags,
    #[command(flatten)]
    arch: ArchFlag,
}

pub fn run(Flags { target, arch }: Flags, console: &Console) -> Result<Verdict, Error> {
    let architecture = console.options(&[&arch]).one_architecture()?;
    let prefix = target.prefix();
    let files = exported_files(&architecture, &prefix);
    target.write(&files)?;
    let [core, shell] = ["accelerator", "accelerator_axi"].map(|top| prefix.name(top));
    console.print(format!(
        "wrote {} files for {}; the file list is {} and the top is `{core}`\n\
         add axi/files.f beside it for the top `{shell}`\n",
        files.len(),
        architecture.name,
        target.folder.join("files.f").display()
    ))?;
    Ok(Verdict::Pass)
}
