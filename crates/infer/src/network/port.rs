//! What a model declares of its inputs and outputs.

use std::fmt;

use pebblesim_workload::proto::{Dimension, ValueInfo};

use crate::tensor::Element;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Size {
    Fixed(usize),
    /// With the name that a person or an exporter gave it, if any.
    Dynamic(Option<String>),
}

impl Size {
    fn new(dimension: &Dimension) -> Self {
        let is_named = !["", "?", "None", "-1"].contains(&dimension.symbol.as_str());
        match dimension.fixed() {
            Some(size) => Self::Fixed(size as usize),
            None => Self::Dynamic(is_named.then(|| dimension.symbol.clone())),
        }
    }

    /// Whether its name holds one of `words`.
    pub fn mentions(&self, words: &[&str]) -> bool {
        let Self::Dynamic(Some(name)) = self else { return false };
        words.iter().any(|word| name.to_lowercase().contains(word))
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fixed(size) => write!(f, "{size}"),
            Self::Dynamic(name) => f.write_str(name.as_deref().unwrap_or("any")),
        }
    }
}

#[derive(Debug)]
pub struct Port {
    pub name: String,
    /// `None` for anything but a tensor of numbers that the host has.
    pub element: Option<Element>,
    pub sizes: Option<Vec<Size>>,
}

impl Port {
    pub fn new(info: &ValueInfo) -> Self {
        let tensor = info.kind.as_ref().and_then(|kind| kind.tensor.as_ref());
        let element = tensor.and_then(|tensor| Element::of_onnx(tensor.data_type.into()).ok());
        Self {
            name: info.name.clone(),
            element: element.filter(|&element| element != Element::Text),
            sizes: info.dimensions().map(|dimensions| dimensions.iter().map(Size::new).collect()),
        }
    }

    /// The first dimension, unless another is called the batch.
    pub fn batch_axis(&self) -> usize {
        self.sizes.iter().flatten().position(|size| size.mentions(&["batch"])).unwrap_or(0)
    }

    pub fn batch(&self) -> Option<&Size> {
        self.sizes.as_ref()?.get(self.batch_axis())
    }
}
