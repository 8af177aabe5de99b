//! Exit statuses.

use std::io::{self, Write};
use std::process::ExitCode;

use pebblesim_cosim::RunError;
use pebblesim_regress::RegressError;
use pebblesim_results::terminal_text;
use pebblesim_trace::OutputError;

/// How a command that ran to its end went.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Pass = 0,
    CheckFailed = 1,
    ToolFailed = 3,
}

impl Verdict {
    pub fn of(passed: bool) -> Self {
        if passed { Self::Pass } else { Self::CheckFailed }
    }

    /// A reader that left early must not hide a failed check from the script that runs both.
    pub fn after(self, printed: Result<(), Error>) -> Result<Self, Error> {
        match printed {
            Err(Error::ClosedPipe) if self != Self::Pass => Ok(self),
            printed => printed.map(|()| self),
        }
    }
}

#[derive(Debug)]
pub enum Error {
    Input(String),
    Tool(String),
    Interrupted,
    /// The reader has all that it wants, so there is nothing to say.
    ClosedPipe,
}

impl Error {
    pub fn input(cause: impl ToString) -> Self {
        Self::Input(cause.to_string())
    }

    /// Puts `subject` ahead of the message.
    pub fn about(self, subject: &str) -> Self {
        match self {
            Self::Input(cause) => Self::Input(format!("{subject}: {cause}")),
            other => other,
        }
    }

    /// The last two statuses are those that a shell gives for SIGINT and SIGPIPE.
    pub fn report(self) -> ExitCode {
        let (status, message) = match self {
            Self::Input(cause) => (2, format!("error: {cause}\n")),
            Self::Tool(cause) => (3, format!("error: {cause}\n")),
            Self::Interrupted => (130, "interrupted\n".into()),
            Self::ClosedPipe => (141, String::new()),
        };
        // With standard error gone too, the status is all that is left to give.
        let _ = io::stderr().write_all(terminal_text(&message).as_bytes());
        ExitCode::from(status)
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

impl From<RegressError> for Error {
    fn from(error: RegressError) -> Self {
        match error {
            RegressError::Run(cause) => cause.into(),
            RegressError::Job { job, cause } => Self::from(cause).about(&job),
            _ => Self::input(error),
        }
    }
}

impl From<pebblesim_workload::Error> for Error {
    fn from(error: pebblesim_workload::Error) -> Self {
        Self::input(error)
    }
}
