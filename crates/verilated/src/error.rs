//! Why there is no model to run.

use std::io;
use std::path::PathBuf;

/// A tool is missing or failed.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "the messages describe the variants")]
pub enum BuildError {
    #[error(
        "cannot run `{tool}`: {cause}\n\
         Lockstep needs Verilator 5, g++ and make. On Debian or Ubuntu:\n  \
         sudo apt-get install verilator g++ make\n\
         Set VERILATOR to use a Verilator that is not on PATH."
    )]
    Missing { tool: String, cause: String },
    #[error("{step} failed on the RTL for {architecture}:\n{log}")]
    Failed { step: &'static str, architecture: String, log: String },
    #[error("{}: {cause} (PEBBLESIM_CACHE moves the build cache)", path.display())]
    Io { path: PathBuf, cause: io::Error },
    #[error("cannot load {}: {cause}", path.display())]
    Load { path: PathBuf, cause: String },
    #[error("interrupted")]
    Interrupted,
}

/// Names the file of an I/O error.
pub(crate) fn at(path: impl Into<PathBuf>) -> impl FnOnce(io::Error) -> BuildError {
    move |cause| BuildError::Io { path: path.into(), cause }
}
