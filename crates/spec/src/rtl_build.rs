//! The two types of an RTL build that crates without Verilator must name. `pebblesim-verilated`
//! offers them to users.

use std::io;
use std::path::PathBuf;

/// How much of the RTL a build lets the host see.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum View {
    /// The ports, and all that the probe map names.
    Probes,
    /// The ports, and the LRegs.
    Lregs,
    /// Only the ports of `accelerator`, so any RTL with those ports builds.
    Ports,
}

/// A tool is missing or failed.
#[derive(Debug, thiserror::Error)]
pub enum BuildError {
    #[error(
        "cannot run `{tool}`: {cause}\n\
         Lockstep needs Verilator 5, g++ and make. On Debian or Ubuntu:\n  \
         sudo apt-get install verilator g++ make\n\
         Set VERILATOR to use a Verilator that is not on PATH."
    )]
    Missing { tool: String, cause: String },
    #[error("{step} failed on the RTL for {architecture}:\n{log}")]
    Failed { step: &'static str, architecture: String, log: String },
    #[error("{}: {cause} (PEBBLESIM_CACHE moves the build cache)", path.display())]
    Io { path: PathBuf, cause: io::Error },
    #[error("cannot load {}: {cause}", path.display())]
    Load { path: PathBuf, cause: String },
    #[error("a source file has changed since this run read the RTL")]
    SourcesChanged,
    #[error("interrupted")]
    Interrupted,
}
