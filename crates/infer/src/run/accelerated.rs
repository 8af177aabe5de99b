//! Products on the accelerator: floats to words, a checked run, and words to floats.

use pebblesim_job::{Noise, Outcome, PreparedJob, RunError, Scales};

use super::turns::{DEPENDS_ON_DATA, same_shape};
use crate::cut::Cut;
use crate::float::FloatLayer;
use crate::operators::{Engine, Product};
use crate::{Calibration, Error};

/// Runs a job on the model, alone or in lockstep.
pub type Runner<'a> = dyn Fn(&PreparedJob) -> Result<Outcome, RunError> + Sync + 'a;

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
    pub jobs: &'a [PreparedJob],
    pub cuts: &'a [Cut],
    /// Without one, each layer takes its scales from its own operands, with `headroom`.
    pub calibration: Option<&'a Calibration>,
    pub headroom: f64,
    pub threads: usize,
    pub runner: &'a Runner<'a>,
    /// The same turn in float.
    pub float: &'a [FloatLayer],
    pub measures: Vec<LayerMeasure>,
}

impl Engine for Accelerated<'_> {
    fn multiply(&mut self, product: &Product) -> Result<Vec<f32>, Error> {
        let index = self.measures.len();
        let float =
            self.float.get(index).filter(|it| same_shape(&it.layer, &product.lowering.layer));
        let float = &float.ok_or(DEPENDS_ON_DATA.to_owned())?.outputs;
        let (job, cut) = (&self.jobs[index], &self.cuts[index]);
        let layer = &job.job().layer;

        let tensors = cut.tensors(product.tensors());
        let scales = match self.calibration {
            Some(calibration) => &calibration.layers[index].scales,
            None => &Scales::of_own(&tensors, self.headroom, self.threads).0,
        };
        let inputs = scales.input_words(layer, &tensors.inputs);
        let weights = scales.weight_words(layer, &tensors.weights);
        let job = job.with_tensors(inputs.words.into(), weights.words.into());
        let outcome = job.and_then(|job| (self.runner)(&job));
        let outcome = outcome.map_err(|cause| Error::Layer { layer: layer.name.clone(), cause })?;

        let mut outputs = cut.add_parts(scales.floats(layer, &outcome.outputs));
        // No word stands for a NaN, which must not pass for a 0.
        if tensors.not_finite().is_some() {
            outputs.fill(f32::NAN);
        }
        let (images, has_failed) = (layer.batch as usize, outcome.failure.is_some());
        self.measures.push(LayerMeasure {
            outcome: outcome.without_outputs(),
            noise: Noise::between(float, &outputs),
            image_ratios: Noise::of_samples(float, &outputs, images, float.len() / images),
            clipped_operands: inputs.clipped + weights.clipped,
        });
        if has_failed { Err(Error::CheckFailed) } else { Ok(outputs) }
    }
}
