//! What each node computes: a product through an [`Engine`], and anything else on the host.

mod attention;
mod host;
mod product;
mod resize;
mod value;

use pebblesim_workload::Lowering;
use tract_onnx::pb::{AttributeProto, NodeProto};

use crate::Error;
pub use attention::attention;
pub use host::{HostOperator, Tract, guarded, is_panic_caught};
pub use product::product;
pub use resize::resize;
pub use value::{Origin, Value};

/// One layer's work. The operands are still as the node has them.
pub struct Product<'a> {
    pub name: String,
    pub lowering: &'a Lowering,
    pub inputs: &'a [f32],
    pub weights: &'a [f32],
    pub has_constant_weights: bool,
}

/// Computes the products of a pass, in float or on the accelerator.
pub trait Engine {
    /// The layer's NCHW output.
    fn multiply(&mut self, product: &Product) -> Result<Vec<f32>, Error>;
}

/// A node, and its inputs in one pass.
pub struct Call<'a> {
    pub name: &'a str,
    pub node: &'a NodeProto,
    /// `None` for one that is left out.
    pub inputs: Vec<Option<Value>>,
}

pub fn attribute<'a>(node: &'a NodeProto, name: &str) -> Option<&'a AttributeProto> {
    node.attribute.iter().find(|attribute| attribute.name == name)
}

impl Call<'_> {
    fn optional_input(&self, index: usize) -> Option<&Value> {
        self.inputs.get(index)?.as_ref()
    }

    pub fn input(&self, index: usize) -> Result<&Value, String> {
        self.optional_input(index).ok_or_else(|| format!("input {index} is missing"))
    }

    fn int(&self, name: &str, default: i64) -> i64 {
        attribute(self.node, name).map_or(default, |attribute| attribute.i)
    }

    fn float(&self, name: &str, default: f32) -> f32 {
        attribute(self.node, name).map_or(default, |attribute| attribute.f)
    }

    fn text<'a>(&'a self, name: &str, default: &'a str) -> &'a str {
        attribute(self.node, name)
            .and_then(|given| str::from_utf8(&given.s).ok())
            .unwrap_or(default)
    }

    /// The product of two operands in the node's order, in the shape that `lowering` gives.
    fn multiply(
        &self,
        engine: &mut dyn Engine,
        lowering: &Lowering,
        mut operands: [&Value; 2],
    ) -> Result<Vec<f32>, Error> {
        if lowering.is_empty() {
            return Ok(vec![0.0; lowering.output_shape().iter().product()]);
        }
        lowering.layer.validate().map_err(|cause| cause.to_string())?;
        if lowering.swaps_operands {
            operands.reverse();
        }
        let product = Product {
            name: format!("{}{}", self.name, lowering.layer.name),
            lowering,
            inputs: &operands[0].floats()?,
            weights: &operands[1].floats()?,
            has_constant_weights: operands[1].origin == Origin::Constant,
        };
        Ok(lowering.product(engine.multiply(&product)?))
    }
}
