//! Passes in float that show what a model does with its batch.

use pebblesim_job::Noise;

use super::{Dealing, Joined, Samples};
use crate::Network;
use crate::float::Float;
use crate::operators::Value;
use crate::tensor::Tensor;

/// Two float passes that differ only in their order of summation agree far better than this.
const SAME_DB: f64 = 80.0;
/// The same where a batch shares its scales, which changes only how each sample is rounded.
const SAME_BUT_FOR_SCALES_DB: f64 = 15.0;

/// The trial for mixing takes as many entries as have about this many values, within these bounds. So
/// the rows of a sequence get a long one, and pictures a short one.
const TRIED_VALUES: usize = 1 << 13;
const TRIED_ENTRIES: [usize; 2] = [3, 64];

/// What the entries of a dynamic axis give when they run together.
#[derive(PartialEq)]
pub(super) enum Together {
    AsApart,
    Differently,
    /// Some exports declare a dynamic batch, and work only at 1.
    Nothing,
}

impl Samples {
    /// Runs some evenly spread samples together, and each alone.
    pub(super) fn try_together(&self, network: &Network) -> Together {
        let outputs = |picks: &[usize]| {
            let outputs = network.run(self.pick(picks).ok()?, &mut Float::new(1)).ok()?;
            Some(outputs.into_iter().map(|output| output.tensor).collect::<Vec<_>>())
        };
        let cut = self.inputs.iter().filter(|input| input.axis.is_some());
        let values = cut.map(|input| input.array.values().len()).sum::<usize>() / self.count;
        let [fewest, most] = TRIED_ENTRIES;
        let count = (TRIED_VALUES / values.max(1)).clamp(fewest, most).min(self.count);
        let picks = Vec::from_iter((0..count).map(|at| at * (self.count - 1) / (count - 1)));

        let apart: Option<Vec<_>> = picks.iter().map(|&pick| outputs(&[pick])).collect();
        let Some(apart) = apart else { return Together::Differently };
        let Some(together) = outputs(&picks) else {
            // An input that was cut may only happen to be as long as the samples are many.
            let runs_whole =
                count < self.count && outputs(&Vec::from_iter(0..self.count)).is_some();
            return if runs_whole { Together::Differently } else { Together::Nothing };
        };
        let least_db = if network.scales_by_batch { SAME_BUT_FOR_SCALES_DB } else { SAME_DB };
        let dealing = Dealing { batch: 1, count, could_run_whole: true };
        let agrees = |at: usize| {
            let mut joined = Joined::new(&network.outputs[at], &apart[0][at], dealing, &[]);
            apart.iter().try_for_each(|outputs| joined.push(&outputs[at])).ok()?;
            let joined = Tensor::of_array(&joined.finish().ok()?).ok()?;
            let ratio = Noise::between(&together[at].singles(), &joined.singles()).snr_db();
            Some(joined.shape() == together[at].shape() && ratio > least_db)
        };
        match (0..together.len()).all(|at| agrees(at) == Some(true)) {
            true => Together::AsApart,
            false => Together::Differently,
        }
    }

    /// For each output, the lengths of the runs in which the samples of a batch may take turns. Sizes
    /// can match by chance, so a batch of copies shows it. There are none where that shows nothing.
    pub(crate) fn runs_in_outputs(&self, network: &Network, threads: usize) -> Vec<Vec<usize>> {
        let copies = (self.batch > 1).then(|| self.pick(&vec![0; self.batch]).ok()).flatten();
        match copies.and_then(|copies| network.run(copies, &mut Float::new(threads)).ok()) {
            Some(outputs) => {
                let runs = |it: &Value| repeating_runs(&it.tensor.singles(), self.batch);
                outputs.iter().map(runs).collect()
            }
            None => vec![Vec::new(); network.outputs.len()],
        }
    }
}

/// The lengths of the runs in which the output of `batch` copies of one sample repeats itself. The
/// longest comes first.
fn repeating_runs(values: &[f32], batch: usize) -> Vec<usize> {
    let repeats = |&run: &usize| {
        values.chunks(batch * run).all(|block| {
            block.iter().zip(&block[run..]).all(|(one, next)| one.to_bits() == next.to_bits())
        })
    };
    let runs = (1..=values.len() / batch).filter(|run| values.len().is_multiple_of(batch * run));
    runs.rev().filter(repeats).collect()
}
