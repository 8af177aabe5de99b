//! The hashes that name builds and versions of files.

use sha2::{Digest, Sha256};

/// The hex digits of a [`digest`].
pub(crate) const DIGITS: usize = 32;

/// A short hash of some parts and of where each ends.
pub(crate) fn digest<'a>(parts: impl IntoIterator<Item = &'a [u8]>) -> String {
    let mut hash = Sha256::new();
    for part in parts {
        hash.update(part.len().to_le_bytes());
        hash.update(part);
    }
    format!("{:.DIGITS$x}", hash.finalize())
}
