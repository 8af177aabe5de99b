//! Finished jobs, a file each, so that a killed regression can go on. Shards can share the folder.

use std::fs;
use std::path::PathBuf;

use pebblesim_results::json_document;
use pebblesim_trace::{OutputError, OutputFile};

use crate::regress::case::digest;
use crate::regress::{CaseResult, TestCase};

pub(crate) struct Journal {
    pub folder: PathBuf,
    /// Changes with the program, the RTL and the tools, so that no result of others is ever found.
    pub setup: String,
}

impl Journal {
    pub fn key(&self, case: &TestCase) -> String {
        digest(format!("{} {case:?}", self.setup))
    }

    fn path(&self, case: &TestCase) -> PathBuf {
        self.folder.join(self.key(case) + ".json")
    }

    /// A file that cannot be read counts as a job that has not run.
    pub fn load(&self, case: &TestCase) -> Option<CaseResult> {
        serde_json::from_slice(&fs::read(self.path(case)).ok()?).ok()
    }

    pub fn save(&self, case: &TestCase, result: &CaseResult) -> Result<(), OutputError> {
        OutputFile::write_whole(&self.path(case), json_document(result))
    }
}
