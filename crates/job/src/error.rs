//! Why a run could not be judged. A run that was judged and failed is a [`crate::Failure`].

use pebblesim_mapper::{LimitError, TilingError};
use pebblesim_spec::{ArchitectureError, BuildError, LayerError};
use pebblesim_trace::OutputError;

/// Why a run could not start or finish.
#[derive(Debug, thiserror::Error)]
pub enum RunError {
    #[error(transparent)]
    Layer(#[from] LayerError),
    #[error(transparent)]
    Architecture(#[from] ArchitectureError),
    #[error("the tiling is refused: {0}")]
    Tiling(#[from] TilingError),
    #[error("too large to simulate: {0}")]
    Limit(#[from] LimitError),
    #[error(
        "too large to simulate: it needs {needed_mib} MiB of host memory, and {free_mib} MiB are free"
    )]
    HostMemory { needed_mib: u64, free_mib: u64 },
    /// An option that does not suit the layer or the architecture.
    #[error("{0}")]
    Option(String),
    #[error(transparent)]
    Build(BuildError),
    /// The RTL was built, but the harness cannot drive it.
    #[error("{0}")]
    Harness(String),
    #[error(transparent)]
    Output(#[from] OutputError),
    #[error("interrupted")]
    Interrupted,
}

impl From<BuildError> for RunError {
    fn from(error: BuildError) -> Self {
        match error {
            BuildError::Interrupted => Self::Interrupted,
            other => Self::Build(other),
        }
    }
}
