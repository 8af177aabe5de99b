//! Names the file in an I/O error of a build.

use std::io;
use std::path::PathBuf;

use crate::BuildError;

pub(crate) fn at(path: impl Into<PathBuf>) -> impl FnOnce(io::Error) -> BuildError {
    move |cause| BuildError::Io { path: path.into(), cause }
}
