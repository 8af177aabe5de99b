use std::collections::BTreeMap;
use std::path::PathBuf;

use pebblesim_verilated::Prefix;

use crate::Error;
use crate::cli::console::Console;
use crate::cli::exit::Verdict;
pub use crate::cli::flags::SourceFolderFlags as Flags;

#[cfg(feature = "checker")]
fn files(prefix: &Prefix) -> Result<BTreeMap<PathBuf, Vec<u8>>, Error> {
    let renamed = |(name, bytes): (&str, &[u8])| match str::from_utf8(bytes) {
        Ok(text) if name.ends_with(".sv") => (prefix.apply(name).into(), prefix.apply(text).into()),
        _ => (name.into(), bytes.into()),
    };
    Ok(pebblesim_golden::FILES.map(renamed).into())
}

#[cfg(not(feature = "checker"))]
fn files(_: &Prefix) -> Result<BTreeMap<PathBuf, Vec<u8>>, Error> {
    Err(Error::Tool(
        "this build leaves out `checker`, so that it compiles sooner; get it with `pip install .`, \
         or with `cargo install --path crates/pebblesim --features checker`"
            .into(),
    ))
}

pub fn run(target: Flags, console: &Console) -> Result<Verdict, Error> {
    let files = files(&target.prefix())?;
    target.write(&files)?;
    let paths = files.keys().map(|name| format!("wrote {}\n", target.folder.join(name).display()));
    console.print(paths.collect::<String>())?;
    Ok(Verdict::Pass)
}
