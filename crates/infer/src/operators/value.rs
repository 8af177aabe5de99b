//! A tensor between two nodes.

use std::borrow::Cow;
use std::sync::Arc;

use pebblesim_workload::Operand;
use tract_onnx::prelude::{IntoArcTensor, Tensor};

use super::guarded;

/// What a tensor depends on. A node's outputs have the greatest origin among its inputs.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Origin {
    /// The same in every pass.
    Constant,
    /// Depends on the inputs' sizes or the accelerator's rounding, but not on the inputs' values.
    Derived,
    Activation,
}

impl Origin {
    pub fn of<'a>(inputs: impl IntoIterator<Item = &'a Value>) -> Self {
        inputs.into_iter().map(|input| input.origin).max().unwrap_or(Self::Constant)
    }
}

#[derive(Debug, Clone)]
pub struct Value {
    pub tensor: Arc<Tensor>,
    pub origin: Origin,
}

impl Value {
    pub fn new(tensor: impl IntoArcTensor, origin: Origin) -> Self {
        Self { tensor: tensor.into_arc_tensor(), origin }
    }

    /// A value of this one's type and origin.
    pub fn with_floats(&self, shape: &[usize], floats: &[f32]) -> Result<Self, String> {
        let tensor = guarded(|| {
            let tensor = Tensor::from_shape(shape, floats)?;
            match self.tensor.datum_type() {
                element if element == tensor.datum_type() => Ok(tensor),
                element => Ok(tensor.cast_to_dt(element)?.into_owned()),
            }
        });
        Ok(Self::new(tensor?, self.origin))
    }

    pub fn shape(&self) -> &[usize] {
        self.tensor.shape()
    }

    pub fn operand(&self) -> Operand<'_> {
        Operand::new(self.shape(), self.origin == Origin::Activation)
    }

    pub fn floats(&self) -> Result<Cow<'_, [f32]>, String> {
        guarded(|| match self.tensor.cast_to::<f32>()? {
            Cow::Borrowed(tensor) => Ok(tensor.as_slice()?.into()),
            Cow::Owned(tensor) => Ok(tensor.as_slice()?.to_vec().into()),
        })
    }
}
