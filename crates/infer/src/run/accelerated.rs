//! Products on the accelerator: floats to words, a checked run, and words to floats.

use std::sync::{Arc, OnceLock};

use pebblesim_job::{Outcome, PreparedJob, RunError};
use pebblesim_spec::{Layer, Word};

use crate::Error;
use crate::accuracy::Noise;
use crate::calibration::{Scales, words};
use crate::float::FloatLayer;
use crate::operators::{Engine, Product};

/// Runs a job on the model, alone or in lockstep.
pub type Runner<'a> = dyn Fn(&PreparedJob) -> Result<Outcome, RunError> + Sync + 'a;

/// What all turns share of one layer.
pub struct ScaledLayer<'a> {
    pub job: &'a PreparedJob,
    pub scales: &'a Scales,
    pub constant_weights: OnceLock<(Arc<[Word]>, u64)>,
}

/// One layer's run, or the sum of its runs in several turns.
#[derive(Debug)]
pub struct LayerMeasure {
    pub outcome: Outcome,
    pub noise: Noise,
    pub clipped_operands: u64,
}

impl LayerMeasure {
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

pub struct Accelerated<'a> {
    pub layers: &'a [ScaledLayer<'a>],
    pub runner: &'a Runner<'a>,
    /// The same turn in float.
    pub float: &'a [FloatLayer],
    pub measures: Vec<LayerMeasure>,
}

pub const DEPENDS_ON_DATA: &str =
    "which layers run, or their sizes, depends on the data, which is not supported";

pub fn same_shape(a: &Layer, b: &Layer) -> bool {
    Layer { name: b.name.clone(), ..a.clone() } == *b
}

impl Engine for Accelerated<'_> {
    fn multiply(&mut self, product: &Product) -> Result<Vec<f32>, Error> {
        let index = self.measures.len();
        let lowering = product.lowering;
        let planned =
            self.layers.get(index).filter(|it| same_shape(&it.job.job().layer, &lowering.layer));
        let ScaledLayer { job, scales, constant_weights } =
            planned.ok_or(DEPENDS_ON_DATA.to_owned())?;
        let layer = &job.job().layer;

        let (inputs, clipped_inputs) =
            words(&lowering.layer_inputs(product.inputs), &[scales.input_scale]);
        let weights = || words(&lowering.layer_weights(product.weights), &scales.weight_scales);
        let (weights, clipped_weights) = match product.has_constant_weights {
            true => constant_weights.get_or_init(weights).clone(),
            false => weights(),
        };
        let outcome = job.with_tensors(inputs, weights).and_then(|job| (self.runner)(&job));
        let outcome = outcome.map_err(|cause| Error::Layer { layer: layer.name.clone(), cause })?;

        let planes =
            outcome.outputs.chunks((layer.rows.output() * layer.columns.output()) as usize);
        let mut outputs = Vec::with_capacity(outcome.outputs.len());
        for (plane, step) in planes.zip(scales.output_steps().cycle()) {
            outputs.extend(plane.iter().map(|&word| (f64::from(word) * step) as f32));
        }
        let has_failed = outcome.failure.is_some();
        self.measures.push(LayerMeasure {
            outcome: outcome.without_outputs(),
            noise: Noise::between(&self.float[index].outputs, &outputs),
            clipped_operands: clipped_inputs + clipped_weights,
        });
        if has_failed { Err(Error::CheckFailed) } else { Ok(outputs) }
    }
}
