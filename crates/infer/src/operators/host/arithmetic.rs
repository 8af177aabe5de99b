//! Arithmetic, comparisons and logic, element by element.

use std::cmp::Ordering;

use crate::Fallible;
use crate::operators::Call;
use crate::tensor::{Element, Fold, Number, Tensor, broadcast_shape};

/// A function of each element, which is exact for integers.
pub fn unary(
    call: &Call,
    of_reals: impl Fn(f64) -> f64,
    of_integers: impl Fn(i128) -> i128,
) -> Fallible<Tensor> {
    let input = call.input(0)?;
    if input.is_float() {
        return input.map(of_reals);
    }
    let results = input.integers().into_iter().map(of_integers);
    Tensor::of_integers(input.element(), input.shape(), results)
}

pub fn sign(x: f64) -> f64 {
    if x == 0.0 { 0.0 } else { x.signum() }
}

fn operands<'a>(call: &'a Call) -> Fallible<[&'a Tensor; 2]> {
    let (left, right) = (call.input(0)?, call.input(1)?);
    left.check_same_type(right)?;
    Ok([left, right])
}

/// `function` gives `None` for a division by zero.
fn zip_integers(
    operands: [&Tensor; 2],
    function: impl Fn(i128, i128) -> Option<i128>,
) -> Fallible<Tensor> {
    let [left, right] = Tensor::broadcast(operands)?;
    let results = left.integers().into_iter().zip(right.integers()).map(|(a, b)| function(a, b));
    let results: Vec<i128> = results.collect::<Option<_>>().ok_or("it divides an integer by 0")?;
    Tensor::of_integers(left.element(), left.shape(), results)
}

fn binary(
    operands: [&Tensor; 2],
    of_reals: impl Fn(f64, f64) -> f64,
    of_integers: impl Fn(i128, i128) -> Option<i128>,
) -> Fallible<Tensor> {
    match operands[0].is_float() {
        true => operands[0].zip(operands[1], of_reals),
        false => zip_integers(operands, of_integers),
    }
}

pub fn fold_pair(left: &Tensor, fold: Fold, right: &Tensor) -> Fallible<Tensor> {
    left.check_same_type(right)?;
    binary([left, right], |a, b| a.fold(fold, b), |a, b| Some(a.fold(fold, b)))
}

/// The sum, product, largest or least of all inputs.
pub fn fold_inputs(call: &Call, fold: Fold) -> Fallible<Tensor> {
    let mut others = call.all_inputs()?.into_iter().skip(1);
    others.try_fold(call.input(0)?.clone(), |so_far, next| fold_pair(&so_far, fold, next))
}

pub fn fold_two(call: &Call, fold: Fold) -> Fallible<Tensor> {
    fold_pair(call.input(0)?, fold, call.input(1)?)
}

pub fn mean(call: &Call) -> Fallible<Tensor> {
    fold_inputs(call, Fold::Sum)?.map(|sum| sum / call.inputs.len() as f64)
}

pub fn subtract(call: &Call) -> Fallible<Tensor> {
    binary(operands(call)?, |a, b| a - b, |a, b| Some(a - b))
}

pub fn divide(call: &Call) -> Fallible<Tensor> {
    binary(operands(call)?, |a, b| a / b, i128::checked_div)
}

/// The remainder has the sign of the divisor, or with `fmod` that of the dividend.
pub fn modulo(call: &Call) -> Fallible<Tensor> {
    if call.flag("fmod") {
        return binary(operands(call)?, |a, b| a % b, i128::checked_rem);
    }
    let of_reals = |a: f64, b: f64| match a % b {
        0.0 => 0.0_f64.copysign(b),
        rest if (rest < 0.0) != (b < 0.0) => rest + b,
        rest => rest,
    };
    binary(operands(call)?, of_reals, |a, b| Some((a.checked_rem(b)? + b) % b))
}

pub fn power(call: &Call) -> Fallible<Tensor> {
    let (base, exponent) = (call.input(0)?, call.input(1)?);
    if base.is_float() || exponent.is_float() {
        // Squares are the common case, and `powf` is slow.
        return base.zip(exponent, |a, b| if b == 2.0 { a * a } else { a.powf(b) });
    }
    zip_integers([base, exponent], |a, b| {
        let power = a.wrapping_pow(b.unsigned_abs().min(u32::MAX.into()) as u32);
        match b {
            0.. => Some(power),
            _ if a.abs() > 1 => Some(0),
            _ => 1_i128.checked_div(power),
        }
    })
}

/// For booleans too.
pub fn bitwise(call: &Call, function: fn(i128, i128) -> i128) -> Fallible<Tensor> {
    zip_integers(operands(call)?, |a, b| Some(function(a, b)))
}

/// A negative distance shifts every bit out, as one past the width does.
pub fn bit_shift(call: &Call) -> Fallible<Tensor> {
    let is_left = call.required("direction")?.text == b"LEFT";
    zip_integers(operands(call)?, |bits, distance| {
        let distance = if (0..64).contains(&distance) { distance } else { 64 };
        Some(if is_left { bits << distance } else { bits >> distance })
    })
}

/// No comparison with a NaN holds.
pub fn compare(call: &Call, holds: fn(Ordering) -> bool) -> Fallible<Tensor> {
    fn orders<N: Number>(left: &Tensor, right: &Tensor) -> Vec<Option<Ordering>> {
        N::read(left).iter().zip(&N::read(right)).map(|(a, b)| a.partial_cmp(b)).collect()
    }
    let [left, right] = Tensor::broadcast(operands(call)?)?;
    let orders = if left.is_float() { orders::<f64> } else { orders::<i128> }(&left, &right);
    Tensor::of_flags(left.shape(), orders.into_iter().map(|order| order.is_some_and(holds)))
}

pub fn equal(call: &Call) -> Fallible<Tensor> {
    if !call.input(0)?.is_text() {
        return compare(call, Ordering::is_eq);
    }
    let [left, right] = Tensor::broadcast(operands(call)?)?;
    Tensor::of_flags(left.shape(), left.texts().iter().zip(right.texts()).map(|(a, b)| a == b))
}

pub fn test_each(call: &Call, test: impl Fn(f64) -> bool) -> Fallible<Tensor> {
    let input = call.input(0)?;
    Tensor::of_flags(input.shape(), input.reals().into_iter().map(test))
}

pub fn is_infinite(call: &Call) -> Fallible<Tensor> {
    let [negative, positive] =
        ["detect_negative", "detect_positive"].map(|it| call.int(it, 1) != 0);
    test_each(call, |x| x.is_infinite() && if x < 0.0 { negative } else { positive })
}

/// `Where`.
pub fn choose(call: &Call) -> Fallible<Tensor> {
    let (flags, chosen, other) = (call.input(0)?, call.input(1)?, call.input(2)?);
    let shape = broadcast_shape(&broadcast_shape(flags.shape(), chosen.shape())?, other.shape())?;
    let flags = flags.broadcast_to(&shape)?.integers().into_iter().map(|flag| flag != 0);
    chosen.broadcast_to(&shape)?.or_else(&other.broadcast_to(&shape)?, flags)
}

pub fn cast(call: &Call) -> Fallible<Tensor> {
    cast_to(call.input(0)?, Element::of_onnx(call.required("to")?.int)?)
}

pub fn cast_like(call: &Call) -> Fallible<Tensor> {
    cast_to(call.input(0)?, call.input(1)?.element())
}

/// Half precision keeps its extra bits through a cast that changes nothing.
fn cast_to(tensor: &Tensor, element: Element) -> Fallible<Tensor> {
    if tensor.element() == element { Ok(tensor.clone()) } else { tensor.cast(element) }
}
