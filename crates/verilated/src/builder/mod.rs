//! Turns sources and an architecture into a loaded library, once.

pub(crate) mod cache;
mod compile;
pub(crate) mod recipe;
mod state_table;
mod survey;
mod toolchain;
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

use self::cache::{Cache, digest};
use self::recipe::Profile;
use self::survey::Survey;
use self::toolchain::Toolchain;
use self::verilate::Verilated;
use crate::bench::Bench;
use crate::error::at;
use crate::rtl::HARNESS;
use crate::rtl::probe_map::BenchKeys;
use crate::{BuildError, Flavour, Library, Sources, View};

const LIBRARY: &str = "harness.so";
const CHANGED: &str = "a source file has changed since this run read the RTL";
/// How often a run starts its builds again because a source was saved during them.
const MOST_RESTARTS: usize = 5;

/// What decides a build, beside the sources and the tools.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
struct Target {
    architecture: Architecture,
    flavour: Flavour,
    view: View,
}

impl Target {
    fn failed(&self, step: &'static str, log: String) -> BuildError {
        BuildError::Failed { step, architecture: self.architecture.name.clone(), log }
    }

    fn changed(&self) -> BuildError {
        self.failed("The build", CHANGED.into())
    }
}

/// Builds one version of some sources for any architecture. Threads and processes can share its
/// cache. It reads a folder at its first build, and refuses to build it again after it has changed.
#[derive(Debug)]
pub struct Builder {
    sources: Sources,
    keys: BenchKeys,
    toolchain: Toolchain,
    cache: Cache,
    survey: OnceLock<Survey>,
    bench: OnceLock<&'static Bench>,
    loaded: Mutex<Loaded>,
}

#[derive(Debug, Default)]
struct Loaded {
    libraries: HashMap<Target, Library>,
    /// The view that serves for the ports of an architecture. A checkpoint suits only builds of the
    /// view that made it, so all flavours keep to one.
    port_views: HashMap<Architecture, View>,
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
            architecture: "any architecture".into(),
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
    #[doc(hidden)]
    pub fn of_version(RtlVersion { sources, survey }: RtlVersion) -> Result<Self, BuildError> {
        Ok(Self { survey: survey.into(), ..Self::new(sources)? })
    }

    /// The version of the RTL that it builds.
    #[doc(hidden)]
    pub fn version(
        &self,
        architecture: &Architecture,
        cancel: &AtomicBool,
    ) -> Result<RtlVersion, BuildError> {
        Ok(RtlVersion {
            sources: self.sources.clone(),
            survey: self.survey(architecture, cancel)?.clone(),
        })
    }

    /// The RTL that it builds.
    pub fn sources(&self) -> &Sources {
        &self.sources
    }

    /// The first line of `verilator --version`.
    pub fn verilator_version(&self) -> &str {
        &self.toolchain.verilator_version
    }

    /// Each data file that its simulations have read, with a hash of what it held.
    #[doc(hidden)]
    pub fn data_files_read(&self) -> BTreeMap<String, String> {
        self.bench.get().map(|bench| bench.data_files.read_so_far()).unwrap_or_default()
    }

    /// Whether a run would find the same in those files now.
    #[doc(hidden)]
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
        let survey = self.survey(architecture, cancel)?;
        let mut loaded = self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
        let mut target = Target { architecture: architecture.clone(), flavour, view };
        if view == View::Ports {
            let choose = || self.view_for_ports(&target, survey);
            target.view = *loaded.port_views.entry(architecture.clone()).or_insert_with(choose);
        }
        if let Some(&library) = loaded.libraries.get(&target) {
            return Ok(library);
        }
        loaded.warn_once(self.sources.lost_edits(architecture).unwrap_or_default());

        let name = self.entry_name(&target, survey)?;
        let tuned = format!("{name}-tuned.so");
        let entry = if self.cache.path(&tuned).exists() { tuned } else { format!("{name}.so") };
        let library = self.cached(&entry, survey, cancel, || {
            let purpose = if flavour == Flavour::Waves { " with waveforms" } else { "" };
            tracing::info!(
                "building the RTL for {}{purpose}; later runs reuse it",
                architecture.name
            );
            let verilated = self.verilate(&target, survey, cancel)?;
            self.compile_with_cache(verilated.workspace.root(), &target, None, cancel)?;
            Ok(verilated)
        })?;
        loaded.warn_once(self.stored_warnings(&entry));
        loaded.libraries.insert(target, library);
        Ok(library)
    }

    /// Gives the warnings of [`Self::load`], for a run that needs no build since its results are saved.
    #[doc(hidden)]
    pub fn repeat_warnings(&self, architecture: &Architecture, flavour: Flavour) {
        let mut loaded = self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
        loaded.warn_once(self.sources.lost_edits(architecture).unwrap_or_default());
        for view in [View::Probes, View::Ports] {
            let target = Target { architecture: architecture.clone(), flavour, view };
            if let Some(Ok(name)) = self.survey.get().map(|it| self.entry_name(&target, it)) {
                loaded.warn_once(self.stored_warnings(&format!("{name}.so")));
            }
        }
    }

    fn stored_warnings(&self, entry: &str) -> String {
        fs::read_to_string(self.cache.path(&format!("{entry}.warnings"))).unwrap_or_default()
    }

    /// Makes a fast build faster, by a profile of what `train` does with it. It takes about two
    /// builds, unless the cache has it. Call it ahead of [`Self::load`].
    pub fn tune(
        &self,
        architecture: &Architecture,
        view: View,
        cancel: &AtomicBool,
        train: impl FnOnce(Library),
    ) -> Result<(), BuildError> {
        let target = Target { architecture: architecture.clone(), flavour: Flavour::Fast, view };
        let survey = self.survey(architecture, cancel)?;
        let build = || {
            tracing::info!(
                "tuning the RTL for {} by a profile; later runs reuse it",
                architecture.name
            );
            let verilated = self.verilate(&target, survey, cancel)?;
            let folder = verilated.workspace.root();
            self.compile_with_cache(folder, &target, Some(Profile::Generate), cancel)?;
            let built = folder.join("obj").join(LIBRARY);
            let library = Library::load(&built, self.bench(survey))?;
            train(library);
            library.write_profile();
            for stale in [LIBRARY, "root.o", "units.o"].map(|name| built.with_file_name(name)) {
                fs::remove_file(&stale).map_err(at(&stale))?;
            }
            self.compile(folder, &target, Some(Profile::Use), cancel).map(|()| verilated)
        };
        self.cached(
            &format!("{}-tuned.so", self.entry_name(&target, survey)?),
            survey,
            cancel,
            build,
        )
        .map(drop)
    }

    /// Notes in the cache that the fast build has a long run, and says whether it had one before.
    pub fn note_long_run(
        &self,
        architecture: &Architecture,
        view: View,
    ) -> Result<bool, BuildError> {
        let target = Target { architecture: architecture.clone(), flavour: Flavour::Fast, view };
        let survey = self.survey(architecture, &AtomicBool::new(false))?;
        let path = self.cache.path(&format!("{}.used", self.entry_name(&target, survey)?));
        // A cache that cannot be written can hold no tuned build either.
        Ok(fs::File::create_new(&path).is_err() && path.exists())
    }

    /// Builds with nothing from the cache and keeps nothing, as a benchmark of a first run needs.
    pub fn build_cold(
        &self,
        architecture: &Architecture,
        cancel: &AtomicBool,
    ) -> Result<(), BuildError> {
        let target = Target {
            architecture: architecture.clone(),
            flavour: Flavour::Fast,
            view: View::Probes,
        };
        let verilated = self.verilate(&target, self.survey(architecture, cancel)?, cancel)?;
        self.compile(verilated.workspace.root(), &target, None, cancel)
    }

    fn survey(
        &self,
        architecture: &Architecture,
        cancel: &AtomicBool,
    ) -> Result<&Survey, BuildError> {
        if let Some(survey) = self.survey.get() {
            return Ok(survey);
        }
        let survey = self.take_survey(architecture, cancel)?;
        Ok(self.survey.get_or_init(|| survey))
    }

    /// A library stays loaded for good, and so must what it refers to.
    fn bench(&self, survey: &Survey) -> &'static Bench {
        self.bench.get_or_init(|| {
            let folders = survey.data_folders.clone();
            Box::leak(Bench::new(self.keys.reset_cycles, &self.sources.plusargs, folders).into())
        })
    }

    /// A build with probes has the ports too, so one that is in the cache saves a build.
    fn view_for_ports(&self, target: &Target, survey: &Survey) -> View {
        let probed = self.entry_name(&Target { view: View::Probes, ..target.clone() }, survey);
        let is_cached = probed.is_ok_and(|name| self.cache.path(&format!("{name}.so")).exists());
        if is_cached { View::Probes } else { View::Ports }
    }

    /// All but the sources that decides what a build gives.
    fn recipe(&self, flavour: Flavour) -> String {
        let Toolchain { verilator_version, compiler_version, .. } = &self.toolchain;
        format!(
            "{} {verilator_version} {compiler_version} {:?} {:?}",
            env!("CARGO_PKG_VERSION"),
            flavour.verilator_flags(),
            flavour.make_variables(None)
        )
    }

    fn entry_name(&self, target: &Target, survey: &Survey) -> Result<String, BuildError> {
        let Survey { digest: sources, this_run, .. } = survey;
        let mut parts =
            vec![format!("{sources} {this_run} {:?}", self.keys.ties), self.recipe(target.flavour)];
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
        let load = || Library::load(&self.cache.path(entry), self.bench(survey));
        load().or_else(|_| {
            let _lock = self.cache.lock(entry, cancel)?;
            // Another run may have built it while this one waited.
            load().or_else(|_| {
                let started = Instant::now();
                let Verilated { workspace, warnings } = build()?;
                workspace.write("warnings", &warnings)?;
                self.cache.store(&format!("{entry}.warnings"), &workspace.path("warnings"))?;
                self.cache.store(entry, &workspace.path("obj").join(LIBRARY))?;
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

/// Runs `build`, which reads the RTL and builds it, and again if a source was saved meanwhile.
pub fn restart_after_edits<T, E: ToString>(
    mut build: impl FnMut() -> Result<T, E>,
) -> Result<T, E> {
    for _ in 0..MOST_RESTARTS {
        match build() {
            Err(error) if error.to_string().ends_with(CHANGED) => {
                tracing::info!("a source file changed during the build; reading the RTL again");
            }
            ended => return ended,
        }
    }
    build()
}
