//! The temporary folder of one build, in which every path is relative and has no space.
//!
//! In it, `rtl` is a link to the user's folder, `harness/` has the bench, `generated/` has what each
//! build writes anew, and Verilator writes to `obj/`. So messages name a file alike in every build.

use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::{env, fs};

use tempfile::TempDir;

use crate::error::at;
use crate::rtl::embedded::{HARNESS, RTL};
use crate::rtl::prefix::Prefix;
use crate::{BuildError, Sources};

pub(super) struct Workspace {
    folder: TempDir,
    pub prefix: Prefix,
}

impl Workspace {
    pub fn new(sources: &Sources, prefix: &Prefix) -> Result<Self, BuildError> {
        let folder = TempDir::with_prefix("pebblesim-").map_err(at(env::temp_dir()))?;
        let workspace = Self { folder, prefix: prefix.clone() };
        match &sources.folder {
            Some(folder) => {
                let folder = std::path::absolute(folder).map_err(at(folder))?;
                symlink(&folder, workspace.path("rtl")).map_err(at(&folder))?;
            }
            None => {
                for (name, text) in RTL {
                    workspace.write(&format!("rtl/{name}"), text)?;
                }
            }
        }
        for (name, text) in HARNESS {
            workspace.write_prefixed(&format!("harness/{name}"), text)?;
        }
        Ok(workspace)
    }

    pub fn root(&self) -> &Path {
        self.folder.path()
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.root().join(name)
    }

    pub fn read(&self, name: impl AsRef<Path>) -> Result<String, BuildError> {
        let path = self.path(name);
        Ok(String::from_utf8_lossy(&fs::read(&path).map_err(at(&path))?).into())
    }

    /// Writes a file of ours that names the RTL's modules or packages.
    pub fn write_prefixed(&self, name: &str, text: &str) -> Result<(), BuildError> {
        self.write(&self.prefix.apply(name), &self.prefix.apply(text))
    }

    pub fn write(&self, name: &str, text: &str) -> Result<(), BuildError> {
        let path = self.path(name);
        let folder = path.parent().unwrap_or(self.root());
        fs::create_dir_all(folder).and_then(|()| fs::write(&path, text)).map_err(at(&path))
    }
}
