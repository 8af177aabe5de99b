//! The steps of pools. One fills the output, and the next takes each input into it.

use pebblesim_host::network::{Operation, Point};

use super::builder::{Builder, Operand};
use crate::Fallible;
use crate::operators::Call;
use crate::operators::host::{pool, reduce};

/// An output, one of its inputs, and its place among the divisors of an average.
type Tap = [usize; 3];

fn add_steps(
    builder: &mut Builder,
    call: &Call,
    result: &Operand,
    divisors: impl IntoIterator<Item = usize>,
    taps: impl Iterator<Item = Tap>,
) -> Fallible<()> {
    let input = Some(builder.operand(call.value(0)?)?.buffer);
    let so_far = Some(result.buffer);
    if call.node.op_type.contains("Max") {
        let lowest = builder.number("lowest", f64::NEG_INFINITY);
        builder.multiply_add(result, [None, None, Some(&lowest)])?;
        let points = taps.map(|[output, input, _]| -> Point { [output, input, 0, output] });
        builder.step(Operation::Larger, result.buffer, [input, None, so_far], points);
    } else {
        let shares = divisors.into_iter().map(|divisor| 1.0 / divisor as f64);
        let shares = Some(builder.list("shares", shares).buffer);
        builder.multiply_add(result, [None; 3])?;
        let points = taps.map(|[output, input, share]| -> Point { [output, input, share, output] });
        builder.step(Operation::MultiplyAdd, result.buffer, [input, shares, so_far], points);
    }
    Ok(())
}

/// `MaxPool` and `AveragePool`.
pub fn windows(builder: &mut Builder, call: &Call, result: &Operand) -> Fallible<()> {
    let windows = pool::Windows::of(call)?;
    let positions: usize = result.shape[2..].iter().product();
    let planes = result.shape[0] * result.shape[1];
    let plane: usize = call.input(0)?.shape()[2..].iter().product();
    let (places, divisors): (Vec<_>, Vec<_>) =
        (0..positions).map(|position| windows.places(position)).unzip();
    // With one tap of all the windows after another, neighbours are equally far apart.
    let most_taps = places.iter().map(Vec::len).max().unwrap_or(0);
    let tap_of = |tap: usize, output: usize| {
        let position = output % positions;
        Some([output, output / positions * plane + places[position].get(tap)?, position])
    };
    let outputs = 0..planes * positions;
    let taps = (0..most_taps).flat_map(|tap| outputs.clone().filter_map(move |it| tap_of(tap, it)));
    add_steps(builder, call, result, divisors, taps)
}

/// The global pools, and the reductions that exporters write for them.
pub fn whole_axes(builder: &mut Builder, call: &Call, result: &Operand) -> Fallible<()> {
    let input = call.input(0)?;
    let axes = match call.node.op_type.starts_with("Global") {
        true => (2..input.rank()).collect(),
        false => reduce::axes(call)?,
    };
    let mut shape = input.shape().to_vec();
    let count = axes.into_iter().map(|axis| std::mem::replace(&mut shape[axis], 1)).product();
    let outputs = Operand { shape, ..*result }.spread_over(input.shape())?;
    let taps = outputs.into_iter().enumerate().map(|(input, output)| [output, input, 0]);
    add_steps(builder, call, result, [count], taps)
}
