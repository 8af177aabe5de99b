//! What the samples decide before a network runs: the parts of each sum, and shared scales.

use std::collections::HashMap;

use pebblesim_job::{FloatTensors, Peaks, Room, Scales, Watch};
use pebblesim_spec::Sum;
use pebblesim_workload::TensorId;

use super::turns::{DEPENDS_ON_DATA, Turns};
use crate::calibration::CalibratedLayer;
use crate::cut::Cut;
use crate::extremes::Extremes;
use crate::float::Float;
use crate::operators::Origin;
use crate::staged::{StagePeaks, Staging};
use crate::tensor::Tensor;
use crate::trace::Trace;
use crate::{Calibration, Error};

/// A pass that adds to `parts` the number that each layer's sums need.
pub fn finding_parts(parts: &mut Vec<u64>, room: Room, threads: usize) -> Float<'_> {
    Float::with(move |_, tensors| {
        let (needed, outputs) = Cut::parts_needed(tensors, room, threads);
        parts.push(needed);
        outputs
    })
}

impl Turns<'_> {
    /// Cuts each layer as far as any turn needs. `parts` has the first turn's needs.
    pub fn cuts(&self, mut parts: Vec<u64>, room: Room, watch: &Watch) -> Result<Vec<Cut>, Error> {
        let needed_in = |turn| {
            let mut needed = Vec::new();
            self.in_float(turn, finding_parts(&mut needed, room, 1))?;
            Ok(needed)
        };
        self.each::<_, Error>(1..self.samples.turns(), watch, needed_in, |needed| {
            parts.iter_mut().zip(needed).for_each(|(parts, needed)| *parts = needed.max(*parts));
            Ok(())
        })?;
        Ok(self
            .first
            .layers
            .iter()
            .zip(parts)
            .map(|(it, parts)| Cut::new(&it.layer, parts))
            .collect())
    }

    /// Takes scales from all samples, and from a quantised model's own ranges. It moves `watch` by
    /// one for each turn.
    pub fn calibrate(
        &self,
        cuts: &[Cut],
        staging: &Staging,
        room: Room,
        watch: &Watch,
    ) -> Result<Calibration, Error> {
        let mut peaks = Vec::<Peaks>::new();
        let mut stage = StagePeaks::default();
        let peaks_in = |pass| {
            let (peaks, tensors) = self.study(pass, cuts, staging, |_, _, peaks| peaks)?;
            Ok((peaks, StagePeaks::of(staging, &tensors)))
        };
        let mut include = |(found, of_stage): (Vec<Peaks>, StagePeaks)| {
            stage.include(&of_stage);
            peaks.iter_mut().zip(&found).for_each(|(peaks, found)| peaks.include(found));
            peaks.extend(found.into_iter().skip(peaks.len()));
            Ok(())
        };
        let in_turn = |turn| peaks_in((turn, None)).inspect(|_| watch.add(1));
        self.each::<_, Error>(0..self.samples.turns(), watch, in_turn, &mut include)?;
        // Narrower sums have no bits to spare for a range that no sample needs.
        if self.network.is_quantised && room.sum_bits == Sum::BITS {
            // A pass that overflows a float shows no range.
            let mut found = Extremes::ALL.into_iter().flat_map(|it| peaks_in((0, Some(it))));
            found.try_for_each(include)?;
        }
        self.check_none_is_silent(&peaks, &stage, staging)?;

        let (layers, _) = self.study((0, None), cuts, staging, |index, tensors, _| {
            let (float, peaks) = (&self.first.layers[index], &peaks[index]);
            CalibratedLayer {
                name: float.layer.name.clone(),
                weights_crc32: float.checksum,
                parts: cuts[index].parts(),
                scales: match float.checksum {
                    Some(_) => Scales::for_later_inputs(tensors, peaks, room),
                    None => Scales::for_later_operands(peaks, room),
                },
            }
        })?;
        let mut calibration = Calibration::new(self.samples.count(), room, layers);
        calibration.stage_peaks = staging.has_fused_layers().then_some(stage);
        Ok(calibration)
    }

    /// What `study` finds of each layer in one turn, from its index, and its tensors and peaks as it
    /// is cut. Beside that come the tensors that the fused layers' scales depend on.
    pub fn study<T>(
        &self,
        (turn, extremes): (usize, Option<Extremes>),
        cuts: &[Cut],
        staging: &Staging,
        study: impl Fn(usize, &FloatTensors, Peaks) -> T,
    ) -> Result<(Vec<T>, HashMap<TensorId, Tensor>), Error> {
        let mut found = Vec::new();
        let mut float = Float::with(|index, whole| {
            // A turn with other layers is refused when it ends.
            let cut = Cut::new(&whole.layer, cuts.get(index).map_or(1, Cut::parts));
            let tensors = cut.tensors(whole);
            let (outputs, peaks) = tensors.convolve(1);
            found.push(study(index, &tensors, peaks));
            cut.add_parts(outputs)
        });
        float.extremes = extremes;
        let wanted = StagePeaks::tensors(&staging.lowered);
        let Trace { kept, .. } =
            self.in_float(turn, float.tracing(Trace::keeping(wanted.clone())))?.trace;
        let is_alike = |id| {
            kept.get(id).is_some_and(|it| it.len() as u64 == staging.trace.graph.elements(*id))
        };
        if !wanted.iter().all(is_alike) {
            return Err(self.network.error(DEPENDS_ON_DATA.to_owned()));
        }
        Ok((found, kept))
    }

    /// Zeros say nothing of how large a layer's operands can be. An exact layer has the model's scales.
    fn check_none_is_silent(
        &self,
        peaks: &[Peaks],
        stage: &StagePeaks,
        staging: &Staging,
    ) -> Result<(), Error> {
        let refuse = |what: String| {
            Err(Error::Input(format!(
                "these samples leave {what} all zero, so they cannot set its scales for a \
                 calibration or an export; give samples of real data"
            )))
        };
        let exact = Vec::from_iter(staging.exact_layers());
        let layers = self.first.layers.iter().zip(peaks).enumerate();
        for (_, (float, peaks)) in layers.filter(|(index, _)| !exact.contains(index)) {
            let mut operands = float.origins.into_iter().zip([peaks.input(), peaks.weight()]);
            if operands.any(|(origin, peak)| origin == Origin::Activation && peak == 0.0) {
                return refuse(format!("an input of layer {:?}", float.layer.name));
            }
        }
        let Some(tensor) = stage.silent_tensor(&staging.lowered) else { return Ok(()) };
        let mut nodes = staging.trace.graph.nodes.iter();
        let node = nodes.find(|it| it.inputs.contains(&tensor) || it.outputs.contains(&tensor));
        refuse(format!("a tensor of node {:?}", node.map_or("", |node| &node.name)))
    }
}
