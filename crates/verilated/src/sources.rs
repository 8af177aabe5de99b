//! The text of the RTL.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fs, io};

use pebblesim_spec::Architecture;

use crate::cache::digest;

include!(concat!(env!("OUT_DIR"), "/embedded.rs"));

const FILE_LIST: &str = "files.f";
const PARAMETERS: &str = "architecture_pkg.sv";
const EXTENSIONS: [&str; 5] = ["sv", "svh", "v", "vh", "f"];
/// How deep in a user's folder sources may lie. It also stops a loop of links.
const MAX_DEPTH: usize = 4;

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

fn parameters(architecture: &Architecture) -> String {
    let mut text = String::from(
        "// The sizes of one accelerator. Storage is in 16-bit words.\n\
         // pebblesim replaces this file for each build, so change sizes with --arch and not here.\n\
         package architecture_pkg;\n",
    );
    for (field, value) in Architecture::FIELDS.iter().zip(architecture.values()) {
        let name: String =
            field.split('_').map(|word| word[..1].to_uppercase() + &word[1..]).collect();
        text += &format!("  localparam int unsigned {name} = {value};\n");
    }
    text + "endpackage\n"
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
            } else if path
                .extension()
                .is_some_and(|found| EXTENSIONS.iter().any(|known| found == *known))
            {
                self.files.insert(relative, fs::read(&path).map_err(at(&path))?);
            }
        }
        Ok(())
    }

    /// Each file's relative path and contents, with the parameters of `architecture`.
    pub fn files(&self, architecture: &Architecture) -> BTreeMap<PathBuf, Vec<u8>> {
        let mut files = self.files.clone();
        files.insert(PARAMETERS.into(), parameters(architecture).into());
        files
    }

    /// Changes whenever any file does.
    pub fn digest(&self) -> String {
        digest(
            self.files.iter().flat_map(|(path, text)| [path.as_os_str().as_encoded_bytes(), text]),
        )
    }

    /// All that a build reads: the RTL under `rtl/` and the harness under `harness/`.
    pub(crate) fn build_tree(&self, architecture: &Architecture) -> Vec<(PathBuf, Vec<u8>)> {
        let folders = [("rtl", self.files(architecture)), ("harness", owned(HARNESS))];
        folders
            .into_iter()
            .flat_map(|(folder, files)| {
                files.into_iter().map(move |(path, text)| (Path::new(folder).join(path), text))
            })
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_checked_in_parameters_are_those_of_impl1() {
        let sources = Sources::embedded();
        assert!(sources.files == sources.files(&Architecture::preset("impl1").unwrap()));
    }

    #[test]
    fn a_folder_needs_a_file_list() {
        let folder = tempfile::tempdir().unwrap();
        assert!(
            Sources::from_folder(folder.path()).unwrap_err().to_string().contains("no files.f")
        );
    }
}
