//! What the samples decide before a network runs: the parts of each sum, and shared scales.

use pebblesim_job::{FloatTensors, Peaks, Scales, Watch};

use super::turns::Turns;
use crate::calibration::CalibratedLayer;
use crate::cut::Cut;
use crate::float::Float;
use crate::operators::Origin;
use crate::{Calibration, Error};

/// A pass that adds to `parts` the number that each layer's sums need.
pub fn finding_parts(parts: &mut Vec<u64>, headroom: f64, threads: usize) -> Float<'_> {
    Float::with(move |_, tensors| {
        let (needed, outputs) = Cut::parts_needed(tensors, headroom, threads);
        parts.push(needed);
        outputs
    })
}

impl Turns<'_> {
    /// Cuts each layer as far as any turn needs. `parts` has the first turn's needs.
    pub fn cuts(
        &self,
        mut parts: Vec<u64>,
        headroom: f64,
        watch: &Watch,
    ) -> Result<Vec<Cut>, Error> {
        let needed_in = |turn| {
            let mut needed = Vec::new();
            self.in_float(turn, finding_parts(&mut needed, headroom, 1))?;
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

    /// Takes scales from all samples, with room for inputs and sums that are `headroom` times their
    /// peak. It moves `watch` by one for each turn.
    pub fn calibrate(
        &self,
        cuts: &[Cut],
        headroom: f64,
        watch: &Watch,
    ) -> Result<Calibration, Error> {
        let mut peaks = Vec::<Peaks>::new();
        let peaks_in = |turn| {
            let found = self.study(turn, cuts, |_, _, peaks| peaks);
            watch.add(1);
            found
        };
        self.each::<_, Error>(0..self.samples.turns(), watch, peaks_in, |found| {
            peaks.iter_mut().zip(&found).for_each(|(peaks, found)| peaks.include(found));
            peaks.extend(found.into_iter().skip(peaks.len()));
            Ok(())
        })?;
        self.check_none_is_silent(&peaks)?;

        let layers = self.study(0, cuts, |index, tensors, _| {
            let (float, peaks) = (&self.first.layers[index], &peaks[index]);
            CalibratedLayer {
                name: float.layer.name.clone(),
                weights_crc32: float.checksum,
                parts: cuts[index].parts(),
                scales: match float.checksum {
                    Some(_) => Scales::for_later_inputs(tensors, peaks, headroom),
                    None => Scales::for_later_operands(peaks, headroom),
                },
            }
        })?;
        Ok(Calibration::new(self.samples.count(), headroom, layers))
    }

    /// What `study` finds of each layer in one turn, from its index, and its tensors and peaks as it
    /// is cut.
    fn study<T>(
        &self,
        turn: usize,
        cuts: &[Cut],
        study: impl Fn(usize, &FloatTensors, Peaks) -> T,
    ) -> Result<Vec<T>, Error> {
        let mut found = Vec::new();
        let float = Float::with(|index, whole| {
            // A turn with other layers is refused when it ends.
            let cut = Cut::new(&whole.layer, cuts.get(index).map_or(1, Cut::parts));
            let tensors = cut.tensors(whole);
            let (outputs, peaks) = tensors.convolve(1);
            found.push(study(index, &tensors, peaks));
            cut.add_parts(outputs)
        });
        self.in_float(turn, float)?;
        Ok(found)
    }

    /// Zeros say nothing of how large a layer's operands can be.
    fn check_none_is_silent(&self, peaks: &[Peaks]) -> Result<(), Error> {
        for (float, peaks) in self.first.layers.iter().zip(peaks) {
            let mut operands = float.origins.into_iter().zip([peaks.input(), peaks.weight()]);
            if operands.any(|(origin, peak)| origin == Origin::Activation && peak == 0.0) {
                return Err(Error::Input(format!(
                    "these samples leave an input of layer {:?} all zero, so they cannot set its \
                     scales for a calibration or an export; give samples of real data",
                    float.layer.name
                )));
            }
        }
        Ok(())
    }
}
