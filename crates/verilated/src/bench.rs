//! What every simulation of some RTL starts with, beside its build.

use std::collections::BTreeMap;
use std::ffi::{CString, OsStr};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use crate::digest::digest;

#[derive(Debug)]
pub(crate) struct Bench {
    pub reset_cycles: Option<u32>,
    pub plusargs: Vec<CString>,
    pub data_files: DataFiles,
}

impl Bench {
    pub fn new(reset_cycles: Option<u32>, plusargs: &[String], folders: Vec<PathBuf>) -> Self {
        let plusargs =
            plusargs.iter().filter_map(|text| CString::new(text.as_str()).ok()).collect();
        Self { reset_cycles, plusargs, data_files: DataFiles { folders, read: Mutex::default() } }
    }
}

/// The files that the RTL opens while it runs, such as the tables of `$readmemh`. Their names may be
/// computed, so they are noted when they are opened.
#[derive(Debug)]
pub(crate) struct DataFiles {
    /// Where to look after the current folder.
    folders: Vec<PathBuf>,
    /// By the name that the RTL used, a hash of what it found.
    read: Mutex<BTreeMap<String, String>>,
}

const ABSENT: &str = "absent";
/// Stands for a pipe, or for a file that changed between two reads. No file ever matches it.
const UNKNOWN: &str = "unknown";

impl DataFiles {
    fn find(&self, name: &Path) -> Option<PathBuf> {
        let beside = self.folders.iter().map(|folder| folder.join(name));
        [name.into()].into_iter().chain(beside).find(|path: &PathBuf| path.exists())
    }

    fn hash(path: Option<&Path>) -> String {
        match path {
            None => ABSENT.into(),
            Some(path) if !path.is_file() => UNKNOWN.into(),
            Some(path) => fs::read(path).map_or(UNKNOWN.into(), |bytes| digest([&bytes[..]])),
        }
    }

    /// Finds a file that the RTL is about to read, and notes what it holds.
    pub fn open(&self, name: &OsStr) -> Option<PathBuf> {
        let path = self.find(name.as_ref());
        let hash = Self::hash(path.as_deref());
        let mut read = self.read.lock().unwrap_or_else(PoisonError::into_inner);
        let noted = read.entry(name.to_string_lossy().into()).or_insert_with(|| hash.clone());
        if *noted != hash || name.to_str().is_none() {
            *noted = UNKNOWN.into();
        }
        path
    }

    pub fn read_so_far(&self) -> BTreeMap<String, String> {
        self.read.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub fn are_unchanged(&self, files: &BTreeMap<String, String>) -> bool {
        files.iter().all(|(name, hash)| {
            hash != UNKNOWN && *hash == Self::hash(self.find(name.as_ref()).as_deref())
        })
    }
}
