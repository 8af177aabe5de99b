//! Turns a network into the steps of the C runner, by watching one pass in float.
//!
//! Whatever does not depend on the inputs' values is a constant, so arithmetic on shapes needs no
//! step. Nor does a node whose output shares the elements of its input, as a reshape's does.

mod builder;
mod elementwise;
mod layer;
mod pool;

use pebblesim_host::network::{Port, Schedule};

use crate::float::Float;
use crate::operators::{Call, Engine, Operator, Origin, Product, Value};
use crate::tensor::Element;
use crate::{Error, Fallible, Network};
use builder::Builder;
use layer::PlannedLayer;
pub use layer::ScaledLayer;

struct Watcher<'a> {
    float: Float<'a>,
    layers: &'a [ScaledLayer<'a>],
    /// The product of the node that is running.
    product: Option<PlannedLayer<'a>>,
    builder: Builder,
}

impl Engine for Watcher<'_> {
    fn multiply(&mut self, product: &Product) -> Result<Vec<f32>, Error> {
        let ScaledLayer { job, cut, scales } = self.layers[self.float.layers.len()];
        self.product = Some(PlannedLayer { job, cut, scales, lowering: product.lowering.clone() });
        self.float.multiply(product)
    }

    fn note_outputs(&mut self, call: &Call, outputs: &[Value]) -> Result<(), Error> {
        let product = self.product.take();
        let Some(output) = outputs.first() else { return Ok(()) };
        let kind = Operator::of(call.node)?.name;
        // Folding would give every run the same random numbers.
        let is_random = kind.starts_with("Random") || kind == "Multinomial";
        let is_constant = output.origin != Origin::Activation && !is_random;
        if is_constant || self.builder.holds(&output.tensor) {
            return Ok(());
        }
        let builder = &mut self.builder;
        builder.begin_node(call.name);
        let result = builder.activation(&call.node.outputs[0], &output.tensor);
        let added = match (kind, product) {
            ("Conv" | "ConvTranspose" | "Gemm" | "MatMul" | "Einsum", Some(product)) => {
                product.add_steps(builder, call, &result)
            }
            ("Add" | "Sum" | "Sub" | "Mul" | "Div", _) => {
                elementwise::arithmetic(builder, call, &result)
            }
            ("BatchNormalization", _) => elementwise::batch_normalisation(builder, call, &result),
            ("Relu", _) => elementwise::relu(builder, call, &result),
            ("Clip", _) => elementwise::clip(builder, call, &result),
            ("HardSigmoid", _) => elementwise::hard_sigmoid(builder, call, &result),
            ("HardSwish", _) => elementwise::hard_swish(builder, call, &result),
            ("Softmax", _) => elementwise::softmax(builder, call, &result),
            ("Concat" | "Transpose", _) => elementwise::rearrange(builder, call, &result),
            ("MaxPool" | "AveragePool", _) => pool::windows(builder, call, &result),
            ("GlobalMaxPool" | "GlobalAveragePool" | "ReduceMax" | "ReduceMean", _) => {
                pool::whole_axes(builder, call, &result)
            }
            _ => Err(not_in_the_runner()),
        };
        Ok(added?)
    }
}

fn not_in_the_runner() -> String {
    "it cannot be exported, since the C runner has only convolutions and products, batch \
     normalisation, ReLU, clip, hard swish, hard sigmoid, + - * /, pooling, concatenation, \
     transposes, reshapes and softmax"
        .into()
}

fn check_is_float(side: &str, name: &str, value: &Value) -> Fallible<()> {
    match value.tensor.element() {
        Element::Float32 => Ok(()),
        other => Err(format!("{side} {name:?} is {other}, and an export needs float32")),
    }
}

/// `layers` has each product, in the order of a pass.
pub fn schedule(
    network: &Network,
    inputs: Vec<Value>,
    layers: &[ScaledLayer],
    threads: usize,
) -> Result<Schedule, Error> {
    let port = |name: &str, value: &Value, buffer| Port {
        name: name.into(),
        shape: value.tensor.shape().into(),
        buffer,
    };
    let mut builder = Builder::default();
    for (name, input) in network.inputs.iter().map(|port| &port.name).zip(&inputs) {
        check_is_float("input", name, input).map_err(|cause| network.error(cause))?;
        let buffer = builder.activation(name, &input.tensor).buffer;
        builder.schedule.inputs.push(port(name, input, buffer));
        builder.schedule.samples.push(input.tensor.to_bytes());
    }

    let mut watcher = Watcher { float: Float::new(threads), layers, product: None, builder };
    let outputs = network.run(inputs, &mut watcher)?;
    let mut builder = watcher.builder;
    if builder.schedule.layers.is_empty() {
        let cause = "none of its products depends on its inputs, so there is nothing to export";
        return Err(network.error(cause.to_owned()));
    }
    for (name, output) in network.outputs.iter().map(|port| &port.name).zip(&outputs) {
        let found = check_is_float("output", name, output).and_then(|()| builder.operand(output));
        let buffer = found.map_err(|cause| network.error(cause))?.buffer;
        builder.schedule.outputs.push(port(name, output, buffer));
    }
    Ok(Schedule { name: network.name().into(), ..builder.schedule })
}
