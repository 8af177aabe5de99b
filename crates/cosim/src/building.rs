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
    /// The builder that has given the sizes, and so has read the RTL already.
    ready: Option<Builder>,
    given_sizes: Option<Architecture>,
}

fn unreadable(error: SourcesError) -> RunError {
    RunError::Option(error.to_string())
}

impl<'a> RtlReader<'a> {
    pub fn new(folder: Option<&'a Path>, plusargs: &'a [String]) -> Self {
        Self { folder, plusargs, ready: None, given_sizes: None }
    }

    fn builder(&mut self) -> Result<Builder, RunError> {
        if let Some(builder) = self.ready.take() {
            return Ok(builder);
        }
        let sources = Sources::choose(self.folder).map_err(unreadable)?;
        sources.check_map(View::Ports).map_err(unreadable)?;
        Ok(Builder::new(sources.with_plusargs(self.plusargs))?)
    }

    /// The architecture that the folder's package describes. The built-in RTL has none of its own.
    pub fn sizes(&mut self) -> Result<Option<Architecture>, RunError> {
        let Some(folder) = self.folder else { return Ok(None) };
        let builder = self.builder()?;
        let own = self.ready.insert(builder).own_sizes(&AtomicBool::new(false))?;
        let invalid = |cause| format!("the sizes in the package of {}: {cause}", folder.display());
        own.map(Architecture::validate).transpose().map_err(|it| RunError::Option(invalid(it)))?;
        self.given_sizes = own.cloned();
        Ok(self.given_sizes.clone())
    }

    /// Gives `build` a builder. If a source is saved meanwhile, it reads the RTL and calls it again.
    pub fn build<T>(
        mut self,
        view: View,
        mut build: impl FnMut(Builder) -> Result<T, RunError>,
    ) -> Result<T, RunError> {
        let mut restarts = 0;
        loop {
            let builder = self.builder()?;
            builder.sources().check_map(view).map_err(unreadable)?;
            self.check_sizes_stayed(&builder)?;
            match build(builder) {
                Err(RunError::Build(BuildError::SourcesChanged)) if restarts < MOST_RESTARTS => {
                    restarts += 1;
                    tracing::info!("a source file changed during the build; reading the RTL again");
                }
                ended => return ended,
            }
        }
    }

    /// The jobs were planned for the sizes that it gave.
    fn check_sizes_stayed(&self, builder: &Builder) -> Result<(), RunError> {
        let Some(given) = &self.given_sizes else { return Ok(()) };
        if builder.own_sizes(&AtomicBool::new(false))? == Some(given) {
            return Ok(());
        }
        let cause = "the sizes in the RTL's package changed during the build; run this again";
        Err(RunError::Option(cause.into()))
    }
}
