//! Reads a text file.

use std::fs;
use std::path::Path;

use pebblesim_spec::text_of;

use crate::Error;

pub fn read_text(path: &Path) -> Result<String, Error> {
    Ok(text_of(&fs::read(path).map_err(|cause| Error::io(path, cause))?))
}
