//! Keeps a command from writing over its own inputs, or two outputs over each other, and an earlier
//! run's file from passing for its own.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Component, Path, PathBuf};

use pebblesim_host::MANIFEST;
use pebblesim_host::network::is_exported_file;
use pebblesim_results::terminal_text;
use pebblesim_trace::is_standard_output;
use pebblesim_workload::weight_files;

use super::flags::Given;
use crate::error::Error;
use crate::options::Options;
use crate::options::flag::{Access, Command};
use crate::regress::List;

/// A regression writes these in the folder of `--out`.
const RESULTS: [&str; 3] = ["results.json", "results.csv", "results.xml"];

const RTL_SOURCES: [&str; 7] = ["sv", "svh", "v", "vh", "f", "vlt", "toml"];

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
    absolute.components().fold(PathBuf::new(), |mut real, part| {
        match part {
            Component::ParentDir => _ = real.pop(),
            _ => real.push(part),
        }
        fs::canonicalize(&real).unwrap_or(real)
    })
}

/// Missing folders are made, and a `..` after one then leads to something that no check has seen.
fn check_hides_nothing(path: &Path) -> Result<(), Error> {
    let real = identity(path);
    if path.exists() || !real.exists() || !path.iter().any(|part| part == "..") {
        return Ok(());
    }
    let (path, real) = (path.display(), real.display());
    Err(Error::Input(format!("{path} goes through a folder that does not exist; write {real}")))
}

/// The files that the flags of a command name.
fn named_files(command: Command, given: &mut Given, access: Access) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for (flag, value) in given.flags_of(command) {
        for file in value.files().into_iter().filter(|_| flag.access == Some(access)) {
            let text = file.to_str().filter(|_| flag.value_name.starts_with("[NAME=]"));
            files.extend(text.and_then(|text| text.split_once('=')).map(|(_, path)| path.into()));
            files.push(file);
        }
    }
    files
}

/// The inputs that no flag names, as far as any of `written` could replace one.
fn inputs_behind(
    given: &Given,
    read: &[PathBuf],
    written: &[PathBuf],
) -> Result<Vec<PathBuf>, Error> {
    let mut behind = Vec::new();
    if let Some(list) = &given.options.regress.list {
        behind.extend(List::load(list)?.sources());
    }
    let has_extension = |path: &Path, wanted: &[&str]| {
        path.extension().is_some_and(|found| wanted.iter().any(|it| found.eq_ignore_ascii_case(it)))
    };
    if written.iter().any(|path| path.is_file()) {
        let models = read.iter().chain(&behind).filter(|path| has_extension(path, &["onnx"]));
        behind.extend(Vec::from_iter(models.flat_map(|model| weight_files(model))));
    }
    // RTL can name a source anywhere, and no output is one. Only an architecture has such a name.
    let reads_rtl = read.iter().any(|path| path.is_dir());
    let others = written.iter().filter(|&path| reads_rtl || given.save_arch.as_ref() != Some(path));
    behind.extend(others.filter(|path| has_extension(path, &RTL_SOURCES)).cloned());
    Ok(behind)
}

pub(super) fn check(command: Command, given: &mut Given) -> Result<Stdout, Error> {
    let [mut read, written] =
        [Access::Reads, Access::Writes].map(|it| named_files(command, given, it));
    let Options { regress, infer, .. } = &given.options;
    let folders = [&given.folder, &given.out].into_iter().chain(&regress.out).chain(&infer.export);
    folders.chain(&written).try_for_each(|path| check_hides_nothing(path))?;
    read.extend(inputs_behind(given, &read, &written)?);
    let inputs: Vec<_> = read.iter().filter(|path| path.is_file()).map(|it| identity(it)).collect();
    let out = given.options.regress.folder();
    let has_results = [Command::Regress, Command::Merge].contains(&command);
    let results = RESULTS.iter().filter(|_| has_results).map(|name| out.join(name));
    let is_exported = |file: &Path| {
        let name = file.file_name().and_then(|name| name.to_str());
        let Some(name) = name.filter(|name| is_exported_file(name)) else { return false };
        given.options.infer.export.iter().any(|folder| identity(&folder.join(name)) == file)
    };
    let exported_inputs = inputs.iter().filter(|file| is_exported(file)).cloned();
    let mut replaced = results.chain(exported_inputs).chain(written.clone());
    if let Some(path) = replaced.find(|path| inputs.contains(&identity(path))) {
        return Err(Error::Input(format!("{} is an input, and would be replaced", path.display())));
    }

    let mut outputs: Vec<_> = given.json.then(|| PathBuf::from("-")).into_iter().collect();
    let mut stdout = Stdout::Free;
    for path in written.iter().filter(|&path| path != Path::new("/dev/null")) {
        let file = identity(path);
        if outputs.contains(&file) || is_exported(&file) {
            return Err(Error::Input(format!("two outputs would go to {}", path.display())));
        }
        if is_standard_output(path) {
            stdout = Stdout::CarriesAFile;
        }
        outputs.push(file);
    }
    Ok(stdout)
}

/// The outputs of a command that are there before it runs, each with the number of its inode.
pub(super) struct EarlierOutputs(Vec<(PathBuf, u64)>);

/// An output always gets a new one, since it is written under another name.
fn inode(path: &Path) -> Option<u64> {
    fs::metadata(path).ok().filter(fs::Metadata::is_file).map(|found| found.ino())
}

impl EarlierOutputs {
    pub fn of(command: Command, given: &mut Given) -> Self {
        let mut paths = named_files(command, given, Access::Writes);
        paths.retain(|path| !is_standard_output(path));
        let export = given.options.infer.export.as_ref();
        let export = export.or((command == Command::Export).then_some(&given.out));
        paths.extend(export.map(|folder| folder.join(MANIFEST)));
        if [Command::Regress, Command::Merge].contains(&command)
            && given.options.regress.shard.is_none()
        {
            paths.extend(RESULTS.map(|name| given.options.regress.folder().join(name)));
        }
        Self(paths.into_iter().filter_map(|path| Some((path.clone(), inode(&path)?))).collect())
    }

    /// After a command that failed.
    pub fn name_those_left(self) {
        for (path, _) in self.0.iter().filter(|(path, earlier)| inode(path) == Some(*earlier)) {
            let name = terminal_text(&path.display().to_string()).into_owned();
            tracing::error!(
                "{name} was not written; the file that is there is from an earlier run"
            );
        }
    }
}
