//! Which RTL.

use std::path::{Path, PathBuf};

use clap::Args;

use crate::shell::ShellCommand;

const TRACES: &str = "traces";

#[derive(Debug, Args)]
#[command(next_help_heading = "RTL")]
pub struct RtlOptions {
    /// Check the RTL in this folder, and not the one built in
    #[arg(long, value_name = "DIR")]
    pub rtl: Option<PathBuf>,

    /// Where a failure leaves the trace and waves of the cycles before it
    #[arg(long, value_name = "DIR", default_value = TRACES)]
    pub traces: PathBuf,
}

impl RtlOptions {
    pub fn repeat(&self, command: &mut ShellCommand) {
        command.options("rtl", self.rtl.iter().map(|path| path.display()));
        command
            .options("traces", (self.traces != Path::new(TRACES)).then(|| self.traces.display()));
    }
}
