//! Outputs from another runtime. Unlike the pass in float, they share no code with the accelerator's.

use pebblesim_job::lowest_ratio;
use pebblesim_workload::Array;

use crate::accuracy::{ExpectedAccuracy, Score};
use crate::samples::{Spread, by_port};
use crate::tensor::Tensor;
use crate::{Error, Fallible, Network};

/// What some or all of a network's outputs should be.
#[derive(Debug, Clone)]
pub struct Expected {
    /// In the order of the network's outputs.
    outputs: Vec<Option<Tensor>>,
    min_snr_db: f64,
}

impl Expected {
    /// `arrays` go to the outputs by name, and a single one to a single output whatever its name.
    /// Each holds all samples, as the run's own output will.
    pub fn new(
        network: &Network,
        arrays: Vec<(String, Array)>,
        min_snr_db: f64,
    ) -> Result<Self, Error> {
        let arrays = by_port(&network.outputs, arrays, "output", "--expected")?;
        if arrays.iter().all(Option::is_none) {
            return Err("--expected holds no array".to_owned().into());
        }
        let tensors = arrays.iter().map(|array| array.as_ref().map(Tensor::of_array).transpose());
        Ok(Self { outputs: tensors.collect::<Fallible<_>>()?, min_snr_db })
    }

    /// `None` if nothing is expected of this output.
    pub(crate) fn compare(
        &self,
        output: usize,
        found: &Array,
        in_float: Option<&Array>,
        samples: (usize, Spread),
    ) -> Fallible<Option<ExpectedAccuracy>> {
        let Some(expected) = &self.outputs[output] else { return Ok(None) };
        let score = |array: &Array| {
            let tensor = Tensor::of_array(array)?;
            let score = Score::new([expected, &tensor], samples, None);
            let ratio = score.snr_db().filter(|_| expected.is_finite() && tensor.is_finite());
            Fallible::Ok((score, ratio))
        };
        let (own, snr_db) = score(found)?;
        let (worst_sample, worst_snr_db) = lowest_ratio(own.ratios().iter().copied());
        Ok(Some(ExpectedAccuracy {
            shape: expected.shape().iter().map(|&size| size as u64).collect(),
            snr_db,
            float_snr_db: in_float.map(score).transpose()?.and_then(|(_, ratio)| ratio),
            top1_agreement: own.top1_agreement(),
            worst_sample,
            worst_snr_db,
            min_snr_db: self.min_snr_db,
            passed: own.snr_db().is_some() && worst_snr_db >= self.min_snr_db,
        }))
    }
}
