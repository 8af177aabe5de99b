//! Keeps a command from writing over its own inputs, or two outputs over each other.

use std::fs;
use std::path::{Path, PathBuf};

use crate::{Error, SweepAxis};
use clap::ArgMatches;
use pebblesim_host::network::is_exported_file;
use pebblesim_trace::is_standard_output;

/// The ids of the arguments that name files, in any command.
const INPUTS: [&str; 11] = [
    "workload",
    "arch",
    "dram",
    "energy",
    "input",
    "weights",
    "list",
    "baseline",
    "labels",
    "expected",
    "calibration",
];
const OUTPUTS: [&str; 11] = [
    "csv",
    "html",
    "junit",
    "output",
    "trace",
    "waves",
    "timeline",
    "dramsim3",
    "ramulator",
    "memories",
    "save_calibration",
];
/// A regression writes these in the folder of `--out`.
const RESULTS: [&str; 3] = ["results.json", "results.csv", "results.xml"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stdout {
    Free,
    CarriesAFile,
}

/// One name for a file, however it was spelled, and whether or not it exists yet.
fn identity(path: &Path) -> PathBuf {
    if is_standard_output(path) {
        return "-".into();
    }
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.into());
    let in_real_folder =
        || Some(fs::canonicalize(absolute.parent()?).ok()?.join(absolute.file_name()?));
    fs::canonicalize(path).ok().or_else(in_real_folder).unwrap_or(absolute.clone())
}

pub fn check(matches: &ArgMatches) -> Result<Stdout, Error> {
    let Some((command, arguments)) = matches.subcommand() else { return Ok(Stdout::Free) };
    let paths = |id: &str| {
        let given = arguments.try_get_raw(id).ok().flatten().into_iter().flatten();
        // These can be FILE or NAME=FILE.
        let is_named = command == "infer" && ["input", "expected", "output"].contains(&id);
        given.flat_map(move |given| {
            let named =
                if is_named { given.to_str().and_then(|text| text.split_once('=')) } else { None };
            [PathBuf::from(given)].into_iter().chain(named.map(|(_, path)| path.into()))
        })
    };
    let axes = arguments.try_get_many::<SweepAxis>("vary").ok().flatten().into_iter().flatten();
    let inputs: Vec<_> = INPUTS
        .into_iter()
        .flat_map(paths)
        .chain(axes.flat_map(SweepAxis::drams).map(PathBuf::from))
        .filter(|path| path.is_file())
        .map(|path| identity(&path))
        .collect();
    let results = paths("out").flat_map(|folder| RESULTS.map(|name| folder.join(name)));
    let is_exported = |file: &Path| {
        let name = file.file_name().and_then(|name| name.to_str());
        let Some(name) = name.filter(|name| is_exported_file(name)) else { return false };
        paths("export").any(|folder| identity(&folder.join(name)) == file)
    };
    let exported_inputs = inputs.iter().filter(|file| is_exported(file)).cloned();
    if let Some(path) = results
        .chain(exported_inputs)
        .chain(OUTPUTS.into_iter().flat_map(paths))
        .find(|path| inputs.contains(&identity(path)))
    {
        return Err(Error::Input(format!("{} is an input, and would be replaced", path.display())));
    }

    let prints_json = arguments.try_get_one("json").is_ok_and(|json| json == Some(&true));
    let mut outputs: Vec<_> = prints_json.then(|| PathBuf::from("-")).into_iter().collect();
    let mut stdout = Stdout::Free;
    for path in OUTPUTS.into_iter().flat_map(paths).filter(|path| path != Path::new("/dev/null")) {
        let file = identity(&path);
        if outputs.contains(&file) || is_exported(&file) {
            return Err(Error::Input(format!("two outputs would go to {}", path.display())));
        }
        if is_standard_output(&path) {
            stdout = Stdout::CarriesAFile;
        }
        outputs.push(file);
    }
    Ok(stdout)
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;
    use crate::cli::grammar::Cli;

    #[test]
    fn every_option_that_names_a_file_is_known() {
        for command in
            Cli::command().get_subcommands().filter(|command| command.get_name() != "merge")
        {
            for argument in command.get_arguments() {
                let names = argument.get_value_names().unwrap_or_default();
                let is_file =
                    names.iter().any(|name| name.contains("FILE") || name.ends_with(".npy"));
                let id = argument.get_id().as_str();
                assert!(!is_file || INPUTS.contains(&id) || OUTPUTS.contains(&id), "{id}");
            }
        }
    }
}
