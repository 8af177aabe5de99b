use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use clap::Args;
use pebblesim_trace::OutputFile;
use pebblesim_verilated::Prefix;

use crate::Error;

/// The flags of a command that writes SystemVerilog sources.
#[derive(Debug, Args)]
pub struct SourceFolderFlags {
    /// The folder to write
    #[arg(value_name = "DIR")]
    pub folder: PathBuf,
    /// Replace files that are there with other contents
    #[arg(long)]
    force: bool,
    /// Put NAME_ in front of every module, package and macro
    #[arg(long, value_name = "NAME")]
    prefix: Option<Prefix>,
}

impl SourceFolderFlags {
    pub fn prefix(&self) -> Prefix {
        self.prefix.clone().unwrap_or_default()
    }

    /// Writes none of the files if one is there with other contents, unless `--force` allows that.
    pub fn write(&self, files: &BTreeMap<PathBuf, Vec<u8>>) -> Result<(), Error> {
        for (name, bytes) in files {
            let path = self.folder.join(name);
            if !self.force && fs::read(&path).is_ok_and(|found| found != *bytes) {
                let cause = format!("{} has other contents; --force replaces it", path.display());
                return Err(Error::Input(cause));
            }
        }
        for (name, bytes) in files {
            OutputFile::write_whole(&self.folder.join(name), bytes)?;
        }
        Ok(())
    }
}
