//! What can be wrong with a user's input.

use std::io;
use std::path::{Path, PathBuf};

/// Bad input. Each message is complete: it names the file, the place and the cause.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("cannot read {}: {cause}", path.display())]
    Io { path: PathBuf, cause: io::Error },
    #[error("{}: line {line}: {cause}", path.display())]
    Line { path: PathBuf, line: usize, cause: String },
    #[error("{}: {cause}", path.display())]
    File { path: PathBuf, cause: String },
    #[error(
        "unknown workload {name:?}: give a .csv file, an .onnx file or one of {}",
        crate::builtins().map(|builtin| builtin.name).collect::<Vec<_>>().join(", ")
    )]
    UnknownWorkload { name: String },
    #[error("{workload} has no layer {name:?}; the nearest names are {}", nearest.join(", "))]
    UnknownLayer { workload: String, name: String, nearest: Vec<String> },
    #[error("{0}")]
    Option(String),
}

impl Error {
    pub(crate) fn io(path: &Path, cause: io::Error) -> Self {
        Self::Io { path: path.to_owned(), cause }
    }

    pub(crate) fn file(path: &Path, cause: impl Into<String>) -> Self {
        Self::File { path: path.to_owned(), cause: cause.into() }
    }
}

/// The first few of `items`, so that a message stays short however large the file.
pub(crate) fn short_list(items: &[String]) -> String {
    const SHOWN: usize = 6;
    if items.len() <= SHOWN {
        items.join(", ")
    } else {
        format!("{} and {} more", items[..SHOWN].join(", "), items.len() - SHOWN)
    }
}

/// Text from a file, quoted, escaped and cut to fit in a message.
pub(crate) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
