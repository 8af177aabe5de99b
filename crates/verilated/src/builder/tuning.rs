//! A build that the compiler has optimised by a profile of its own run.

use std::fs;
use std::sync::atomic::AtomicBool;

use pebblesim_spec::Architecture;

use super::recipe::{Profile, Target};
use super::{Builder, LIBRARY, TUNED};
use crate::error::at;
use crate::{BuildError, Flavour, Library, View};

impl Builder {
    /// Makes a fast build faster, by a profile of what `train` does with it. It takes about two
    /// builds, unless the cache has it. Call it ahead of [`Self::load`].
    pub fn tune(
        &self,
        architecture: &Architecture,
        view: View,
        cancel: &AtomicBool,
        train: impl FnOnce(Library),
    ) -> Result<(), BuildError> {
        let target = Target::new(architecture, Flavour::Fast, view);
        let survey = self.survey(cancel)?;
        let build = || {
            let name = &architecture.name;
            tracing::info!("tuning the RTL for {name} by a profile; later runs reuse it");
            let verilated = self.verilate(&target, survey, cancel)?;
            self.compile(&verilated, &target, Some(Profile::Generate), cancel)?;
            let library = Library::load(&verilated.workspace.path(LIBRARY), self.bench(survey))?;
            train(library);
            library.write_profile();

            let profiled = verilated.units.iter().filter(|unit| !unit.is_rare());
            let objects = profiled.map(|unit| format!("obj/{}.o", unit.name));
            for stale in objects.chain([LIBRARY.into()]) {
                let path = verilated.workspace.path(stale);
                fs::remove_file(&path).map_err(at(&path))?;
            }
            self.compile(&verilated, &target, Some(Profile::Use), cancel)?;
            Ok(verilated)
        };
        let entry = format!("{}{TUNED}", self.entry_name(&target, survey)?);
        self.cached(&entry, survey, cancel, build).map(drop)
    }
}
