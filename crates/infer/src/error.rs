//! Why a network could not be run.

use std::fmt::Display;

use pebblesim_job::RunError;

/// Why a network could not be run. A check that failed is part of a [`crate::NetworkRun`].
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The model, a tensor or a calibration is at fault. The message names the place.
    #[error("{0}")]
    Input(String),
    #[error("{layer}: {cause}")]
    Layer { layer: String, cause: RunError },
    #[error("interrupted")]
    Interrupted,
    /// A layer failed a check, which ends its pass through the network. No public call returns it.
    #[error("a check failed")]
    CheckFailed,
}

impl Error {
    /// Puts `place` ahead of the message.
    pub(crate) fn at(self, place: impl Display) -> Self {
        match self {
            Self::Input(cause) => Self::Input(format!("{place}: {cause}")),
            other => other,
        }
    }
}

impl From<String> for Error {
    fn from(cause: String) -> Self {
        Self::Input(cause)
    }
}

impl From<pebblesim_workload::Error> for Error {
    fn from(error: pebblesim_workload::Error) -> Self {
        Self::Input(error.to_string())
    }
}
