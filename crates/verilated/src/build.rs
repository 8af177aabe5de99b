//! Turns sources and an architecture into a loaded library, once.

use std::collections::HashMap;
use std::path::Path;
use std::process::Command;
use std::sync::atomic::AtomicBool;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;
use std::{fs, thread};

use pebblesim_spec::Architecture;

use crate::cache::{Cache, digest};
use crate::error::at;
use crate::toolchain::{Toolchain, run};
use crate::{BuildError, Library, Sources};

/// What a build can do. Each is cached apart, so a run pays only for what it uses.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Flavour {
    /// As fast as it can run.
    Fast,
    /// Builds sooner and runs slower, for RTL that runs only a few small cases.
    Quick,
    /// Can record waveforms.
    Waves,
    /// Counts line and toggle coverage.
    Coverage,
}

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

impl Flavour {
    fn verilator_flags(self) -> Vec<&'static str> {
        let common = "--cc --Mdir obj --top-module harness -Wno-fatal \
            --assert --x-initial unique --x-assign fast --timescale 1ns/1ns -O3 \
            --unroll-count 1024 --unroll-stmts 1000000 -fno-reloop \
            harness/harness.vlt -F rtl/files.f -F harness/files.f";
        let own = match self {
            Self::Fast | Self::Quick => "",
            // 75 takes in the descriptor's words, which the four-state replay reads.
            Self::Waves => {
                "--trace --trace-structs --no-trace-params --trace-max-width 4096 --trace-max-array 75"
            }
            Self::Coverage => "--coverage-line --coverage-toggle",
        };
        [common, own].into_iter().flat_map(str::split_whitespace).collect()
    }

    fn make_variables(self) -> Vec<String> {
        let level = if matches!(self, Self::Quick | Self::Coverage) { "-O0" } else { "-O2" };
        let mut flags = String::from("-fPIC -fvisibility=hidden -w -include ../harness/shim.h");
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("bmi2") {
            flags += " -mavx2 -mbmi2";
        }
        vec![
            format!("OPT={flags}"),
            format!("OPT_FAST={level}"),
            "OPT_SLOW=-O0".into(),
            "OPT_GLOBAL=-O1".into(),
        ]
    }
}

/// Builds one set of sources for any architecture. Threads and processes can share its cache.
#[derive(Debug)]
pub struct Builder {
    sources: Sources,
    toolchain: Toolchain,
    cache: Cache,
    loaded: Mutex<HashMap<(Architecture, Flavour), Library>>,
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

    /// The library for this architecture, from the cache if it is there.
    pub fn library(
        &self,
        architecture: &Architecture,
        flavour: Flavour,
        cancel: &AtomicBool,
    ) -> Result<Library, BuildError> {
        let loaded = || self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (architecture.clone(), flavour);
        if let Some(&library) = loaded().get(&key) {
            return Ok(library);
        }
        let tree = self.sources.build_tree(architecture);
        let recipe = self.recipe(flavour);
        let files =
            tree.iter().flat_map(|(path, text)| [path.as_os_str().as_encoded_bytes(), text]);
        let entry = digest(files.chain([recipe.as_bytes()])) + ".so";
        let path = self.cache.path(&entry);
        let library = Library::load(&path).or_else(|_| {
            let _lock = self.cache.lock(&entry, cancel)?;
            // Another run may have built it while this one waited.
            Library::load(&path).or_else(|_| {
                let folder = self.build_afresh(architecture, flavour, cancel)?;
                self.cache.store(&entry, &folder.path().join("obj").join(LIBRARY))?;
                Library::load(&path)
            })
        })?;
        loaded().insert(key, library);
        Ok(library)
    }

    /// Builds with nothing from the cache and keeps nothing, as a benchmark of a first run needs.
    pub fn build_cold(
        &self,
        architecture: &Architecture,
        cancel: &AtomicBool,
    ) -> Result<(), BuildError> {
        let folder = self.verilate(architecture, Flavour::Fast, cancel)?;
        self.compile(folder.path(), architecture, Flavour::Fast, cancel)
    }

    /// All but the sources that decides what a build gives.
    fn recipe(&self, flavour: Flavour) -> String {
        let Toolchain { verilator_version, compiler_version, .. } = &self.toolchain;
        format!(
            "{verilator_version} {compiler_version} {:?} {:?}",
            flavour.verilator_flags(),
            flavour.make_variables()
        )
    }

    fn build_afresh(
        &self,
        architecture: &Architecture,
        flavour: Flavour,
        cancel: &AtomicBool,
    ) -> Result<tempfile::TempDir, BuildError> {
        let purpose = if flavour == Flavour::Waves { " with waveforms" } else { "" };
        tracing::info!("building the RTL for {}{purpose}; later runs reuse it", architecture.name);
        let started = Instant::now();
        let folder = self.verilate(architecture, flavour, cancel)?;

        let header = folder.path().join("harness/shim.h");
        let runtime =
            digest([self.recipe(flavour).as_bytes(), &fs::read(&header).map_err(at(&header))?]);
        let objects = RUNTIME_OBJECTS
            .map(|name| (format!("{runtime}-{name}"), folder.path().join("obj").join(name)));
        let lacking: Vec<_> = objects
            .iter()
            .filter(|(entry, path)| fs::copy(self.cache.path(entry), path).is_err())
            .collect();
        self.compile(folder.path(), architecture, flavour, cancel)?;
        for (entry, path) in lacking.into_iter().filter(|(_, path)| path.exists()) {
            self.cache.store(entry, path)?;
        }
        tracing::debug!("built in {:.1?}", started.elapsed());
        Ok(folder)
    }

    /// Works in the temporary folder, since Verilator's makefile refuses a path with a space.
    fn verilate(
        &self,
        architecture: &Architecture,
        flavour: Flavour,
        cancel: &AtomicBool,
    ) -> Result<tempfile::TempDir, BuildError> {
        let folder =
            tempfile::TempDir::with_prefix("pebblesim-").map_err(at(std::env::temp_dir()))?;
        for (path, text) in self.sources.build_tree(architecture) {
            let path = folder.path().join(path);
            let parent = path.parent().unwrap_or(folder.path());
            fs::create_dir_all(parent).and_then(|()| fs::write(&path, text)).map_err(at(&path))?;
        }
        let mut verilator = Command::new(&self.toolchain.verilator);
        let log = step(
            "Verilator",
            verilator.args(flavour.verilator_flags()),
            folder.path(),
            architecture,
            cancel,
        )?;
        if log.contains("%Warning") {
            tracing::warn!("Verilator warns about the RTL for {}:\n{log}", architecture.name);
        }
        Ok(folder)
    }

    fn compile(
        &self,
        folder: &Path,
        architecture: &Architecture,
        flavour: Flavour,
        cancel: &AtomicBool,
    ) -> Result<(), BuildError> {
        let cores = thread::available_parallelism().map_or(1, usize::from);
        let mut make = Command::new("make");
        make.args(["-s", "-C", "obj", "-f", "../harness/harness.mk", &format!("-j{cores}")])
            .args(flavour.make_variables());
        step("The C++ build", &mut make, folder, architecture, cancel).map(drop)
    }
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
