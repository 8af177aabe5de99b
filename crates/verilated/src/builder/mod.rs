//! Turns sources and an architecture into a loaded library, once.

pub(crate) mod cache;
pub(crate) mod recipe;
mod state_table;
mod toolchain;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::AtomicBool;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;
use std::{fs, thread};

use pebblesim_spec::Architecture;
use tempfile::TempDir;

use self::cache::{Cache, digest};
use self::recipe::Profile;
use self::toolchain::{Toolchain, run};
use crate::error::at;
use crate::rtl::lreg_writes::has_one_write;
use crate::{BuildError, Flavour, Library, ProbeMap, Sources, View};

const LIBRARY: &str = "harness.so";
/// Verilator's own code, which is the same for all RTL and takes longer to compile than ours.
const RUNTIME_OBJECTS: [&str; 5] = [
    "verilated.o",
    "verilated_dpi.o",
    "verilated_threads.o",
    "verilated_vcd_c.o",
    "verilated_cov.o",
];
const LOG_LINES: usize = 40;

/// What decides a build, beside the sources and the tools.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
struct Target {
    architecture: Architecture,
    flavour: Flavour,
    view: View,
}

/// Builds one set of sources for any architecture. Threads and processes can share its cache.
#[derive(Debug)]
pub struct Builder {
    sources: Sources,
    toolchain: Toolchain,
    cache: Cache,
    loaded: Mutex<HashMap<Target, Library>>,
}

impl Builder {
    /// Finds the tools and the cache. It builds nothing yet.
    pub fn new(sources: Sources) -> Result<Self, BuildError> {
        Ok(Self {
            sources,
            toolchain: Toolchain::find()?,
            cache: Cache::open()?,
            loaded: Mutex::default(),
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

    /// The library for this architecture, which is built unless the cache has it. A fast build that
    /// was tuned is used in place of the plain one.
    pub fn load(
        &self,
        architecture: &Architecture,
        flavour: Flavour,
        view: View,
        cancel: &AtomicBool,
    ) -> Result<Library, BuildError> {
        let target = Target { architecture: architecture.clone(), flavour, view };
        let mut loaded = self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(&library) = loaded.get(&target) {
            return Ok(library);
        }
        let is_first = loaded.keys().all(|known| known.architecture != *architecture);
        if is_first && let Some(warning) = self.sources.lost_edits(architecture) {
            tracing::warn!("{warning}");
        }
        let name = self.entry_name(&target)?;
        let mut usable = vec![name.clone()];
        if view == View::Ports {
            // A build with probes has the ports too.
            usable.extend(self.entry_name(&Target { view: View::Probes, ..target.clone() }));
        }
        let tuned = usable.iter().map(|name| format!("{name}-tuned.so"));
        let mut entries = tuned.chain(usable.iter().map(|name| format!("{name}.so")));
        let library = match entries.find_map(|entry| Library::load(&self.cache.path(&entry)).ok()) {
            Some(library) => library,
            None => self.cached(&format!("{name}.so"), cancel, || {
                let purpose = if flavour == Flavour::Waves { " with waveforms" } else { "" };
                tracing::info!(
                    "building the RTL for {}{purpose}; later runs reuse it",
                    architecture.name
                );
                let folder = self.verilate(&target, cancel)?;
                self.compile_with_cache(folder.path(), &target, None, cancel).map(|()| folder)
            })?,
        };
        loaded.insert(target, library);
        Ok(library)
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
        let build = || {
            tracing::info!(
                "tuning the RTL for {} by a profile; later runs reuse it",
                architecture.name
            );
            let folder = self.verilate(&target, cancel)?;
            self.compile_with_cache(folder.path(), &target, Some(Profile::Generate), cancel)?;
            let built = folder.path().join("obj").join(LIBRARY);
            let library = Library::load(&built)?;
            train(library);
            library.write_profile();
            for stale in [LIBRARY, "root.o", "units.o"].map(|name| built.with_file_name(name)) {
                fs::remove_file(&stale).map_err(at(&stale))?;
            }
            self.compile(folder.path(), &target, Some(Profile::Use), cancel).map(|()| folder)
        };
        self.cached(&format!("{}-tuned.so", self.entry_name(&target)?), cancel, build).map(drop)
    }

    /// Notes in the cache that the fast build has a long run, and says whether it had one before.
    pub fn note_long_run(
        &self,
        architecture: &Architecture,
        view: View,
    ) -> Result<bool, BuildError> {
        let target = Target { architecture: architecture.clone(), flavour: Flavour::Fast, view };
        let path = self.cache.path(&format!("{}.used", self.entry_name(&target)?));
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
        self.compile(self.verilate(&target, cancel)?.path(), &target, None, cancel)
    }

    /// All but the sources that decides what a build gives.
    fn recipe(&self, flavour: Flavour) -> String {
        let Toolchain { verilator_version, compiler_version, .. } = &self.toolchain;
        format!(
            "{verilator_version} {compiler_version} {:?} {:?}",
            flavour.verilator_flags(View::Probes),
            flavour.make_variables(None)
        )
    }

    fn tree(&self, target: &Target) -> Result<Vec<(PathBuf, Vec<u8>)>, BuildError> {
        self.sources
            .build_tree(&target.architecture, target.view)
            .map_err(|error| probing_failed(target, error.to_string()))
    }

    fn entry_name(&self, target: &Target) -> Result<String, BuildError> {
        let (tree, recipe) = (self.tree(target)?, self.recipe(target.flavour));
        let files =
            tree.iter().flat_map(|(path, text)| [path.as_os_str().as_encoded_bytes(), text]);
        Ok(digest(files.chain([recipe.as_bytes()])))
    }

    fn cached(
        &self,
        entry: &str,
        cancel: &AtomicBool,
        build: impl FnOnce() -> Result<TempDir, BuildError>,
    ) -> Result<Library, BuildError> {
        let path = self.cache.path(entry);
        Library::load(&path).or_else(|_| {
            let _lock = self.cache.lock(entry, cancel)?;
            // Another run may have built it while this one waited.
            Library::load(&path).or_else(|_| {
                let started = Instant::now();
                self.cache.store(entry, &build()?.path().join("obj").join(LIBRARY))?;
                tracing::debug!("built in {:.1?}", started.elapsed());
                Library::load(&path)
            })
        })
    }

    /// Works in a temporary folder, since Verilator's makefile refuses a path with a space.
    fn verilate(&self, target: &Target, cancel: &AtomicBool) -> Result<TempDir, BuildError> {
        let temporary = TempDir::with_prefix("pebblesim-").map_err(at(std::env::temp_dir()))?;
        let (folder, architecture) = (temporary.path(), &target.architecture);
        for (path, text) in self.tree(target)? {
            let path = folder.join(path);
            let parent = path.parent().unwrap_or(folder);
            fs::create_dir_all(parent).and_then(|()| fs::write(&path, text)).map_err(at(&path))?;
        }
        let verilator = || Command::new(&self.toolchain.verilator);
        let log = step(
            "Verilator",
            verilator().args(target.flavour.verilator_flags(target.view)),
            folder,
            architecture,
            cancel,
        )
        .map_err(|error| self.missing_probe(target, folder, &error).unwrap_or(error))?;
        if log.contains("%Warning") {
            tracing::warn!("Verilator warns about the RTL for {}:\n{log}", architecture.name);
        }

        let (is_read, preprocessed) =
            run(verilator().args(["-E", "-P", "--assert", "-F", "rtl/files.f"]), folder, cancel)?;
        let is_known = is_read
            && self
                .sources
                .probe_map()
                .is_ok_and(|map| has_one_write(&preprocessed, map.storage_name("lregs")));
        let objects = folder.join("obj");
        fs::write(
            objects.join("facts.h"),
            format!("const bool kLregsHaveOneWrite = {is_known};\n"),
        )
        .and_then(|()| state_table::write(&objects))
        .map_err(at(&objects))?;
        Ok(temporary)
    }

    /// One short error in place of Verilator's page, if its first is about a probe.
    fn missing_probe(
        &self,
        target: &Target,
        folder: &Path,
        error: &BuildError,
    ) -> Option<BuildError> {
        let BuildError::Failed { log, .. } = error else { return None };
        let (_, place) = log.lines().next()?.split_once("harness/probes.sv:")?;
        let line: usize = place.split(':').next()?.parse().ok()?;
        let name =
            place.split('\'').rev().skip(1).step_by(2).filter(|name| !name.contains(' ')).last()?;
        let name = name.split(['[', '.']).next()?.split("__BRA__").next()?;
        let (probes, map) = (
            fs::read_to_string(folder.join("harness/probes.sv")).ok()?,
            self.sources.probe_map().ok()?,
        );
        let (key, path) = map.signal_on(probes.lines().nth(line.checked_sub(1)?)?, name)?;
        Some(probing_failed(target, ProbeMap::missing(key, path, &self.sources.near_names(name))))
    }

    fn compile_with_cache(
        &self,
        folder: &Path,
        target: &Target,
        profile: Option<Profile>,
        cancel: &AtomicBool,
    ) -> Result<(), BuildError> {
        let header = folder.join("harness/shim.h");
        let runtime = digest([
            self.recipe(target.flavour).as_bytes(),
            &fs::read(&header).map_err(at(&header))?,
        ]);
        let objects = RUNTIME_OBJECTS
            .map(|name| (format!("{runtime}-{name}"), folder.join("obj").join(name)));
        let lacking: Vec<_> = objects
            .iter()
            .filter(|(entry, path)| fs::copy(self.cache.path(entry), path).is_err())
            .collect();
        self.compile(folder, target, profile, cancel)?;
        let mut built = lacking.into_iter().filter(|(_, path)| path.exists());
        built.try_for_each(|(entry, path)| self.cache.store(entry, path))
    }

    fn compile(
        &self,
        folder: &Path,
        target: &Target,
        profile: Option<Profile>,
        cancel: &AtomicBool,
    ) -> Result<(), BuildError> {
        let cores = thread::available_parallelism().map_or(1, usize::from);
        let mut make = Command::new("make");
        make.args(["-s", "-C", "obj", "-f", "../harness/harness.mk", &format!("-j{cores}")])
            .args(target.flavour.make_variables(profile));
        step("The C++ build", &mut make, folder, &target.architecture, cancel).map(drop)
    }
}

fn probing_failed(target: &Target, log: String) -> BuildError {
    BuildError::Failed { step: "Probing", architecture: target.architecture.name.clone(), log }
}

/// Runs one tool, and returns the start of what it printed.
fn step(
    step: &'static str,
    command: &mut Command,
    folder: &Path,
    architecture: &Architecture,
    cancel: &AtomicBool,
) -> Result<String, BuildError> {
    let (succeeded, log) = run(command, folder, cancel)?;
    // Warnings must not crowd out the error that stopped the build.
    let has_error = !succeeded && log.contains("%Error");
    let lines = log.lines().skip_while(|line| has_error && !line.starts_with("%Error"));
    let log = lines.take(LOG_LINES).collect::<Vec<_>>().join("\n");
    if succeeded {
        Ok(log)
    } else {
        Err(BuildError::Failed { step, architecture: architecture.name.clone(), log })
    }
}
