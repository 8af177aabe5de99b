//! Why a regression could not run.

use std::path::{Path, PathBuf};

use pebblesim_job::RunError;

/// A job that fails is a result, and not one of these.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "the messages describe the variants")]
pub enum RegressError {
    #[error("{}: {cause}", path.display())]
    File { path: PathBuf, cause: String },
    #[error("{0}")]
    Input(String),
    #[error("{job}: {cause}")]
    Job { job: String, cause: RunError },
    #[error(transparent)]
    Run(#[from] RunError),
}

impl RegressError {
    pub(crate) fn file(path: &Path, cause: impl ToString) -> Self {
        Self::File { path: path.into(), cause: cause.to_string() }
    }

    /// Reads a text file that an editor may have given a byte-order mark or UTF-16.
    pub(crate) fn read(path: &Path) -> Result<String, Self> {
        pebblesim_workload::read_text(path).map_err(|error| Self::Input(error.to_string()))
    }
}
