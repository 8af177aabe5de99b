//! Turns sources and an architecture into a loaded library, once.

pub(crate) mod cache;
mod compile;
pub(crate) mod recipe;
mod source_lines;
mod state_table;
mod survey;
mod toolchain;
mod tuning;
mod units;
mod verilate;
mod workspace;
mod write_marks;

use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::sync::atomic::AtomicBool;
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::Instant;

use pebblesim_spec::Architecture;
use serde::{Deserialize, Serialize};

use self::cache::Cache;
use self::recipe::Target;
use self::survey::Survey;
use self::toolchain::{ANY_ARCHITECTURE, Toolchain};
use self::units::Verilated;
use crate::bench::Bench;
use crate::digest::digest;
use crate::rtl::embedded::HARNESS;
use crate::rtl::probe_map::BenchKeys;
use crate::{BuildError, Flavour, Library, Sources, View};

pub use self::toolchain::USUAL_VERILATOR;

const LIBRARY: &str = "obj/harness.so";
/// The ending of a tuned library's name in the cache.
const TUNED: &str = "-tuned.so";

/// Builds one version of some sources for any architecture. Threads and processes can share its
/// cache. It reads a folder at its first build, and refuses to build it again after it has changed.
#[derive(Debug)]
pub struct Builder {
    sources: Sources,
    keys: BenchKeys,
    toolchain: Toolchain,
    pub(crate) cache: Cache,
    survey: OnceLock<Survey>,
    bench: OnceLock<&'static Bench>,
    loaded: Mutex<Loaded>,
}

#[derive(Debug, Default)]
struct Loaded {
    libraries: HashMap<Target, Library>,
    /// The view that serves for each that was asked for. A checkpoint suits only builds of the
    /// view that made it, so all flavours keep to one.
    views: HashMap<(Architecture, View), View>,
    warnings: Vec<String>,
}

/// One version of the RTL, by which another process finds the same builds.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct RtlVersion {
    sources: Sources,
    survey: Survey,
}

impl RtlVersion {
    /// Changes with all that can change a verdict, other than data files.
    pub fn digest(&self) -> String {
        digest([self.survey.digest.as_bytes(), self.sources.settings_text().as_bytes()])
    }

    /// Whether it calls C code or the shell, which can read anything.
    pub fn runs_own_code(&self) -> bool {
        self.survey.runs_own_code
    }
}

impl Builder {
    /// Finds the tools and the cache. It builds nothing yet.
    pub fn new(sources: Sources) -> Result<Self, BuildError> {
        let keys = sources.bench_keys().map_err(|error| BuildError::Failed {
            step: "Probing",
            architecture: ANY_ARCHITECTURE.into(),
            log: error.to_string(),
        })?;
        Ok(Self {
            sources,
            keys,
            toolchain: Toolchain::find()?,
            cache: Cache::open()?,
            survey: OnceLock::new(),
            bench: OnceLock::new(),
            loaded: Mutex::default(),
        })
    }

    /// A builder of a version that another has read.
    pub fn of_version(RtlVersion { sources, survey }: RtlVersion) -> Result<Self, BuildError> {
        Ok(Self { survey: survey.into(), ..Self::new(sources)? })
    }

    /// The version of the RTL that it builds.
    pub fn version(&self, cancel: &AtomicBool) -> Result<RtlVersion, BuildError> {
        Ok(RtlVersion { sources: self.sources.clone(), survey: self.survey(cancel)?.clone() })
    }

    /// The sizes in the package of a user's RTL. The built-in RTL has none of its own.
    pub fn own_sizes(&self, cancel: &AtomicBool) -> Result<Option<&Architecture>, BuildError> {
        Ok(Some(&self.survey(cancel)?.sizes).filter(|_| self.sources.folder.is_some()))
    }

    pub fn sources(&self) -> &Sources {
        &self.sources
    }

    /// The first line of `verilator --version`.
    pub fn verilator_version(&self) -> &str {
        &self.toolchain.verilator_version
    }

    /// Each data file that its simulations have read, with a hash of what it held.
    pub fn data_files_read(&self) -> BTreeMap<String, String> {
        self.bench.get().map(|bench| bench.data_files.read_so_far()).unwrap_or_default()
    }

    /// Whether a run would find the same in those files now.
    pub fn are_data_files_unchanged(&self, files: &BTreeMap<String, String>) -> bool {
        self.survey.get().is_some_and(|survey| self.bench(survey).data_files.are_unchanged(files))
    }

    /// The library for this architecture, which is built unless the cache has it. A fast build that
    /// was tuned is used in place of the plain one.
    pub fn load(
        &self,
        architecture: &Architecture,
        flavour: Flavour,
        view: View,
        cancel: &AtomicBool,
    ) -> Result<Library, BuildError> {
        self.load_target(Target::new(architecture, flavour, view), cancel)
    }

    /// A library that records waves. It builds soon and runs slowly, which suits the few thousand
    /// cycles of a replay.
    pub fn load_for_short_waves(
        &self,
        architecture: &Architecture,
        view: View,
        cancel: &AtomicBool,
    ) -> Result<Library, BuildError> {
        let target = Target::new(architecture, Flavour::Waves, view);
        self.load_target(Target { is_optimised: false, ..target }, cancel)
    }

    fn load_target(&self, mut target: Target, cancel: &AtomicBool) -> Result<Library, BuildError> {
        let architecture = &target.architecture.clone();
        let survey = self.survey(cancel)?;
        let mut loaded = self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
        let asked = (architecture.clone(), target.view);
        target.view =
            *loaded.views.entry(asked).or_insert_with(|| self.serving_view(&target, survey));
        if let Some(&library) = loaded.libraries.get(&target) {
            return Ok(library);
        }

        let entry = self.fastest_entry(&target, survey)?;
        let library = self.cached(&entry, survey, cancel, || {
            match (target.flavour, target.is_optimised) {
                // Whoever shows the failure's report says that its waves are on their way.
                (Flavour::Waves, false) => tracing::debug!("building the RTL for a replay"),
                (flavour, _) => tracing::info!(
                    "building the RTL for {}{}; later runs reuse it",
                    architecture.name,
                    if flavour == Flavour::Waves { " with waveforms" } else { "" }
                ),
            }
            let verilated = self.verilate(&target, survey, cancel)?;
            self.compile(&verilated, &target, None, cancel)?;
            Ok(verilated)
        })?;
        loaded.warn_once(self.stored_warnings(&entry));
        loaded.libraries.insert(target, library);
        Ok(library)
    }

    /// Gives the warnings of [`Self::load`], for a run that needs no build since its results are saved.
    pub fn repeat_warnings(&self, architecture: &Architecture, flavour: Flavour) {
        let mut loaded = self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
        for view in [View::Probes, View::Lregs, View::Ports] {
            let target = Target::new(architecture, flavour, view);
            if let Some(Ok(entry)) = self.survey.get().map(|it| self.fastest_entry(&target, it)) {
                loaded.warn_once(self.stored_warnings(&entry));
            }
        }
    }

    fn stored_warnings(&self, entry: &str) -> String {
        fs::read_to_string(self.cache.path(&format!("{entry}.warnings"))).unwrap_or_default()
    }

    fn survey(&self, cancel: &AtomicBool) -> Result<&Survey, BuildError> {
        if let Some(survey) = self.survey.get() {
            return Ok(survey);
        }
        let survey = self.take_survey(cancel)?;
        Ok(self.survey.get_or_init(|| survey))
    }

    /// A library stays loaded for good, and so must what it refers to.
    fn bench(&self, survey: &Survey) -> &'static Bench {
        self.bench.get_or_init(|| {
            let folders = survey.data_folders.clone();
            Box::leak(Bench::new(self.keys.reset_cycles, &self.sources.plusargs, folders).into())
        })
    }

    /// A build with probes has the ports and the LRegs too, so one that is in the cache saves a build.
    fn serving_view(&self, target: &Target, survey: &Survey) -> View {
        let is_cached = |view: &View| {
            let entry = self.fastest_entry(&Target { view: *view, ..target.clone() }, survey);
            entry.is_ok_and(|entry| self.cache.path(&entry).exists())
        };
        [target.view, View::Probes].into_iter().find(is_cached).unwrap_or(target.view)
    }

    /// The tuned library if the cache has one, and otherwise the plain one.
    fn fastest_entry(&self, target: &Target, survey: &Survey) -> Result<String, BuildError> {
        let name = self.entry_name(target, survey)?;
        let tuned = format!("{name}{TUNED}");
        Ok(if self.cache.path(&tuned).exists() { tuned } else { format!("{name}.so") })
    }

    /// All but the sources that decides what a build gives.
    fn recipe(&self, target: &Target) -> String {
        let Toolchain { verilator_version, compiler_version, .. } = &self.toolchain;
        format!(
            "{} {verilator_version} {compiler_version} {:?} {:?}",
            env!("CARGO_PKG_VERSION"),
            target.verilator_flags(),
            target.make_variables(None)
        )
    }

    fn entry_name(&self, target: &Target, survey: &Survey) -> Result<String, BuildError> {
        let Survey { digest: sources, this_run, .. } = survey;
        let BenchKeys { prefix, ties, .. } = &self.keys;
        let own = format!("{sources} {this_run} {prefix:?} {ties:?} {}", target.is_optimised);
        let sizes = format!("{:?}", target.architecture.values());
        let mut parts = vec![own, sizes, self.recipe(target)];
        parts.extend(self.generated_files(target)?.map(|(_, text)| text));
        let harness = HARNESS.iter().map(|(_, text)| text.as_bytes());
        Ok(digest(parts.iter().map(String::as_bytes).chain(harness)))
    }

    fn cached(
        &self,
        entry: &str,
        survey: &Survey,
        cancel: &AtomicBool,
        build: impl FnOnce() -> Result<Verilated, BuildError>,
    ) -> Result<Library, BuildError> {
        self.cache.mark_used(entry);
        let load = || Library::load(&self.cache.path(entry), self.bench(survey));
        load().or_else(|_| {
            let _lock = self.cache.lock(entry, cancel)?;
            // Another run may have built it while this one waited.
            load().or_else(|_| {
                let started = Instant::now();
                let Verilated { workspace, warnings, .. } = build()?;
                workspace.write("warnings", &warnings)?;
                self.cache.store(&format!("{entry}.warnings"), &workspace.path("warnings"))?;
                self.cache.store(entry, &workspace.path(LIBRARY))?;
                self.cache.trim();
                tracing::debug!("built in {:.1?}", started.elapsed());
                load()
            })
        })
    }
}

impl Loaded {
    fn warn_once(&mut self, warning: String) {
        if !warning.is_empty() && !self.warnings.contains(&warning) {
            tracing::warn!("{warning}");
            self.warnings.push(warning);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_check_of_the_ports_borrows_a_probed_build_only_if_it_has_none_of_its_own() {
        let folder = tempfile::tempdir().unwrap();
        let mut builder = Builder::new(Sources::embedded()).unwrap();
        builder.cache = Cache::in_folder(folder.path()).unwrap();
        let (architecture, survey) =
            (Architecture::preset("impl1").unwrap(), Survey::of_embedded());
        let target = |view| Target::new(&architecture, Flavour::Fast, view);
        let chosen_after_building = |view, ending: &str| {
            let name = builder.entry_name(&target(view), &survey).unwrap();
            fs::write(builder.cache.path(&(name + ending)), "").unwrap();
            builder.serving_view(&target(View::Ports), &survey)
        };
        assert_eq!(chosen_after_building(View::Probes, ".so"), View::Probes);
        assert_eq!(chosen_after_building(View::Ports, TUNED), View::Ports);
    }
}
