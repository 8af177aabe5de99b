//! Reads the RTL that a run checks.

use std::path::Path;
use std::sync::atomic::AtomicBool;

use pebblesim_job::RunError;
use pebblesim_spec::Architecture;
use pebblesim_verilated::{BuildError, Builder, Sources, SourcesError, View};

/// How often a run starts its builds again because a source was saved during them.
const MOST_RESTARTS: usize = 5;

/// Reads the RTL in `folder`, or else the built-in one, finds the tools, and gives `build` a builder
/// for it. If a source is saved meanwhile, it does all that again.
pub fn with_builder<T>(
    folder: Option<&Path>,
    plusargs: &[String],
    view: View,
    mut build: impl FnMut(Builder) -> Result<T, RunError>,
) -> Result<T, RunError> {
    let unreadable = |error: SourcesError| RunError::Option(error.to_string());
    let mut restarts = 0;
    loop {
        let sources = Sources::choose(folder).map_err(unreadable)?;
        sources.check_map(view).map_err(unreadable)?;
        match build(Builder::new(sources.with_plusargs(plusargs))?) {
            Err(RunError::Build(BuildError::SourcesChanged)) if restarts < MOST_RESTARTS => {
                restarts += 1;
                tracing::info!("a source file changed during the build; reading the RTL again");
            }
            ended => return ended,
        }
    }
}

/// The architecture that the package of the RTL in `folder` describes.
pub fn sizes_of_rtl(folder: &Path) -> Result<Architecture, RunError> {
    let own = with_builder(Some(folder), &[], View::Ports, |builder| {
        Ok(builder.own_sizes(&AtomicBool::new(false))?.cloned())
    })?;
    let own = own.expect("a folder has sizes of its own");
    let invalid = |cause| format!("the sizes in the package of {}: {cause}", folder.display());
    own.validate().map_err(|cause| RunError::Option(invalid(cause)))?;
    Ok(own)
}
