//! The commands that write a folder of sources for a user's own design.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use pebblesim_results::terminal_text;
use pebblesim_trace::OutputFiles;
use pebblesim_verilated::exported_files;

use crate::cli::console::Console;
use crate::cli::exit::Verdict;
use crate::cli::flags::Given;
use crate::{Error, Exported};

pub fn export(given: Given, console: &Console) -> Result<Verdict, Error> {
    let Exported { manifest, architecture, layers, reshaped } =
        crate::export(&given.options, &given.out, given.force, &*console.watch_signals()?)?;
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

pub fn rtl(given: Given, console: &Console) -> Result<Verdict, Error> {
    let architecture = given.options.one_architecture()?;
    let prefix = given.prefix.clone().unwrap_or_default();
    let files = exported_files(&architecture, &prefix);
    write_folder(&given, console, &files)?;
    let [core, shell] = ["accelerator", "accelerator_axi"].map(|top| prefix.name(top));
    console.print(format!(
        "wrote {} files for {}; the file list is {} and the top is `{core}`\n\
         add axi/files.f beside it for the top `{shell}`\n",
        files.len(),
        architecture.name,
        given.folder.join("files.f").display()
    ))?;
    Ok(Verdict::Pass)
}

#[cfg(feature = "checker")]
pub fn checker(given: Given, console: &Console) -> Result<Verdict, Error> {
    const CHECKER: &str = include_str!("../../../../../testbench/checker/pebblesim_checker.sv");
    const STAGE_CHECKER: &str =
        include_str!("../../../../../testbench/checker/pebblesim_stage_checker.sv");
    const PORT_BY_ITS_PATH: &str = "accelerator.write_data_o";
    const HEADER: &[u8] = include_bytes!("../../../../c/pebblesim_golden.h");
    const LIBRARY: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/library"));
    let prefix = given.prefix.clone().unwrap_or_default();
    // In other sources, a name before a dot can be a signal's, so `apply` leaves those alone.
    let checker = prefix.apply(CHECKER).replace(PORT_BY_ITS_PATH, &prefix.name(PORT_BY_ITS_PATH));
    let files = BTreeMap::from([
        (prefix.name("pebblesim_checker.sv").into(), checker.into()),
        (prefix.name("pebblesim_stage_checker.sv").into(), prefix.apply(STAGE_CHECKER).into()),
        ("pebblesim_golden.h".into(), HEADER.into()),
        ("libpebblesim_golden.so".into(), LIBRARY.into()),
    ]);
    write_folder(&given, console, &files)?;
    let paths = files.keys().map(|name| format!("wrote {}\n", given.folder.join(name).display()));
    console.print(paths.collect::<String>())?;
    Ok(Verdict::Pass)
}

/// Writes none of the files if one is there with other contents, unless `--force` allows that.
fn write_folder(
    given: &Given,
    console: &Console,
    files: &BTreeMap<PathBuf, Vec<u8>>,
) -> Result<(), Error> {
    for (name, bytes) in files {
        let path = given.folder.join(name);
        if !given.force && fs::read(&path).is_ok_and(|found| found != *bytes) {
            let cause = format!("{} has other contents; --force replaces it", path.display());
            return Err(Error::Input(cause));
        }
    }
    console.watch_signals()?;
    let mut written = OutputFiles::default();
    for (name, bytes) in files {
        written.add(&given.folder.join(name), bytes)?;
    }
    Ok(written.finish()?)
}
