//! Operators that find elements, and give their indices.

use std::cmp::Ordering;

use super::reduce::drop_axes;
use crate::Fallible;
use crate::operators::Call;
use crate::tensor::{Element, Number, Tensor, coordinates};

/// A total order, in which a NaN is the largest.
fn order<N: Number>(a: N, b: N) -> Ordering {
    let is_nan = |number: N| number.partial_cmp(&number).is_none();
    a.partial_cmp(&b).unwrap_or_else(|| is_nan(a).cmp(&is_nan(b)))
}

/// How the best elements of a lane are picked.
struct Ranking {
    wanted: usize,
    prefers_largest: bool,
    /// Among equal elements.
    prefers_last: bool,
}

impl Ranking {
    fn best<N: Number>(&self, lane: &[N]) -> Vec<usize> {
        let better_first = |&a: &usize, &b: &usize| {
            let by_value = order(lane[a], lane[b]);
            let by_value = if self.prefers_largest { by_value.reverse() } else { by_value };
            by_value.then(if self.prefers_last { b.cmp(&a) } else { a.cmp(&b) })
        };
        let mut places: Vec<usize> = (0..lane.len()).collect();
        if self.wanted < places.len() {
            places.select_nth_unstable_by(self.wanted, better_first);
        }
        let mut best = places[..self.wanted].to_vec();
        best.sort_by(better_first);
        best
    }

    /// The elements and their indices, best first.
    fn apply(&self, input: &Tensor, axis: usize) -> Fallible<[Tensor; 2]> {
        let size = input.shape()[axis];
        if self.wanted > size {
            return Err(format!("an axis of size {size} does not have {} elements", self.wanted));
        }
        let last = input.rank() - 1;
        let moved = input.move_axis(axis, last)?;
        let (mut shape, lanes) = match input.is_float() {
            true => moved.of_each_lane(&[last], |lane: &[f64]| self.best(lane))?,
            false => moved.of_each_lane(&[last], |lane: &[i128]| self.best(lane))?,
        };
        shape[last] = self.wanted;
        let in_whole = lanes
            .iter()
            .enumerate()
            .flat_map(|(lane, places)| places.iter().map(move |place| lane * size + place));
        let elements = moved.pick(&shape, &in_whole.collect::<Vec<_>>())?;
        let indices = Tensor::of_indices(&shape, lanes.into_iter().flatten())?;
        Ok([elements.move_axis(last, axis)?, indices.move_axis(last, axis)?])
    }
}

/// `ArgMax` and `ArgMin`.
pub fn index_of_best(call: &Call, prefers_largest: bool) -> Fallible<Tensor> {
    let input = call.input(0)?;
    let axis = input.axis(call.int("axis", 0))?;
    let ranking =
        Ranking { wanted: 1, prefers_largest, prefers_last: call.flag("select_last_index") };
    let [_, indices] = ranking.apply(input, axis)?;
    drop_axes(call, indices, &[axis])
}

/// It sorts even where it need not.
pub fn top_k(call: &Call) -> Fallible<Vec<Tensor>> {
    let input = call.input(0)?;
    // Before operator set 10, k was an attribute.
    let wanted = match call.optional(1) {
        Some(wanted) => wanted.scalar()? as i64,
        None => call.required("k")?.int,
    };
    let ranking = Ranking {
        wanted: wanted
            .try_into()
            .map_err(|_| format!("k is {wanted}, and must not be negative"))?,
        prefers_largest: call.int("largest", 1) != 0,
        prefers_last: false,
    };
    Ok(ranking.apply(input, input.axis(call.int("axis", -1))?)?.into())
}

pub fn non_zero(call: &Call) -> Fallible<Tensor> {
    let input = call.input(0)?;
    // ONNX Runtime takes a scalar for a vector of one.
    let shape = if input.rank() == 0 { &[1] } else { input.shape() };
    let flags = input.cast(Element::Bool)?.integers();
    let found: Vec<usize> = (0..flags.len()).filter(|&at| flags[at] != 0).collect();
    let indices = found.iter().flat_map(|&at| coordinates(at, shape));
    Tensor::of_indices(&[found.len(), shape.len()], indices)?.transpose(&[1, 0])
}
