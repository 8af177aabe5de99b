//! The energy table.

use std::path::PathBuf;

use clap::Args;
use pebblesim_analysis::EnergyTable;
use pebblesim_workload::read_text;

use crate::error::Error;
use crate::shell::ShellCommand;

#[derive(Debug, Args)]
#[command(next_help_heading = "Hardware")]
pub struct EnergyOption {
    /// Operation energies, in place of the paper's
    #[arg(long, value_name = "FILE.toml")]
    energy: Option<PathBuf>,
}

impl EnergyOption {
    pub fn load(&self) -> Result<EnergyTable, Error> {
        let Some(path) = &self.energy else { return Ok(EnergyTable::default()) };
        EnergyTable::from_toml(&read_text(path)?)
            .map_err(|error| Error::input(error).about(&path.display().to_string()))
    }

    pub fn repeat(&self, command: &mut ShellCommand) {
        command.options("energy", self.energy.iter().map(|path| path.display()));
    }
}
