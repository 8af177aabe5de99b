//! Softmax and the normalisations.

use super::reduce::{largest, mean, norm, sum_of_squares};
use crate::Fallible;
use crate::operators::Call;
use crate::tensor::{Element, Tensor};

pub fn softmax_lane(lane: &mut [f64]) {
    let largest = largest(lane);
    lane.iter_mut().for_each(|x| *x = (*x - largest).exp());
    let sum: f64 = lane.iter().sum();
    lane.iter_mut().for_each(|x| *x /= sum);
}

pub fn log_softmax_lane(lane: &mut [f64]) {
    let largest = largest(lane);
    let log_of_sum = lane.iter().map(|x| (x - largest).exp()).sum::<f64>().ln();
    lane.iter_mut().for_each(|x| *x = *x - largest - log_of_sum);
}

pub fn hardmax_lane(lane: &mut [f64]) {
    let largest = largest(lane);
    let first = lane.iter().position(|&x| x == largest || x.is_nan());
    lane.iter_mut().enumerate().for_each(|(at, x)| *x = (Some(at) == first).into());
}

/// The axes of a `Softmax`, `LogSoftmax` or `Hardmax`.
pub fn class_axes(call: &Call) -> Fallible<Vec<usize>> {
    classes_from(call, call.int("axis", if call.operator_set < 13 { 1 } else { -1 }))
}

/// Before operator set 13, the classes took in all the axes that follow theirs.
pub fn classes_from(call: &Call, axis: i64) -> Fallible<Vec<usize>> {
    let input = call.input(0)?;
    let first = input.axis(axis)?;
    Ok(if call.operator_set < 13 { (first..input.rank()).collect() } else { vec![first] })
}

pub fn over_classes(call: &Call, change: fn(&mut [f64])) -> Fallible<Tensor> {
    call.input(0)?.map_lanes(&class_axes(call)?, change)
}

fn variance(lane: &[f64]) -> f64 {
    let mean = mean(lane);
    lane.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / lane.len() as f64
}

fn epsilon(call: &Call) -> f64 {
    call.float("epsilon", 1e-5)
}

/// Gives each lane a mean of 0, and divides it by `deviation(variance)`.
fn standardise(input: &Tensor, axes: &[usize], deviation: impl Fn(f64) -> f64) -> Fallible<Tensor> {
    input.map_lanes(axes, |lane| {
        let (mean, gain) = (mean(lane), deviation(variance(lane)).recip());
        lane.iter_mut().for_each(|x| *x = (*x - mean) * gain);
    })
}

fn scale_and_shift(input: &Tensor, scale: &Tensor, shift: Option<&Tensor>) -> Fallible<Tensor> {
    let scaled = input.zip(&scale.broadcast_to(input.shape())?, |x, scale| x * scale)?;
    let Some(shift) = shift else { return Ok(scaled) };
    scaled.zip(&shift.broadcast_to(input.shape())?, |x, shift| x + shift)
}

/// With the second and third input as the scale and the shift of each place along axis 1.
fn by_channel(call: &Call, input: &Tensor) -> Fallible<Tensor> {
    let (scale, shift) = (call.input(1)?.along(1, input)?, call.input(2)?.along(1, input)?);
    scale_and_shift(input, &scale, Some(&shift))
}

/// The gain and the offset of each channel that a `BatchNormalization` comes to.
pub fn batch_terms(call: &Call) -> Fallible<[Tensor; 2]> {
    call.refuse_flag("training_mode")?;
    if call.int("spatial", 1) == 0 {
        return Err("the attribute spatial must be 1".into());
    }
    let input = call.input(0)?;
    let term = |index| call.input(index)?.along(1, input)?.cast(Element::Float64);
    let epsilon = epsilon(call);
    let gain = term(1)?.zip(&term(4)?, |scale, variance| scale / (variance + epsilon).sqrt())?;
    let scaled_mean = term(3)?.zip(&gain, |mean, gain| mean * gain)?;
    Ok([gain, term(2)?.zip(&scaled_mean, |shift, mean| shift - mean)?])
}

pub fn batch(call: &Call) -> Fallible<Tensor> {
    let input = call.input(0)?;
    let [gain, offset] = batch_terms(call)?.map(|term| term.cast(input.element().widened()));
    scale_and_shift(input, &gain?, Some(&offset?))
}

pub fn instance(call: &Call) -> Fallible<Tensor> {
    let input = call.input(0)?;
    let plane: Vec<usize> = (input.axis(2)?..input.rank()).collect();
    by_channel(call, &standardise(input, &plane, |variance| (variance + epsilon(call)).sqrt())?)
}

pub fn group(call: &Call) -> Fallible<Tensor> {
    let (input, groups) = (call.input(0)?, call.positive("num_groups")?);
    let shape = input.shape();
    let channels = shape[input.axis(1)?];
    if channels % groups != 0 {
        return Err(format!("{groups} groups do not divide {channels} channels"));
    }
    let rest = shape[1..].iter().product::<usize>() / groups;
    let grouped = input.reshape(&[shape[0], groups, rest])?;
    let standard = standardise(&grouped, &[2], |variance| (variance + epsilon(call)).sqrt())?;
    // Before operator set 21, each group had one scale and one shift.
    match call.operator_set {
        ..21 => by_channel(call, &standard)?.reshape(shape),
        _ => by_channel(call, &standard.reshape(shape)?),
    }
}

fn last_axes(call: &Call) -> Fallible<Vec<usize>> {
    let input = call.input(0)?;
    Ok((input.axis(call.int("axis", -1))?..input.rank()).collect())
}

/// The result, and if they are wanted the means and the inverse deviations.
pub fn layer(call: &Call) -> Fallible<Vec<Tensor>> {
    let (input, axes, epsilon) = (call.input(0)?, last_axes(call)?, epsilon(call));
    let deviation = |variance: f64| (variance + epsilon).sqrt();
    let standard = standardise(input, &axes, deviation)?;
    let mut outputs = vec![scale_and_shift(&standard, call.input(1)?, call.optional(2))?];
    if call.wants_output(1) || call.wants_output(2) {
        let element = call.element("stash_type", Element::Float32)?;
        outputs.push(input.reduce(&axes, mean)?.cast(element)?);
        outputs.push(input.reduce(&axes, |lane| deviation(variance(lane)).recip())?.cast(element)?);
    }
    Ok(outputs)
}

pub fn root_mean_square(call: &Call) -> Fallible<Tensor> {
    let (scale, epsilon) = (call.input(1)?, epsilon(call));
    let unit = call.input(0)?.map_lanes(&last_axes(call)?, |lane| {
        let gain = (sum_of_squares(lane) / lane.len() as f64 + epsilon).sqrt().recip();
        lane.iter_mut().for_each(|x| *x *= gain);
    })?;
    // The result has the type of the scale.
    scale.broadcast_to(unit.shape())?.zip(&unit, |scale, x| scale * x)
}

pub fn mean_variance(call: &Call) -> Fallible<Tensor> {
    let input = call.input(0)?;
    let axes = match call.attribute("axes").map(|axes| &axes.ints[..]) {
        None => input.axes(&[0, 2, 3])?,
        Some([]) => (0..input.rank()).collect(),
        Some(axes) => input.axes(axes)?,
    };
    let epsilon = call.float("epsilon", 1e-9);
    standardise(input, &axes, |variance| variance.sqrt() + epsilon)
}

/// `LpNormalization`. A lane of zeros stays so.
pub fn to_unit_norm(call: &Call) -> Fallible<Tensor> {
    let (input, order) = (call.input(0)?, call.int("p", 2));
    if !(1..=2).contains(&order) {
        return Err(format!("p is {order}, and must be 1 or 2"));
    }
    input.map_lanes(&[input.axis(call.int("axis", -1))?], |lane| {
        let norm = norm(lane, order);
        lane.iter_mut().for_each(|x| *x = if norm == 0.0 { 0.0 } else { *x / norm });
    })
}

/// `LRN`.
pub fn local_response(call: &Call) -> Fallible<Tensor> {
    let (input, size) = (call.input(0)?, call.positive("size")?);
    let gain = call.float("alpha", 1e-4) / size as f64;
    let (bias, exponent) = (call.float("bias", 1.0), call.float("beta", 0.75));
    input.map_lanes(&[input.axis(1)?], |lane: &mut [f64]| {
        let channels = lane.to_vec();
        for (at, x) in lane.iter_mut().enumerate() {
            let near = at.saturating_sub((size - 1) / 2)..channels.len().min(at + size / 2 + 1);
            *x /= (bias + gain * sum_of_squares(&channels[near])).powf(exponent);
        }
    })
}
