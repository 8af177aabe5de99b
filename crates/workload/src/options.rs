//! What a user may change about a workload as it is loaded.

use std::fmt;
use std::str::FromStr;

use pebblesim_spec::Layer;

use crate::Error;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct LoadOptions {
    /// Replaces the workload's own batch size.
    pub batch: Option<u64>,
    /// Sizes for the inputs of an ONNX model.
    pub input_shapes: Vec<InputShape>,
}

impl LoadOptions {
    pub(crate) fn check_batch(&self) -> Result<(), Error> {
        let limit = Layer::MAX_SIZE;
        let Some(batch) = self.batch.filter(|n| !(1..=limit).contains(n)) else { return Ok(()) };
        Err(Error::Option(format!("--batch is {batch}, and must be 1 to {limit}")))
    }

    /// Applies them to a list of layers, which unlike a model has no inputs to size.
    pub(crate) fn apply(&self, source: &str, layers: &mut [Layer]) -> Result<(), Error> {
        if !self.input_shapes.is_empty() {
            let cause = format!("--input-shape is for ONNX models, and {source} is not one");
            return Err(Error::Option(cause));
        }
        for layer in layers {
            layer.batch = self.batch.unwrap_or(layer.batch);
        }
        Ok(())
    }
}

/// The size of one input of an ONNX model, written `[NAME=]1x3x224x224` or with commas.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct InputShape {
    /// The input's name, which may be left out when only one input can be meant.
    pub name: Option<String>,
    pub sizes: Vec<u64>,
}

impl FromStr for InputShape {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (name, sizes) = text.rsplit_once('=').unwrap_or(("", text));
        let sizes = sizes
            .trim()
            .trim_start_matches(['[', '('])
            .trim_end_matches([']', ')'])
            .split(['x', 'X', '×', ','])
            .map(|size| size.trim().parse().ok().filter(|n| *n <= Layer::MAX_SIZE))
            .collect::<Option<_>>()
            .ok_or_else(|| {
                Error::Option(format!(
                    "{text:?} is no input shape: write [NAME=]1x3x224x224, with sizes from 0 to {}",
                    Layer::MAX_SIZE
                ))
            })?;
        let name = name.trim();
        Ok(Self { name: (!name.is_empty()).then(|| name.to_owned()), sizes })
    }
}

impl fmt::Display for InputShape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(name) = &self.name {
            write!(f, "{name}=")?;
        }
        f.write_str(&self.sizes.iter().map(u64::to_string).collect::<Vec<_>>().join("x"))
    }
}
