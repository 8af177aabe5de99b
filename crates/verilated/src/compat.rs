//! Released names that the product no longer uses. Each keeps working through its successor.

#![allow(deprecated, reason = "the released names refer to each other")]

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::{env, fs};

use pebblesim_spec::Architecture;

use crate::builder::cache::{Cache, digest};
use crate::error::at;
use crate::rtl::{RTL, harness_file, parameters, probe_map};
use crate::{BuildError, Builder, Flavour, Library, Sources, View};

const EXTENSIONS: [&str; 5] = ["sv", "svh", "v", "vh", "f"];
/// How deep in a folder sources may lie. It also stops a loop of links.
const MAX_DEPTH: usize = 4;

impl Library {
    /// Always `None`: a build now marks the entries that it writes, at whatever address.
    #[deprecated(since = "0.1.1", note = "lockstep no longer trusts any port")]
    pub fn lreg_write_port(&self) -> Option<&'static str> {
        None
    }
}

impl Sources {
    /// Each file's relative path and contents, with the parameters of `architecture` and a probe map.
    #[deprecated(since = "0.1.1", note = "it misses the sources outside the folder")]
    pub fn files(&self, architecture: &Architecture) -> BTreeMap<PathBuf, Vec<u8>> {
        let mut files = self.own_files();
        files.insert(parameters::FILE.into(), parameters::text(architecture).into());
        files.entry(probe_map::FILE.into()).or_insert_with(|| harness_file(probe_map::FILE).into());
        files
    }

    /// Changes whenever any file in the folder does.
    #[deprecated(since = "0.1.1", note = "it misses the sources outside the folder")]
    pub fn digest(&self) -> String {
        let files = self.own_files();
        digest(files.iter().flat_map(|(path, text)| [path.as_os_str().as_encoded_bytes(), text]))
    }

    fn own_files(&self) -> BTreeMap<PathBuf, Vec<u8>> {
        let Some(folder) = &self.folder else {
            return RTL.iter().map(|&(name, text)| (name.into(), text.into())).collect();
        };
        let mut files = BTreeMap::new();
        read_below(folder, Path::new(""), &mut files);
        files
    }
}

fn read_below(root: &Path, inside: &Path, files: &mut BTreeMap<PathBuf, Vec<u8>>) {
    for entry in fs::read_dir(root.join(inside)).into_iter().flatten().flatten() {
        let name = inside.join(entry.file_name());
        let is_source =
            name.extension().is_some_and(|found| EXTENSIONS.iter().any(|it| found == *it));
        if entry.file_name().as_encoded_bytes().starts_with(b".") {
            continue;
        } else if entry.path().is_dir() && name.components().count() < MAX_DEPTH {
            read_below(root, &name, files);
        } else if is_source || name == Path::new(probe_map::FILE) {
            files.extend(fs::read(entry.path()).ok().map(|bytes| (name, bytes)));
        }
    }
}

impl Builder {
    /// Notes in the cache that the fast build has a long run, and says whether it had one before.
    #[deprecated(since = "0.1.1", note = "a build is now tuned only for a run that repays it")]
    pub fn note_long_run(
        &self,
        architecture: &Architecture,
        view: View,
    ) -> Result<bool, BuildError> {
        let rtl = self.version(architecture, &AtomicBool::new(false))?.digest();
        let build = digest([format!("{rtl} {architecture:?} {view:?}").as_bytes()]);
        let path = self.cache.path(&format!("{build}.used"));
        Ok(fs::File::create_new(&path).is_err() && path.exists())
    }

    /// Builds with nothing from the cache and keeps nothing, as a benchmark of a first run needs.
    #[deprecated(since = "0.1.1", note = "set PEBBLESIM_CACHE to an empty folder")]
    pub fn build_cold(
        &self,
        architecture: &Architecture,
        cancel: &AtomicBool,
    ) -> Result<(), BuildError> {
        let empty = tempfile::tempdir().map_err(at(env::temp_dir()))?;
        let mut builder = Self::new(self.sources().clone())?;
        builder.cache = Cache::in_folder(empty.path())?;
        builder.load(architecture, Flavour::Fast, View::Probes, cancel).map(drop)
    }

    /// The library for this architecture, with probes.
    #[deprecated(since = "0.1.1", note = "use `Builder::load`")]
    pub fn library(
        &self,
        architecture: &Architecture,
        flavour: Flavour,
        cancel: &AtomicBool,
    ) -> Result<Library, BuildError> {
        self.load(architecture, flavour, View::Probes, cancel)
    }

    /// [`Self::library`], with any view.
    #[deprecated(since = "0.1.1", note = "use `Builder::load`")]
    pub fn library_with(
        &self,
        architecture: &Architecture,
        flavour: Flavour,
        view: View,
        cancel: &AtomicBool,
    ) -> Result<Library, BuildError> {
        self.load(architecture, flavour, view, cancel)
    }
}
