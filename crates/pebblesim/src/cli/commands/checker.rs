use std::collections::BTreeMap;
use std::path::PathBuf;

use clap::Args;

use crate::Error;
use crate::cli::console::Console;
use crate::cli::exit::Verdict;
use crate::cli::files::write_folder;

#[derive(Debug, Args)]
pub struct Flags {
    /// The folder to write
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Replace files that are there with other contents
    #[arg(long)]
    force: bool,
}

#[cfg(feature = "checker")]
fn files() -> Result<BTreeMap<PathBuf, Vec<u8>>, Error> {
    Ok(pebblesim_golden::FILES.map(|(name, bytes)| (name.into(), bytes.into())).into())
}

#[cfg(not(feature = "checker"))]
fn files() -> Result<BTreeMap<PathBuf, Vec<u8>>, Error> {
    Err(Error::Tool(
        "this build leaves out `checker`, so that it compiles sooner; get it with `pip install .`, \
         or with `cargo install --path crates/pebblesim --features checker`"
            .into(),
    ))
}

pub fn run(Flags { folder, force }: Flags, console: &Console) -> Result<Verdict, Error> {
    let files = files()?;
    write_folder(&folder, &files, force)?;
    let paths = files.keys().map(|name| format!("wrote {}\n", folder.join(name).display()));
    console.print(paths.collect::<String>())?;
    Ok(Verdict::Pass)
}
