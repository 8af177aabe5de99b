//! Standard output, which a command can keep for its results alone.

use std::fs::File;
use std::io;
use std::os::fd::AsFd;
use std::path::Path;
use std::sync::OnceLock;

static RESERVED: OnceLock<File> = OnceLock::new();

/// Whether a file name stands for standard output.
pub fn is_standard_output(path: &Path) -> bool {
    ["-", "/dev/stdout", "/dev/fd/1"].iter().any(|name| path == Path::new(name))
}

pub fn standard_output() -> io::Result<File> {
    match RESERVED.get() {
        Some(reserved) => reserved.try_clone(),
        None => Ok(io::stdout().as_fd().try_clone_to_owned()?.into()),
    }
}

/// From here on only [`standard_output`] reaches it. What anything else in the process prints, as
/// the C code of a user's RTL does, goes to standard error.
pub fn reserve_standard_output() -> io::Result<()> {
    let own = standard_output()?;
    RESERVED.get_or_init(|| own);
    Ok(rustix::stdio::dup2_stdout(io::stderr())?)
}
