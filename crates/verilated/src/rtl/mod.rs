//! Which RTL is checked, and what its folder says about how to run it.

pub(crate) mod added_ports;
#[cfg(test)]
mod descriptor_tests;
pub(crate) mod embedded;
pub(crate) mod export;
pub(crate) mod parameters;
pub(crate) mod prefix;
pub(crate) mod probe_map;
pub(crate) mod tokens;
mod unit_names;

use std::path::{Path, PathBuf};
use std::{fs, io};

use pebblesim_spec::text_of;
use serde::{Deserialize, Serialize};

use self::embedded::{FILE_LIST, harness_file};
use self::probe_map::BenchKeys;
use crate::ProbeMap;

/// A folder of RTL that cannot be read.
#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", path.display())]
pub struct SourcesError {
    path: PathBuf,
    cause: String,
}

/// The RTL to check: the one built in, or a user's folder. Verilator reads a folder's sources where
/// they are, so its `files.f` can name files anywhere.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sources {
    pub(crate) folder: Option<PathBuf>,
    /// The folder's `probes.toml`, if it has one.
    own_map: Option<String>,
    pub(crate) plusargs: Vec<String>,
}

impl Sources {
    /// The RTL that this binary was built with.
    pub fn embedded() -> Self {
        Self { folder: None, own_map: None, plusargs: Vec::new() }
    }

    /// A user's RTL: the sources that `files.f` in `folder` lists.
    pub(crate) fn from_folder(folder: &Path) -> Result<Self, SourcesError> {
        let error = |path: &Path, cause: String| SourcesError { path: path.into(), cause };
        let read = |name: &str| match fs::read(folder.join(name)) {
            Ok(bytes) => Ok(Some(text_of(&bytes))),
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
            Err(cause) => Err(error(&folder.join(name), cause.to_string())),
        };
        fs::read_dir(folder).map_err(|cause| error(folder, cause.to_string()))?;
        if read(FILE_LIST)?.is_none() {
            let advice = "`pebblesim rtl FOLDER` writes a folder to start from";
            return Err(error(folder, format!("it has no {FILE_LIST}; {advice}")));
        }
        let own_map = read(probe_map::FILE)?;
        Ok(Self { folder: Some(folder.into()), own_map, ..Self::embedded() })
    }

    /// The RTL in `folder`, or with none the embedded RTL.
    pub fn choose(folder: Option<&Path>) -> Result<Self, SourcesError> {
        folder.map_or_else(|| Ok(Self::embedded()), Self::from_folder)
    }

    /// The same RTL, which finds these in `$test$plusargs` and `$value$plusargs`. Each is `NAME` or
    /// `NAME=VALUE`, with or without its `+`.
    pub fn with_plusargs(self, plusargs: &[String]) -> Self {
        let signed = |text: &String| format!("+{}", text.strip_prefix('+').unwrap_or(text));
        Self { plusargs: plusargs.iter().map(signed).collect(), ..self }
    }

    /// Where the probes are: as the folder's `probes.toml` says, or else as in the built-in RTL.
    pub fn probe_map(&self) -> Result<ProbeMap, SourcesError> {
        self.read_map(|own| ProbeMap::read(harness_file(probe_map::FILE), own))
    }

    /// Refuses a `probes.toml` that a build with this view could not use.
    pub fn check_map(&self, view: crate::View) -> Result<(), SourcesError> {
        if view != crate::View::Ports {
            self.probe_map()?;
        }
        self.bench_keys().map(drop)
    }

    pub(crate) fn bench_keys(&self) -> Result<BenchKeys, SourcesError> {
        self.read_map(BenchKeys::read)
    }

    fn read_map<T>(&self, read: impl Fn(&str) -> Result<T, String>) -> Result<T, SourcesError> {
        read(self.own_map.as_deref().unwrap_or_default())
            .map_err(|cause| SourcesError { path: probe_map::FILE.into(), cause })
    }

    /// What changes a run's verdict beside the files that Verilator reads.
    pub(crate) fn settings_text(&self) -> String {
        format!("{:?} {:?}", self.own_map, self.plusargs)
    }
}

#[cfg(test)]
mod tests {
    use pebblesim_spec::Architecture;

    use super::*;

    #[test]
    fn the_checked_in_parameters_are_those_of_impl1() {
        assert_eq!(
            embedded::rtl_file(parameters::FILE),
            parameters::text(&Architecture::preset("impl1").unwrap())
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
