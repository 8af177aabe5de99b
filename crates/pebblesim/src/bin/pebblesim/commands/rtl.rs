use std::fs;
use std::path::PathBuf;

use clap::Args;
use pebblesim::Error;
use pebblesim_trace::OutputFile;
use pebblesim_verilated::exported_files;

use crate::console::Console;
use crate::exit::Verdict;
use crate::flags::*;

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
    let architecture = options(&[&arch]).one_architecture()?;
    let files = exported_files(&architecture);
    for (name, text) in &files {
        let path = folder.join(name);
        if !force && fs::read(&path).is_ok_and(|found| found != *text) {
            let cause = format!("{} has other contents; --force replaces it", path.display());
            return Err(Error::Input(cause));
        }
    }
    files.iter().try_for_each(|(name, text)| OutputFile::write_whole(&folder.join(name), text))?;
    console.print(format!(
        "wrote {} files for {}; the file list is {} and the top is `accelerator`\n\
         add axi/files.f beside it for the top `accelerator_axi`\n",
        files.len(),
        architecture.name,
        folder.join("files.f").display()
    ))?;
    Ok(Verdict::Pass)
}
