//! The layers of an ONNX model.

use std::path::Path;

use pebblesim_spec::Layer;

use crate::{Error, LoadOptions};

pub fn read(path: &Path, _: &LoadOptions, _: &mut Vec<String>) -> Result<Vec<Layer>, Error> {
    Err(Error::file(path, "ONNX models cannot be read yet"))
}
