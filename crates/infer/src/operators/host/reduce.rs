//! Reductions and running totals along axes.

use crate::Fallible;
use crate::operators::Call;
use crate::tensor::{Fold, Number, Tensor};

/// Drops `axes`, which have the size 1, unless the node keeps them.
pub fn drop_axes(call: &Call, reduced: Tensor, axes: &[usize]) -> Fallible<Tensor> {
    if call.int("keepdims", 1) != 0 {
        return Ok(reduced);
    }
    let kept = (0..reduced.rank()).filter(|axis| !axes.contains(axis));
    reduced.reshape(&kept.map(|axis| reduced.shape()[axis]).collect::<Vec<_>>())
}

/// The axes along which a `Reduce` operator works.
pub fn axes(call: &Call) -> Fallible<Vec<usize>> {
    let input = call.input(0)?;
    let mut axes = input.axes(&call.list("axes", 1)?.unwrap_or_default())?;
    if axes.is_empty() && !call.flag("noop_with_empty_axes") {
        axes.extend(0..input.rank());
    }
    Ok(axes)
}

/// A `Reduce` operator that makes one number of each lane.
pub fn by<N: Number>(call: &Call, reduce: impl Fn(&[N]) -> N) -> Fallible<Tensor> {
    let axes = axes(call)?;
    drop_axes(call, call.input(0)?.reduce(&axes, reduce)?, &axes)
}

pub fn fold(call: &Call, fold: Fold) -> Fallible<Tensor> {
    fn fold_as<N: Number>(call: &Call, fold: Fold) -> Fallible<Tensor> {
        let identity = N::identity(fold, call.input(0)?.element());
        by(call, |lane: &[N]| lane.iter().fold(identity, |so_far, &next| so_far.fold(fold, next)))
    }
    if call.input(0)?.is_float() { fold_as::<f64>(call, fold) } else { fold_as::<i128>(call, fold) }
}

pub fn largest(lane: &[f64]) -> f64 {
    lane.iter().fold(f64::NEG_INFINITY, |so_far, &next| so_far.fold(Fold::Max, next))
}

pub fn mean(lane: &[f64]) -> f64 {
    lane.iter().sum::<f64>() / lane.len() as f64
}

pub fn sum_of_squares(lane: &[f64]) -> f64 {
    lane.iter().map(|x| x * x).sum()
}

pub fn norm(lane: &[f64], order: i64) -> f64 {
    match order {
        1 => lane.iter().map(|x| x.abs()).sum(),
        2 => sum_of_squares(lane).sqrt(),
        _ => lane.iter().map(|x| x.abs().powf(order as f64)).sum::<f64>().powf(1.0 / order as f64),
    }
}

/// With the largest taken out first, so that no exponential overflows.
pub fn log_sum_exp(lane: &[f64]) -> f64 {
    match largest(lane) {
        largest if largest.is_infinite() => largest,
        largest => largest + lane.iter().map(|x| (x - largest).exp()).sum::<f64>().ln(),
    }
}

/// `CumSum` and `CumProd`.
pub fn running(call: &Call, fold: Fold) -> Fallible<Tensor> {
    fn run_as<N: Number>(call: &Call, fold: Fold) -> Fallible<Tensor> {
        let input = call.input(0)?;
        let axis = input.axis(call.input(1)?.scalar()? as i64)?;
        let (is_exclusive, is_reversed) = (call.flag("exclusive"), call.flag("reverse"));
        input.map_lanes(&[axis], |lane: &mut [N]| {
            let mut total = N::identity(fold, input.element());
            for step in 0..lane.len() {
                let at = if is_reversed { lane.len() - 1 - step } else { step };
                let before = total;
                total = total.fold(fold, lane[at]);
                lane[at] = if is_exclusive { before } else { total };
            }
        })
    }
    if call.input(0)?.is_float() { run_as::<f64>(call, fold) } else { run_as::<i128>(call, fold) }
}
