//! Learns from Verilator which files the RTL consists of. Builds and saved results are keyed on
//! those files, so a change to any of them, wherever it is, is never missed.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use std::{env, fs, process};

use pebblesim_spec::{Architecture, text_of};
use serde::{Deserialize, Serialize};

use super::workspace::Workspace;
use crate::digest::digest;
use crate::error::at;
use crate::rtl::embedded::{RTL, rtl_file};
use crate::rtl::parameters;
use crate::rtl::tokens::tokens;
use crate::{BuildError, Sources};

/// What is known of the RTL before it is built for any architecture.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Survey {
    /// A hash of the files that Verilator reads, and of the environment variables that they name.
    pub digest: String,
    /// Verilator does not know what a user's C files include or link to. So RTL that has any gets a
    /// text here that no other run has, and is built anew in each run.
    pub this_run: String,
    /// Through DPI, `$c` or `$system`, the RTL can read and write what we cannot see.
    pub runs_own_code: bool,
    /// The text of its `architecture_pkg.sv`, wherever that is, and the sizes that this gives.
    pub package: String,
    pub sizes: Architecture,
    /// Where `$readmemh` looks for a file that is not in the current folder.
    pub data_folders: Vec<PathBuf>,
}

impl Survey {
    pub(super) fn of_embedded() -> Self {
        let parts = RTL.iter().flat_map(|(name, text)| [name.as_bytes(), text.as_bytes()]);
        Self {
            digest: digest(parts),
            this_run: String::new(),
            runs_own_code: false,
            package: rtl_file(parameters::FILE).into(),
            sizes: Architecture::preset("impl1").expect("impl1 is a preset"),
            data_folders: Vec::new(),
        }
    }

    /// From a run of Verilator on the top of `survey.sv`.
    pub(super) fn of(
        workspace: &Workspace,
        sources: &Sources,
        sizes: Architecture,
    ) -> Result<Self, BuildError> {
        let files = FilesRead::list(workspace, "pebblesim_survey")?;
        let has_c_files = names_c_files(&workspace.read("obj/Vpebblesim_survey.mk")?);
        let mut data_folders = Vec::from_iter(sources.folder.clone());
        for folder in files.0.iter().filter_map(|(name, _)| name.parent()) {
            let folder = match (folder.strip_prefix("rtl"), &sources.folder) {
                (Ok(inside), Some(top)) => top.join(inside),
                _ => folder.into(),
            };
            if !data_folders.contains(&folder) {
                data_folders.push(folder);
            }
        }
        let package = workspace.prefix.name(parameters::FILE);
        let package = files.0.iter().find(|(name, _)| name.ends_with(&package));
        Ok(Self {
            digest: files.digest(),
            this_run: match has_c_files {
                true => format!("{} {:?}", process::id(), SystemTime::now()),
                false => String::new(),
            },
            runs_own_code: has_c_files || calls_out(&files.text()),
            package: package.map(|(_, bytes)| text_of(bytes)).unwrap_or_default(),
            sizes,
            data_folders,
        })
    }
}

/// The user's files that a run of Verilator read: each one's name as Verilator has it, and its bytes.
pub(super) struct FilesRead(Vec<(PathBuf, Vec<u8>)>);

impl FilesRead {
    pub fn list(workspace: &Workspace, top: &str) -> Result<Self, BuildError> {
        let path = workspace.path(format!("obj/V{top}__verFiles.dat"));
        let listing = fs::read(&path).map_err(at(&path))?;
        let mut files = Vec::new();
        // A source's line begins with `S`, and ends with its name in quotes.
        for line in listing.split(|&byte| byte == b'\n').filter(|line| line.starts_with(b"S")) {
            let name = line.rsplit(|&byte| byte == b'"').nth(1).unwrap_or_default();
            let name = Path::new(OsStr::from_bytes(name));
            let path = workspace.path(name);
            if !is_ours(name) && path.is_file() {
                files.push((name.into(), fs::read(&path).map_err(at(&path))?));
            }
        }
        Ok(Self(files))
    }

    pub fn digest(&self) -> String {
        let variables = variables_named(&self.text());
        let files = self.0.iter().flat_map(|(name, bytes)| [name.as_os_str().as_bytes(), bytes]);
        digest(files.chain([variables.as_bytes()]))
    }

    /// All of them, one after another.
    pub fn text(&self) -> String {
        self.0.iter().map(|(_, bytes)| String::from_utf8_lossy(bytes) + "\n").collect()
    }

    /// Whether any was written at or after `time`, although it may hold its old text again.
    pub fn any_written_since(&self, workspace: &Workspace, time: SystemTime) -> bool {
        let written = |name| fs::metadata(workspace.path(name)).and_then(|file| file.modified());
        // A time in the future is only a clock that is set wrongly.
        let since = time..=SystemTime::now();
        self.0.iter().any(|(name, _)| written(name).is_ok_and(|at| since.contains(&at)))
    }
}

/// The harness and Verilator itself are in a build's key already.
fn is_ours(name: &Path) -> bool {
    let file = name.file_name().unwrap_or_default().to_string_lossy();
    name.starts_with("harness")
        || name.starts_with("generated")
        || file.starts_with("verilator_bin")
        || file.starts_with("verilated_std")
}

/// The value of each environment variable that stands as `$NAME`, `${NAME}` or `$(NAME)`.
fn variables_named(text: &str) -> String {
    let names = text.split('$').skip(1).filter_map(|rest| {
        let mut words = rest
            .trim_start_matches(['{', '('])
            .split(|it: char| !it.is_alphanumeric() && it != '_');
        words.next().filter(|name| !name.is_empty())
    });
    let set = BTreeSet::from_iter(names).into_iter();
    set.filter_map(|name| Some(format!("{name}={:?}\n", env::var_os(name)?))).collect()
}

/// Whether Verilator's makefile has any source, flag or library of the user's.
fn names_c_files(makefile: &str) -> bool {
    let joined = makefile.replace("\\\n", " ");
    joined.lines().filter_map(|line| line.split_once('=')).any(|(name, value)| {
        ["VM_USER_CLASSES", "VM_USER_CFLAGS", "VM_USER_LDLIBS"].contains(&name.trim())
            && !value.trim().is_empty()
    })
}

fn calls_out(source: &str) -> bool {
    let tokens = tokens(source);
    // A string is no token, so `import "DPI-C" function` has these side by side.
    let imports_c = |pair: &[&str]| {
        pair[0] == "import" && ["function", "task", "pure", "context"].contains(&pair[1])
    };
    let imports_c_by_name = |three: &[&str]| three[0] == "import" && three[2] == "=";
    let is_call = |token: &&str| {
        let inline_c = token.strip_prefix("$c");
        inline_c.is_some_and(|rest| rest == "pure" || rest.bytes().all(|it| it.is_ascii_digit()))
            || *token == "$system"
            || token.starts_with("systemc_")
    };
    tokens.windows(2).any(imports_c)
        || tokens.windows(3).any(imports_c_by_name)
        || tokens.iter().any(is_call)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_calls_that_leave_the_rtl_count() {
        assert!(!calls_out("import p::*; a = $clog2(b) + $countones(c); // $c(\"x\")"));
        for call in [
            "import \"DPI-C\" function void f();",
            "import \"DPI-C\" c_name = function void f();",
            "a = $c32(\"f()\");",
            "$system(\"f\");",
        ] {
            assert!(calls_out(call), "{call}");
        }
    }
}
