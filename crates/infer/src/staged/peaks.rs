//! How large the tensors between fused layers become in float.

use std::collections::{HashMap, HashSet};

use pebblesim_job::lowering::{FusedStep, Lowered, Step, View};
use pebblesim_workload::TensorId;
use serde::{Deserialize, Serialize};

use super::numbers::Staging;
use crate::tensor::Tensor;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct StagePeaks {
    /// Of each channel of each buffer.
    pub(super) buffers: Vec<Vec<f32>>,
    /// For each fused layer, that of its table's argument, or 0.
    pub(super) arguments: Vec<f32>,
}

/// Each tensor that a step puts into a buffer.
pub(super) fn written(lowered: &Lowered) -> impl Iterator<Item = (TensorId, &View)> {
    lowered.steps.iter().flatten().filter_map(|step| match step {
        Step::Load(load) => Some((load.tensor, &load.view)),
        Step::Fused(fused) => {
            Some((fused.result.tensor, lowered.views[fused.result.tensor].as_ref()?))
        }
        Step::Host(_) | Step::Bare(_) => None,
    })
}

fn table_argument(step: &FusedStep) -> Option<TensorId> {
    let (argument, _) = step.activation.as_ref()?;
    step.layer.fusion?.table.then_some(*argument)
}

impl StagePeaks {
    /// The tensors that [`Self::of`] needs.
    pub fn tensors(lowered: &Lowered) -> HashSet<TensorId> {
        written(lowered)
            .map(|(tensor, _)| tensor)
            .chain(lowered.fused().filter_map(table_argument))
            .collect()
    }

    pub fn of(staging: &Staging, tensors: &HashMap<TensorId, Tensor>) -> Self {
        let lowered = &staging.lowered;
        let mut buffers =
            Vec::from_iter(lowered.buffers.iter().map(|it| vec![0.0_f32; it.shape[1] as usize]));
        for (tensor, view) in written(lowered) {
            let (buffer, peaks) = (lowered.buffers[view.buffer], &mut buffers[view.buffer]);
            for (place, float) in
                view.places().into_iter().zip(&*staging.floats(tensor, &tensors[&tensor]))
            {
                let peak = &mut peaks[buffer.channel_at(place as u64)];
                *peak = peak.max(float.abs());
            }
        }
        let peak =
            |tensor| tensors[&tensor].singles().iter().fold(0.0, |peak, it| it.abs().max(peak));
        let arguments = lowered.fused().map(|step| table_argument(step).map_or(0.0, peak));
        Self { buffers, arguments: arguments.collect() }
    }

    /// A tensor on the chip that has no scale of the model's, and was all zero.
    pub fn silent_tensor(&self, lowered: &Lowered) -> Option<TensorId> {
        let is_silent = |(tensor, view): &(TensorId, &View)| {
            let (buffer, peaks) = (lowered.buffers[view.buffer], &self.buffers[view.buffer]);
            lowered.grids[*tensor].is_none()
                && view.places().iter().all(|&place| peaks[buffer.channel_at(place as u64)] == 0.0)
        };
        written(lowered).find(is_silent).map(|(tensor, _)| tensor)
    }

    /// Each becomes the larger of the two. The default has none yet.
    pub fn include(&mut self, other: &Self) {
        if *self == Self::default() {
            self.clone_from(other);
        }
        let own = self.buffers.iter_mut().flatten().chain(&mut self.arguments);
        own.zip(other.all()).for_each(|(peak, other)| *peak = peak.max(other));
    }

    fn all(&self) -> impl Iterator<Item = f32> {
        self.buffers.iter().flatten().chain(&self.arguments).copied()
    }

    /// Whether they could have come from a network with these steps.
    pub fn suit(&self, lowered: &Lowered) -> bool {
        let channels = lowered.buffers.iter().map(|buffer| buffer.shape[1] as usize);
        self.buffers.iter().map(Vec::len).eq(channels)
            && self.arguments.len() == lowered.fused().count()
            && self.all().all(|peak| peak.is_finite() && peak >= 0.0)
    }
}
