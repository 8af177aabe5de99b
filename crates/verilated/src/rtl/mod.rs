//! The text of the RTL.

pub(crate) mod lreg_writes;
mod parameters;
pub(crate) mod probe_map;
mod tokens;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::{fs, io};

use pebblesim_spec::Architecture;

use self::tokens::tokens;
use crate::builder::cache::digest;
use crate::{ProbeMap, View};

include!(concat!(env!("OUT_DIR"), "/embedded.rs"));

const FILE_LIST: &str = "files.f";
const EXTENSIONS: [&str; 5] = ["sv", "svh", "v", "vh", "f"];
/// How deep in a user's folder sources may lie. It also stops a loop of links.
const MAX_DEPTH: usize = 4;
const NEAR_NAMES: usize = 3;

/// A folder of RTL that cannot be read.
#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", path.display())]
pub struct SourcesError {
    path: PathBuf,
    cause: String,
}

/// The files of `rtl/`, read once, so that an edit during a run cannot mix two versions.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Sources {
    files: BTreeMap<PathBuf, Vec<u8>>,
}

fn owned(files: &[(&str, &str)]) -> BTreeMap<PathBuf, Vec<u8>> {
    files.iter().map(|&(name, text)| (name.into(), text.into())).collect()
}

fn harness_file(name: &str) -> &'static str {
    HARNESS.iter().find(|(found, _)| *found == name).map_or("", |(_, text)| text)
}

impl Sources {
    /// The RTL that this binary was built with.
    pub fn embedded() -> Self {
        Self { files: owned(RTL) }
    }

    /// A user's RTL: the sources in `folder`, compiled in the order of its `files.f`.
    pub fn from_folder(folder: &Path) -> Result<Self, SourcesError> {
        let mut sources = Self { files: BTreeMap::new() };
        sources.read(folder, Path::new(""))?;
        if !sources.files.contains_key(Path::new(FILE_LIST)) {
            let cause = format!(
                "it has no {FILE_LIST}; `pebblesim rtl FOLDER` writes a folder to start from"
            );
            return Err(SourcesError { path: folder.into(), cause });
        }
        Ok(sources)
    }

    /// The RTL in `folder`, or with none the embedded RTL.
    pub fn choose(folder: Option<&Path>) -> Result<Self, SourcesError> {
        folder.map_or_else(|| Ok(Self::embedded()), Self::from_folder)
    }

    fn read(&mut self, root: &Path, relative: &Path) -> Result<(), SourcesError> {
        let at = |path: &Path| {
            let path = path.to_owned();
            move |error: io::Error| SourcesError { path, cause: error.to_string() }
        };
        let folder = root.join(relative);
        for entry in fs::read_dir(&folder).map_err(at(&folder))? {
            let name = entry.map_err(at(&folder))?.file_name();
            let (path, relative) = (folder.join(&name), relative.join(&name));
            if name.as_encoded_bytes().starts_with(b".") {
                continue;
            }
            if path.is_dir() && relative.components().count() < MAX_DEPTH {
                self.read(root, &relative)?;
            } else if relative == Path::new(probe_map::FILE)
                || path
                    .extension()
                    .is_some_and(|found| EXTENSIONS.iter().any(|known| found == *known))
            {
                self.files.insert(relative, fs::read(&path).map_err(at(&path))?);
            }
        }
        Ok(())
    }

    /// Each file's relative path and contents, with the parameters of `architecture` and a probe map.
    pub fn files(&self, architecture: &Architecture) -> BTreeMap<PathBuf, Vec<u8>> {
        let mut files = self.files.clone();
        files.insert(parameters::FILE.into(), parameters::text(architecture).into());
        files.entry(probe_map::FILE.into()).or_insert_with(|| harness_file(probe_map::FILE).into());
        files
    }

    /// Where the probes are: as the folder's `probes.toml` says, or else as released.
    pub fn probe_map(&self) -> Result<ProbeMap, SourcesError> {
        let own = self.files.get(Path::new(probe_map::FILE)).map(|bytes| str::from_utf8(bytes));
        let own = own.transpose().map_err(|_| "it is not UTF-8, which TOML must be".to_owned());
        own.and_then(|own| ProbeMap::read(harness_file(probe_map::FILE), own))
            .map_err(|cause| SourcesError { path: probe_map::FILE.into(), cause })
    }

    /// A warning, if a build for `architecture` would replace values that the user chose.
    pub(crate) fn lost_edits(&self, architecture: &Architecture) -> Option<String> {
        let text = self.files.get(Path::new(parameters::FILE))?;
        parameters::lost_edits(&String::from_utf8_lossy(text), architecture)
    }

    fn names(&self) -> BTreeSet<&str> {
        let files = self.files.iter().filter(|(path, _)| *path != Path::new(probe_map::FILE));
        let words = files.filter_map(|(_, text)| str::from_utf8(text).ok()).flat_map(tokens);
        words.filter(|word| word.starts_with(char::is_alphabetic)).collect()
    }

    /// The names most like one that is gone. Those that the user brought in come first.
    pub(crate) fn near_names(&self, gone: &str) -> Vec<String> {
        let embedded = Self::embedded();
        let (old, mut names) = (embedded.names(), Vec::from_iter(self.names()));
        let likeness = |name: &str| {
            strsim::jaro_winkler(name, gone) + if old.contains(name) { 0.0 } else { 0.3 }
        };
        names.retain(|&name| name != gone);
        names.sort_by(|a, b| likeness(b).total_cmp(&likeness(a)));
        names.into_iter().take(NEAR_NAMES).map(String::from).collect()
    }

    /// Changes whenever any file does.
    pub fn digest(&self) -> String {
        digest(
            self.files.iter().flat_map(|(path, text)| [path.as_os_str().as_encoded_bytes(), text]),
        )
    }

    /// All that a build reads: the RTL under `rtl/` and the harness under `harness/`.
    pub(crate) fn build_tree(
        &self,
        architecture: &Architecture,
        view: View,
    ) -> Result<Vec<(PathBuf, Vec<u8>)>, SourcesError> {
        let mut probes = String::new();
        let mut public = String::new();
        if view == View::Probes {
            let map = self.probe_map()?;
            probes = map.rewrite(&Self::embedded().probe_map()?, harness_file("probes.sv"));
            public = map.public_variables();
        }
        let mut rtl = self.files(architecture);
        let mut harness = owned(HARNESS);
        harness.insert("probes.sv".into(), probes.into());
        harness.entry("harness.vlt".into()).or_default().extend(public.bytes());
        rtl.remove(Path::new(probe_map::FILE));
        let folders = [("rtl", rtl), ("harness", harness)];
        Ok(folders
            .into_iter()
            .flat_map(|(folder, files)| {
                files.into_iter().map(move |(path, text)| (Path::new(folder).join(path), text))
            })
            .collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_checked_in_parameters_are_those_of_impl1() {
        let sources = Sources::embedded();
        let file = Path::new(parameters::FILE);
        assert!(
            sources.files[file] == sources.files(&Architecture::preset("impl1").unwrap())[file]
        );
    }

    #[test]
    fn a_folder_needs_a_file_list() {
        let folder = tempfile::tempdir().unwrap();
        assert!(
            Sources::from_folder(folder.path()).unwrap_err().to_string().contains("no files.f")
        );
    }
}
