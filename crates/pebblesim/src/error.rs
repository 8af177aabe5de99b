//! Why a call gave no results.

use std::io;
use std::path::Path;

use pebblesim_job::RunError;
use pebblesim_trace::OutputError;

/// Why a call gave no results. Its text is the message that the command prints.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An option or a file is at fault. The message names the place and the cause.
    #[error("{0}")]
    Input(String),
    /// A tool is missing or failed, or a file could not be written.
    #[error("{0}")]
    Tool(String),
    /// The report of a check that failed in a sweep or a report, whose figures would be wrong.
    #[error("{0}")]
    CheckFailed(String),
    /// The watch was cancelled.
    #[error("interrupted")]
    Interrupted,
    /// An output is a pipe whose reader has gone.
    #[error("the reader of an output has closed it")]
    ClosedPipe,
}

impl Error {
    pub(crate) fn input(cause: impl ToString) -> Self {
        Self::Input(cause.to_string())
    }

    pub(crate) fn in_file(path: &Path, cause: impl ToString) -> Self {
        Self::input(cause).about(path.display())
    }

    /// Puts `subject` ahead of the message.
    pub(crate) fn about(self, subject: impl std::fmt::Display) -> Self {
        match self {
            Self::Input(cause) => Self::Input(format!("{subject}: {cause}")),
            other => other,
        }
    }
}

impl From<OutputError> for Error {
    fn from(error: OutputError) -> Self {
        use io::ErrorKind::*;
        match error.cause.kind() {
            BrokenPipe => Self::ClosedPipe,
            NotFound | PermissionDenied | IsADirectory | NotADirectory | AlreadyExists
            | ReadOnlyFilesystem | InvalidFilename => Self::input(error),
            _ => Self::Tool(error.to_string()),
        }
    }
}

impl From<RunError> for Error {
    fn from(error: RunError) -> Self {
        match error {
            RunError::Interrupted => Self::Interrupted,
            RunError::Output(error) => error.into(),
            RunError::Build(_) | RunError::Harness(_) => Self::Tool(error.to_string()),
            _ => Self::input(error),
        }
    }
}

impl From<pebblesim_workload::Error> for Error {
    fn from(error: pebblesim_workload::Error) -> Self {
        Self::input(error)
    }
}
