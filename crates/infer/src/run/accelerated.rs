//! One turn on the accelerator. A bare layer goes from floats to words and back, and the fused ones
//! pass their words on.

use std::collections::HashMap;

use pebblesim_job::lowering::{FusedStep, OnChip, Step, Weights};
use pebblesim_job::{Noise, Outcome, PreparedJob, Room, RunError, Scales};
use pebblesim_spec::StageData;
use pebblesim_workload::TensorId;

use super::turns::{DEPENDS_ON_DATA, same_shape};
use crate::cut::Cut;
use crate::float::FloatLayer;
use crate::operators::{Call, Engine, Origin, Product, Value};
use crate::staged::{Memory, StageScales, Staging};
use crate::tensor::Tensor;
use crate::{Calibration, Error};

/// Runs a job on the model, alone or in lockstep.
pub type Runner<'a> = dyn Fn(&PreparedJob, usize) -> Result<Outcome, RunError> + Sync + 'a;

/// One layer's run, or the sum of its runs in several turns.
#[derive(Debug)]
pub struct LayerMeasure {
    pub outcome: Outcome,
    pub noise: Noise,
    /// The ratio of each image of one turn.
    pub image_ratios: Vec<f64>,
    pub clipped_operands: u64,
}

impl LayerMeasure {
    /// `found` stands for `float`, and has `images` of equal size.
    fn new(
        outcome: Outcome,
        float: &[f32],
        found: &[f32],
        images: u64,
        clipped_operands: u64,
    ) -> Self {
        let image = float.len().div_ceil(images as usize);
        let (mut noise, mut image_ratios) = (Noise::default(), Vec::new());
        for (right, found) in float.chunks(image).zip(found.chunks(image)) {
            let of_image = Noise::between(right, found);
            noise.include(of_image);
            image_ratios.push(of_image.snr_db());
        }
        Self { outcome: outcome.without_outputs(), noise, image_ratios, clipped_operands }
    }

    /// Timing does not depend on the data, so the counters stay those of one turn.
    pub fn include(&mut self, other: &Self) {
        self.noise.include(other.noise);
        self.clipped_operands += other.clipped_operands;
        self.outcome.clipped_outputs += other.outcome.clipped_outputs;
        self.outcome.saturated_outputs += other.outcome.saturated_outputs;
        let compared = self.outcome.compared.zip(other.outcome.compared);
        self.outcome.compared = compared.map(|(own, other)| own + other);
        let deviations = self.outcome.deviation.zip(other.outcome.deviation);
        self.outcome.deviation = deviations.map(|(own, other)| own + other);
    }
}

/// What all the layers of a turn share.
pub struct Setting<'a> {
    /// In the order in which they run.
    pub jobs: &'a [PreparedJob],
    pub cuts: &'a [Cut],
    /// Without one, each bare layer takes its scales from its own operands, within `room`.
    pub calibration: Option<&'a Calibration>,
    pub room: Room,
    pub threads: usize,
    pub runner: &'a Runner<'a>,
    pub staging: &'a Staging,
    pub scales: &'a StageScales,
    /// The same turn in float: the sums of each product, and the results of the fused layers.
    pub float: &'a [FloatLayer],
    pub float_results: &'a HashMap<TensorId, Tensor>,
}

pub struct Accelerated<'a> {
    setting: Setting<'a>,
    memory: Memory<'a>,
    /// The inputs of the nodes that it took over, since the host may have to give those to the chip.
    floats: HashMap<TensorId, Tensor>,
    /// How many of each it has come past.
    calls: usize,
    products: usize,
    fused: usize,
    pub measures: Vec<LayerMeasure>,
    /// Each tensor of a quantised model's integers that the chip made, by the number of its call.
    pub integers: HashMap<usize, Tensor>,
}

impl<'a> Accelerated<'a> {
    pub fn new(setting: Setting<'a>) -> Self {
        let memory = Memory::new(&setting.staging.lowered, setting.scales);
        Self {
            setting,
            memory,
            floats: HashMap::new(),
            calls: 0,
            products: 0,
            fused: 0,
            measures: Vec::new(),
            integers: HashMap::new(),
        }
    }

    fn next_job(&self) -> Result<&'a PreparedJob, Error> {
        Ok(self.setting.jobs.get(self.measures.len()).ok_or(DEPENDS_ON_DATA.to_owned())?)
    }

    fn run(&self, name: &str, job: Result<PreparedJob, RunError>) -> Result<Outcome, Error> {
        let outcome = job.and_then(|job| (self.setting.runner)(&job, self.setting.threads));
        outcome.map_err(|cause| Error::Layer { layer: name.into(), cause })
    }

    fn keep(&mut self, measure: LayerMeasure) -> Result<(), Error> {
        let has_failed = measure.outcome.failure.is_some();
        self.measures.push(measure);
        if has_failed { Err(Error::CheckFailed) } else { Ok(()) }
    }

    /// `clipped` words of its residual did not fit.
    fn run_fused(&mut self, step: &FusedStep, mut clipped: u64) -> Result<(), Error> {
        let Setting { staging, scales, float_results, .. } = self.setting;
        let Staging { trace, lowered, .. } = staging;
        let (job, scaled) = (self.next_job()?, &scales.steps[self.fused]);
        self.fused += 1;
        let read = |operand: &OnChip| self.memory.read(&operand.view);
        let inputs = match (&step.input, &step.weights) {
            (None, &Weights::OfLayer(layer)) => {
                let source = trace.graph.nodes[step.first_node].inputs[0];
                let floats = staging.floats(source, &self.floats[&source]);
                let words = scaled
                    .scales
                    .input_words(&step.layer, &trace.lowerings[layer].layer_inputs(&floats));
                clipped += words.clipped;
                words.words
            }
            (input, _) => input.as_ref().map(read).unwrap_or_default(),
        };
        let weights = match &step.weights {
            Weights::Live(gains) => read(gains).into(),
            _ => scaled.weights.clone(),
        };
        let residual = step.residual.as_ref().map(read).unwrap_or_default();
        let data = StageData { residual, ..scaled.data.clone() };
        let with_data =
            job.with_tensors(inputs.into(), weights).map(|job| job.with_stage_data(data));
        let outcome = self.run(&job.job().layer.name, with_data)?;
        self.memory.write(&step.result.view, &outcome.outputs);

        // A copy gives only a part of its tensor, whose other parts may still be to come.
        let tensor = step.result.tensor;
        let is_whole = step.layer.result_words() == trace.graph.elements(tensor);
        let view = lowered.views[tensor].as_ref().filter(|_| is_whole);
        let found = view.map(|view| self.memory.read_floats(view)).unwrap_or_default();
        clipped += outcome.saturated_outputs;
        let float = staging.floats(tensor, &float_results[&tensor]);
        self.keep(LayerMeasure::new(outcome, &float, &found, step.layer.batch, clipped))
    }
}

impl Engine for Accelerated<'_> {
    fn multiply(&mut self, product: &Product) -> Result<Vec<f32>, Error> {
        let Setting { cuts, calibration, room, threads, float, .. } = self.setting;
        let index = self.products;
        self.products += 1;
        let float = float.get(index).filter(|it| same_shape(&it.layer, &product.lowering.layer));
        let float = &float.ok_or(DEPENDS_ON_DATA.to_owned())?.outputs;
        let (job, cut) = (self.next_job()?, &cuts[index]);
        let layer = &job.job().layer;

        let tensors = cut.tensors(product.tensors());
        let scales = match calibration {
            Some(calibration) => &calibration.layers[index].scales,
            None => &Scales::of_own(&tensors, room, threads).0,
        };
        let inputs = scales.input_words(layer, &tensors.inputs);
        let weights = scales.weight_words(layer, &tensors.weights);
        let mut with_data = job.with_tensors(inputs.words.into(), weights.words.into());
        if let Some(data) = scales.stage_data(layer) {
            with_data = with_data.map(|job| job.with_stage_data(data));
        }
        let outcome = self.run(&layer.name, with_data)?;

        let mut outputs = cut.add_parts(scales.floats(layer, &outcome.outputs));
        // No word stands for a NaN, which must not pass for a 0.
        if tensors.not_finite().is_some() {
            outputs.fill(f32::NAN);
        }
        let clipped = inputs.clipped + weights.clipped;
        self.keep(LayerMeasure::new(outcome, float, &outputs, layer.batch, clipped))?;
        Ok(outputs)
    }

    fn take_over(&mut self, call: &Call) -> Result<Option<Vec<Tensor>>, Error> {
        let staging @ Staging { trace, lowered, .. } = self.setting.staging;
        let index = trace.calls.get(self.calls).copied().flatten();
        let Some(index) = index.filter(|&index| lowered.is_on_chip[index]) else { return Ok(None) };
        let node = &trace.graph.nodes[index];
        let activations = call.inputs.iter().flatten().filter(|it| it.origin == Origin::Activation);
        for (&id, Value { tensor, .. }) in node.inputs.iter().zip(activations) {
            if node.name != call.name || tensor.len() as u64 != trace.graph.elements(id) {
                return Err(DEPENDS_ON_DATA.to_owned().into());
            }
            self.floats.insert(id, tensor.clone());
        }
        self.products += node.layers.len();

        let mut clipped = 0;
        for step in &lowered.steps[index] {
            match step {
                Step::Load(OnChip { tensor, view }) => {
                    clipped = self
                        .memory
                        .write_floats(view, &staging.floats(*tensor, &self.floats[tensor]));
                }
                Step::Fused(fused) => self.run_fused(fused, clipped)?,
                Step::Host(_) | Step::Bare(_) => {}
            }
        }
        // A tensor inside a chain never exists, and nothing reads what stands for it.
        let output = |&id: &TensorId| {
            let shape = Vec::from_iter(trace.graph.shapes[id].iter().map(|&size| size as usize));
            match (&lowered.views[id], staging.integer_grid(id)) {
                (Some(view), Some(grid)) => {
                    let integers = self
                        .memory
                        .read(view)
                        .into_iter()
                        .map(|word| f64::from(word) + f64::from(grid.zero));
                    Tensor::of_reals(trace.elements[id], &shape, integers)
                }
                (Some(view), None) => {
                    Tensor::of_singles(trace.elements[id], &shape, self.memory.read_floats(view))
                }
                (None, _) => Tensor::filled(trace.elements[id], &shape, 0.0),
            }
        };
        let outputs: Vec<_> = node.outputs.iter().map(output).collect::<Result<_, _>>()?;
        if let [only] = &outputs[..]
            && !only.is_float()
        {
            self.integers.insert(self.calls, only.clone());
        }
        Ok(Some(outputs))
    }

    fn note_outputs(&mut self, _: &Call, _: &[Value]) -> Result<(), Error> {
        self.calls += 1;
        Ok(())
    }
}
