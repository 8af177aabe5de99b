//! Compiles Verilator's C++ and the shim to a shared library.

use std::path::Path;
use std::process::Command;
use std::sync::atomic::AtomicBool;
use std::{fs, thread};

use super::cache::digest;
use super::recipe::Profile;
use super::toolchain::step;
use super::{Builder, Target};
use crate::BuildError;
use crate::error::at;

/// Verilator's own code, which is the same for all RTL and takes longer to compile than ours.
const RUNTIME_OBJECTS: [&str; 5] = [
    "verilated.o",
    "verilated_dpi.o",
    "verilated_threads.o",
    "verilated_vcd_c.o",
    "verilated_cov.o",
];

impl Builder {
    pub(super) fn compile_with_cache(
        &self,
        folder: &Path,
        target: &Target,
        profile: Option<Profile>,
        cancel: &AtomicBool,
    ) -> Result<(), BuildError> {
        let header = folder.join("harness/shim.h");
        let makefile = folder.join("obj/Vharness.mk");
        let runtime = digest([
            self.recipe(target.flavour).as_bytes(),
            &fs::read(&header).map_err(at(&header))?,
            &fs::read(&makefile).map_err(at(&makefile))?,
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

    pub(super) fn compile(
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
        step("The C++ build", &mut make, folder, &target.architecture.name, cancel).map(drop)
    }
}
