//! Exit statuses.

use std::io::{self, Write};

use crate::{Error, Results};
use pebblesim_job::FailureKind;
use pebblesim_results::terminal_text;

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

    /// If every failure is that Verilator gave up, the RTL was not shown to be wrong.
    pub fn of_layers(results: &Results) -> Self {
        let gave_up = results.mismatches().all(|it| it.kind == FailureKind::Verilator.name());
        if gave_up && !results.passed() { Self::ToolFailed } else { Self::of(results.passed()) }
    }

    /// A reader that left early must not hide a failed check from the script that runs both.
    pub fn after(self, printed: Result<(), Error>) -> Result<Self, Error> {
        match printed {
            Err(Error::ClosedPipe) if self != Self::Pass => Ok(self),
            printed => printed.map(|()| self),
        }
    }
}

/// The last two are a shell's for SIGINT and SIGPIPE.
pub fn status_of(error: &Error) -> u8 {
    match error {
        Error::CheckFailed(_) => 1,
        Error::Input(_) => 2,
        Error::Tool(_) => 3,
        Error::Interrupted => 130,
        Error::ClosedPipe => 141,
    }
}

/// Clap's advice on usage, after its first paragraph, is for a terminal.
pub fn without_usage(error: clap::Error) -> Error {
    let text = error.to_string();
    Error::input(text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: "))
}

/// Prints an error and gives its status.
pub fn report(error: Error) -> u8 {
    let message = match &error {
        Error::CheckFailed(_) | Error::Interrupted => format!("{error}\n"),
        // The reader has all that it wants, so there is nothing to say.
        Error::ClosedPipe => String::new(),
        Error::Input(_) | Error::Tool(_) => format!("error: {error}\n"),
    };
    // With standard error gone too, the status is all that is left to give.
    let _ = io::stderr().write_all(terminal_text(&message).as_bytes());
    status_of(&error)
}
