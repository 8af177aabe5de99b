//! Work on lanes: the elements that differ only along some axes.

use super::{Number, Tensor};
use crate::Fallible;

impl Tensor {
    /// The order of the axes that puts `axes` last, so that each lane lies in one piece.
    fn lane_order(&self, axes: &[usize]) -> Vec<usize> {
        (0..self.rank()).filter(|axis| !axes.contains(axis)).chain(axes.iter().copied()).collect()
    }

    fn lane_length(&self, axes: &[usize]) -> usize {
        axes.iter().map(|&axis| self.shape[axis]).product()
    }

    /// Changes each lane in place.
    pub fn map_lanes<N: Number>(
        &self,
        axes: &[usize],
        change: impl Fn(&mut [N]),
    ) -> Fallible<Self> {
        let order = self.lane_order(axes);
        let moved = self.transpose(&order)?;
        let mut numbers = N::read(&moved);
        numbers.chunks_mut(self.lane_length(axes).max(1)).for_each(change);
        let mut back: Vec<usize> = (0..order.len()).collect();
        back.sort_by_key(|&place| order[place]);
        N::tensor(self.element, &moved.shape, numbers)?.transpose(&back)
    }

    /// One result for each lane, and their shape, in which `axes` have the size 1.
    pub fn of_each_lane<N: Number, T>(
        &self,
        axes: &[usize],
        result: impl Fn(&[N]) -> T,
    ) -> Fallible<(Vec<usize>, Vec<T>)> {
        let numbers = N::read(&self.transpose(&self.lane_order(axes))?);
        let mut shape = self.shape.clone();
        axes.iter().for_each(|&axis| shape[axis] = 1);
        let length = self.lane_length(axes);
        let lanes =
            (0..shape.iter().product()).map(|lane: usize| &numbers[lane * length..][..length]);
        let results = lanes.map(result).collect();
        Ok((shape, results))
    }

    /// Makes one number of each lane. `axes` are left with the size 1.
    pub fn reduce<N: Number>(&self, axes: &[usize], reduce: impl Fn(&[N]) -> N) -> Fallible<Self> {
        let (shape, numbers) = self.of_each_lane(axes, reduce)?;
        N::tensor(self.element, &shape, numbers)
    }
}
