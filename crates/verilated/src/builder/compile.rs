//! Compiles Verilator's C++ and the shim to a shared library, but for the objects that the cache has.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::AtomicBool;
use std::thread;

use super::Builder;
use super::recipe::{Profile, Target};
use super::toolchain::{COMPILER, step};
use super::units::Verilated;
use crate::BuildError;
use crate::digest::digest;
use crate::rtl::embedded::harness_file;

/// Verilator's own code, which is the same for all RTL.
const RUNTIME: [&str; 3] = ["runtime", "verilated_vcd_c", "verilated_cov"];

impl Builder {
    pub(super) fn compile(
        &self,
        verilated: &Verilated,
        target: &Target,
        profile: Option<Profile>,
        cancel: &AtomicBool,
    ) -> Result<(), BuildError> {
        let objects = self.reusable_objects(verilated, target, profile)?;
        let written = |path: &Path| path.metadata().and_then(|file| file.modified()).ok();
        let fetch = |(entry, path): &(String, PathBuf)| {
            self.cache.fetch(entry, path).then(|| written(path))?
        };
        let fetched: Vec<_> = objects.iter().map(fetch).collect();

        let cores = thread::available_parallelism().map_or(1, usize::from);
        let units: Vec<_> = verilated.units.iter().map(|unit| format!("{}.o", unit.name)).collect();
        let mut make = Command::new("make");
        make.args(["-s", "-C", "obj", "-f", "../harness/harness.mk", &format!("-j{cores}")])
            // Verilator's makefile refuses a folder with a space, though no rule names the folder.
            .arg("CURDIR=.")
            .args([format!("CXX={COMPILER}"), format!("LINK={COMPILER}")])
            .args(target.make_variables(profile))
            .arg(format!("UNITS={}", units.join(" ")));
        let folder = verilated.workspace.root();
        step("The C++ build", &mut make, folder, &target.architecture.name, cancel)?;

        for ((entry, path), fetched) in objects.iter().zip(fetched) {
            if written(path) != fetched {
                tracing::debug!("compiled {}", path.file_name().unwrap_or_default().display());
                self.cache.store(entry, path)?;
            }
        }
        Ok(())
    }

    /// The cache entry and the path of each object that other builds can share.
    fn reusable_objects(
        &self,
        Verilated { workspace, units, .. }: &Verilated,
        target: &Target,
        profile: Option<Profile>,
    ) -> Result<Vec<(String, PathBuf)>, BuildError> {
        let flags = [
            &self.recipe(target),
            harness_file("shim.h"),
            harness_file("harness.mk"),
            harness_file("runtime.cpp"),
            &workspace.read("obj/Vharness.mk")?,
        ]
        .concat();
        let object = |name: &str, code: &str| {
            let key = digest([&flags, name, code].map(str::as_bytes));
            (format!("{key}.o"), workspace.path(format!("obj/{name}.o")))
        };
        let mut objects = Vec::from(RUNTIME.map(|name| object(name, "")));
        for unit in units.iter().filter(|unit| profile.is_none() || unit.is_rare()) {
            objects.extend(unit.digest.as_ref().map(|code| object(&unit.name, code)));
        }
        Ok(objects)
    }
}
