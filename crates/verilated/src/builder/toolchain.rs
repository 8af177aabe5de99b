//! Finds and runs Verilator, make and the C++ compiler.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::{env, thread};

use super::cache::POLL;
use crate::BuildError;
use crate::error::at;

/// The flags of a build are its own, so it stands in for whichever compiler built Verilator.
pub(super) const COMPILER: &str = "g++";
const LOG_LINES: usize = 40;
/// The file in a tool's folder that has all that it printed.
pub(super) const LOG: &str = "log";
/// Stands in the error of a step that comes before any sizes are chosen.
pub(super) const ANY_ARCHITECTURE: &str = "any architecture";

/// The Verilator to use, in place of the one on the path, where `VERILATOR` names none.
pub static USUAL_VERILATOR: OnceLock<OsString> = OnceLock::new();

#[derive(Debug)]
pub(crate) struct Toolchain {
    pub verilator: OsString,
    pub verilator_version: String,
    pub compiler_version: String,
}

fn missing(tool: &OsStr, cause: impl ToString) -> BuildError {
    BuildError::Missing { tool: tool.to_string_lossy().into(), cause: cause.to_string() }
}

fn version(tool: &OsStr) -> Result<String, BuildError> {
    let output =
        Command::new(tool).arg("--version").output().map_err(|error| missing(tool, error))?;
    let text = String::from_utf8_lossy(&output.stdout);
    match text.lines().next() {
        Some(line) if output.status.success() => Ok(line.into()),
        _ => Err(missing(tool, "it did not print its version")),
    }
}

impl Toolchain {
    pub fn find() -> Result<Self, BuildError> {
        let named = env::var_os("VERILATOR").filter(|name| !name.is_empty());
        let mut verilator = named.or(USUAL_VERILATOR.get().cloned()).unwrap_or("verilator".into());
        // It runs in the build folder, where a relative path would mean something else.
        if Path::new(&verilator).components().count() > 1 {
            verilator = std::path::absolute(&verilator).map_err(at(&verilator))?.into();
        }
        // PyPI's build prints no name ahead of its revision.
        let verilator_version =
            format!("Verilator {}", version(&verilator)?.trim_start_matches("Verilator").trim());
        if verilator_version.starts_with("Verilator 4") {
            return Err(missing(&verilator, format!("it is {verilator_version}")));
        }
        version("make".as_ref())?;
        Ok(Self { verilator, verilator_version, compiler_version: version(COMPILER.as_ref())? })
    }

    /// The DFG of newer Verilators looks through ports. No two PE rows then share their C++, which
    /// makes five times as much of it. In older ones the DFG only saves time.
    pub fn flag_for_this_version(&self) -> Option<&'static str> {
        // PyPI's build, which is a newer one, gives no number.
        let minor = self.verilator_version.strip_prefix("Verilator 5.").and_then(|it| it.get(..3));
        minor.is_none_or(|minor| minor >= "038").then_some("-fno-dfg")
    }
}

/// Runs one tool of a build for `architecture`, and returns the start of what it printed.
pub(super) fn step(
    step: &'static str,
    command: &mut Command,
    folder: &Path,
    architecture: &str,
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
        Err(BuildError::Failed { step, architecture: architecture.into(), log })
    }
}

/// Runs a tool in `folder`. Returns whether it succeeded, and all that it printed.
pub(crate) fn run(
    command: &mut Command,
    folder: &Path,
    cancel: &AtomicBool,
) -> Result<(bool, String), BuildError> {
    let log_path = folder.join(LOG);
    let log = File::create(&log_path).map_err(at(&log_path))?;
    command.current_dir(folder).stdin(Stdio::null());
    command.stdout(log.try_clone().map_err(at(&log_path))?).stderr(log);
    // An outer make's variables and job server are not meant for this one.
    for variable in ["MAKEFLAGS", "MFLAGS", "MAKELEVEL", "CXXFLAGS", "CPPFLAGS", "LDFLAGS"] {
        command.env_remove(variable);
    }
    tracing::debug!(?command);
    let mut child = command.spawn().map_err(|error| missing(command.get_program(), error))?;
    loop {
        let status = child.try_wait().map_err(at(folder))?;
        if cancel.load(Ordering::Relaxed) {
            // It may have ended already, which is as good.
            let _ = child.kill().and_then(|()| child.wait());
            return Err(BuildError::Interrupted);
        }
        if let Some(status) = status {
            let log = fs::read(&log_path).map_err(at(&log_path))?;
            return Ok((status.success(), String::from_utf8_lossy(&log).into()));
        }
        thread::sleep(POLL);
    }
}
