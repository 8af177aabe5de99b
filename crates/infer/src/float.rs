//! A pass through a network in float.

use pebblesim_job::FloatTensors;
use pebblesim_spec::Layer;
use pebblesim_workload::NotRun;

use crate::Error;
use crate::extremes::Extremes;
use crate::operators::{Call, Engine, Operator, Origin, Product, Value};
use crate::tensor::Tensor;
use crate::trace::Trace;

/// One layer of a pass in float.
#[derive(Debug)]
pub struct FloatLayer {
    pub layer: Layer,
    pub useful_macs: u64,
    pub outputs: Vec<f32>,
    /// What its inputs and its weights depend on.
    pub origins: [Origin; 2],
    /// Of the weights, where they are constant.
    pub checksum: Option<u32>,
}

/// Gives the output of the layer with this index, and may study the layer on the way.
type Convolve<'a> = dyn FnMut(usize, FloatTensors) -> Vec<f32> + 'a;

pub struct Float<'a> {
    convolve: Box<Convolve<'a>>,
    pub layers: Vec<FloatLayer>,
    /// The nodes whose MACs the host did.
    pub on_host: Vec<NotRun>,
    /// The elements of the largest tensor that any node gave.
    pub largest_tensor: usize,
    /// If there is one, the pass is recorded in it.
    pub trace: Option<Trace>,
    /// What quantised operators get in place of their own integers.
    pub extremes: Option<Extremes>,
}

impl<'a> Float<'a> {
    pub fn new(threads: usize) -> Self {
        Self::with(move |_, tensors| tensors.convolve(threads).0)
    }

    pub fn with(convolve: impl FnMut(usize, FloatTensors) -> Vec<f32> + 'a) -> Self {
        let convolve = Box::new(convolve);
        Self {
            convolve,
            layers: Vec::new(),
            on_host: Vec::new(),
            largest_tensor: 0,
            trace: None,
            extremes: None,
        }
    }

    pub fn tracing(self, trace: Trace) -> Self {
        Self { trace: Some(trace), ..self }
    }
}

impl Engine for Float<'_> {
    fn multiply(&mut self, product: &Product) -> Result<Vec<f32>, Error> {
        let not_finite = |part| Err(format!("there is a NaN or an infinity in its {part}").into());
        let tensors = product.tensors();
        if let Some(part) = tensors.not_finite() {
            return not_finite(part);
        }
        let layer = tensors.layer.clone();
        let outputs = (self.convolve)(self.layers.len(), tensors);
        if !outputs.iter().all(|output| output.is_finite()) {
            return not_finite("sums");
        }
        let checksum = (product.origins[1] == Origin::Constant).then(|| {
            let mut checksum = flate2::Crc::new();
            checksum.update(bytemuck::cast_slice(product.weights));
            checksum.sum()
        });
        if let Some(trace) = &mut self.trace {
            trace.lowerings.push(product.lowering.clone());
        }
        self.layers.push(FloatLayer {
            layer,
            useful_macs: product.lowering.useful_macs,
            outputs: outputs.clone(),
            origins: product.origins,
            checksum,
        });
        Ok(outputs)
    }

    fn take_over(&mut self, call: &Call) -> Result<Option<Vec<Tensor>>, Error> {
        let Some(extremes) = self.extremes else { return Ok(None) };
        extremes.call(call)?.map(|call| Operator::of(call.node)?.run(&call, self)).transpose()
    }

    fn note_on_host(&mut self, call: &Call) {
        let shapes: Vec<_> = call.inputs.iter().flatten().map(|it| it.tensor.shape()).collect();
        self.on_host.extend(NotRun::of_node(call.name, call.node, &shapes));
    }

    fn note_kept(&mut self, value: &Value) {
        self.trace.iter_mut().for_each(|trace| trace.note_kept(value));
    }

    fn note_outputs(&mut self, call: &Call, outputs: &[Value]) -> Result<(), Error> {
        self.trace.iter_mut().for_each(|trace| trace.note_outputs(call, outputs));
        let sizes = outputs.iter().map(|output| output.tensor.len());
        self.largest_tensor = sizes.fold(self.largest_tensor, usize::max);
        Ok(())
    }
}
