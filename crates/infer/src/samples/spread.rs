//! Which values of an output belong to which sample.

use pebblesim_job::Noise;

use crate::tensor::Tensor;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Spread {
    /// Each sample has one place along this axis.
    Axis(usize),
    /// In each turn, the samples of a batch take turns in runs of so many values.
    Runs { batch: usize, run: usize },
    /// They are taken to lie along the first axis that they can share evenly.
    Unknown,
}

impl Spread {
    /// Of each of `samples`, in two tensors of one shape. If they cannot be told apart, each gets
    /// that of the whole.
    pub fn noises(self, right: &Tensor, found: &Tensor, samples: usize) -> Vec<Noise> {
        let shape = found.shape();
        let [right, found] = [right, found].map(Tensor::singles);
        let axis = match self {
            Self::Runs { batch, run }
                if found.len().is_multiple_of(samples * run) && !found.is_empty() =>
            {
                let turn = found.len() * batch / samples;
                let turns = right.chunks(turn).zip(found.chunks(turn));
                return turns.flat_map(|(a, b)| Noise::of_samples(a, b, batch, run)).collect();
            }
            Self::Axis(axis) if shape.get(axis) == Some(&samples) => Some(axis),
            _ => shape.iter().position(|&size| size == samples),
        };
        match axis.or(shape.iter().position(|size| size.is_multiple_of(samples))) {
            Some(axis) => {
                let run = shape[axis..].iter().product::<usize>() / samples;
                Noise::of_samples(&right, &found, samples, run)
            }
            None => vec![Noise::between(&right, &found); samples],
        }
    }
}
