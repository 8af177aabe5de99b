//! Reads the RTL that a run checks.

use std::path::Path;
use std::sync::atomic::AtomicBool;

use pebblesim_job::RunError;
use pebblesim_spec::Architecture;
use pebblesim_verilated::{BuildError, Builder, Sources, SourcesError, View};

/// How often a run starts its builds again because a source was saved during them.
const MOST_RESTARTS: usize = 5;

/// Reads the RTL in a folder, or else the built-in one, and finds the tools.
#[derive(Debug)]
pub struct RtlReader<'a> {
    folder: Option<&'a Path>,
    plusargs: &'a [String],
    view: View,
    /// The builder that has given the sizes, and so has read the RTL already.
    ready: Option<Builder>,
}

impl<'a> RtlReader<'a> {
    pub fn new(folder: Option<&'a Path>, plusargs: &'a [String], view: View) -> Self {
        Self { folder, plusargs, view, ready: None }
    }

    fn builder(&mut self) -> Result<Builder, RunError> {
        if let Some(builder) = self.ready.take() {
            return Ok(builder);
        }
        let unreadable = |error: SourcesError| RunError::Option(error.to_string());
        let sources = Sources::choose(self.folder).map_err(unreadable)?;
        sources.check_map(self.view).map_err(unreadable)?;
        Ok(Builder::new(sources.with_plusargs(self.plusargs))?)
    }

    /// The architecture that the folder's package describes. The built-in RTL has none of its own.
    pub fn sizes(&mut self) -> Result<Option<Architecture>, RunError> {
        let Some(folder) = self.folder else { return Ok(None) };
        let builder = self.builder()?;
        let own = self.ready.insert(builder).own_sizes(&AtomicBool::new(false))?;
        let invalid = |cause| format!("the sizes in the package of {}: {cause}", folder.display());
        own.map(Architecture::validate).transpose().map_err(|it| RunError::Option(invalid(it)))?;
        Ok(own.cloned())
    }

    /// Gives `build` a builder. If a source is saved meanwhile, it reads the RTL and calls it again.
    pub fn build<T>(
        mut self,
        mut build: impl FnMut(Builder) -> Result<T, RunError>,
    ) -> Result<T, RunError> {
        let mut restarts = 0;
        loop {
            match build(self.builder()?) {
                Err(RunError::Build(BuildError::SourcesChanged)) if restarts < MOST_RESTARTS => {
                    restarts += 1;
                    tracing::info!("a source file changed during the build; reading the RTL again");
                }
                ended => return ended,
            }
        }
    }
}
