//! Fourier transforms, and the windows and filters that go with them. The last axis of a signal
//! holds a real number, or the two parts of a complex one.

use std::f64::consts::TAU;

use rustfft::num_complex::Complex64;
use rustfft::{FftDirection, FftPlanner};

use crate::Fallible;
use crate::operators::Call;
use crate::operators::call::positive;
use crate::tensor::{Element, Tensor, count};

/// A transform along the last axis but one.
struct Transform {
    /// The signal is cut or filled with zeros to this length.
    length: usize,
    is_inverse: bool,
    /// The spectrum, whether it is the result or the input, is only the first half.
    is_one_sided: bool,
}

impl Transform {
    fn apply(&self, signal: &Tensor) -> Fallible<Tensor> {
        let Self { length, is_inverse, is_one_sided } = *self;
        let &[ref outer @ .., given @ (1..), parts @ (1 | 2)] = signal.shape() else {
            return Err(format!("{:?} is no real or complex signal", signal.shape()));
        };
        let kept = match (is_one_sided, is_inverse) {
            (true, true) => [length, 1],
            (true, false) => [length / 2 + 1, 2],
            (false, _) => [length, 2],
        };
        let shape = [outer, &kept].concat();
        let mut outputs = Vec::with_capacity(count(&shape)?);
        let (direction, gain) = match is_inverse {
            true => (FftDirection::Inverse, 1.0 / length as f64),
            false => (FftDirection::Forward, 1.0),
        };
        let fft = FftPlanner::new().plan_fft(length, direction);
        for lane in signal.reals().chunks(given * parts) {
            let complex = |parts: &[f64]| Complex64::new(parts[0], *parts.get(1).unwrap_or(&0.0));
            let mut numbers: Vec<Complex64> = lane.chunks(parts).map(complex).collect();
            numbers.resize(length, Complex64::ZERO);
            if is_one_sided && is_inverse {
                (length / 2 + 1..length).for_each(|at| numbers[at] = numbers[length - at].conj());
            }
            fft.process(&mut numbers);
            for number in &numbers[..kept[0]] {
                outputs.extend(&[number.re * gain, number.im * gain][..kept[1]]);
            }
        }
        Tensor::of_reals(signal.element(), &shape, outputs)
    }
}

pub fn dft(call: &Call) -> Fallible<Tensor> {
    let signal = call.input(0)?;
    // Before operator set 20 the axis was an attribute, with another default.
    let axis = match call.operator_set {
        ..20 => signal.axis(call.int("axis", 1))?,
        _ => signal.axis(call.scalar_or(2, -2.0)? as i64)?,
    };
    let place = signal.axis(-2)?;
    if axis > place {
        return Err("its last axis holds the parts of a number, and cannot be transformed".into());
    }
    let (is_inverse, is_one_sided) = (call.flag("inverse"), call.flag("onesided"));
    let given = signal.shape()[axis] as f64;
    let usual = if is_inverse && is_one_sided { 2.0 * (given - 1.0) } else { given };
    let length = positive("its length", call.scalar_or(1, usual)?)?;
    let transform = Transform { length, is_inverse, is_one_sided };
    transform.apply(&signal.move_axis(axis, place)?)?.move_axis(place, axis)
}

pub fn stft(call: &Call) -> Fallible<Tensor> {
    let signal = call.input(0)?;
    let (batch, samples, parts) = match *signal.shape() {
        [batch, samples] => (batch, samples, 1),
        [batch, samples, parts] => (batch, samples, parts),
        _ => return Err(format!("{:?} is no batch of signals", signal.shape())),
    };
    let step = positive("its step", call.input(1)?.scalar()?)?;
    let usual = call.optional(2).map_or(samples, Tensor::len);
    let length = positive("its frame's length", call.scalar_or(3, usual as f64)?)?;
    let spare = samples.checked_sub(length).ok_or("its signal is shorter than a frame")?;
    let strides = [samples * parts, step * parts, parts, 1];
    let shape = [batch, spare / step + 1, length, parts];
    let mut frames = signal.arrange(&shape, |axis, at| strides[axis] * at)?;
    if let Some(window) = call.optional(2) {
        frames = frames.zip(&window.reshape(&[length, 1])?, |x, weight| x * weight)?;
    }
    Transform { length, is_inverse: false, is_one_sided: call.int("onesided", 1) != 0 }
        .apply(&frames)
}

/// A window that is a sum of cosines, with these weights for the first harmonics.
pub fn window(call: &Call, weights: &[f64]) -> Fallible<Tensor> {
    let size = positive("its size", call.input(0)?.scalar()?)?;
    let period = if call.int("periodic", 1) != 0 { size } else { size - 1 };
    let value = |at: usize| {
        let angle = TAU * at as f64 / period as f64;
        (0..).zip(weights).map(|(order, weight)| weight * (f64::from(order) * angle).cos()).sum()
    };
    Tensor::of_reals(
        call.element("output_datatype", Element::Float32)?,
        &[size],
        (0..size).map(value),
    )
}

pub fn hamming_window(call: &Call) -> Fallible<Tensor> {
    match call.operator_set {
        ..29 => window(call, &[25.0 / 46.0, -21.0 / 46.0]),
        _ => window(call, &[call.float("alpha", 0.54), -call.float("beta", 0.46)]),
    }
}

/// Triangular filters whose corners lie evenly on the mel scale, rounded down to bins.
pub fn mel_weights(call: &Call) -> Fallible<Tensor> {
    let number = |index| call.input(index)?.scalar();
    let filters = positive("its number of filters", number(0)?)?;
    let length = positive("its length", number(1)?)?;
    let rate = positive("its rate", number(2)?)? as f64;
    let [low, high] = [number(3)?, number(4)?].map(|hertz| (hertz / 700.0).ln_1p());
    let corner = |index: usize| {
        let hertz = 700.0 * (low + (high - low) * index as f64 / (filters + 2) as f64).exp_m1();
        ((length + 1) as f64 * hertz / rate).floor()
    };
    let shape = [length / 2 + 1, filters];
    let weights = (0..count(&shape)?).map(|at| {
        let [left, centre, right] = [0, 1, 2].map(|next| corner(at % filters + next));
        match (at / filters) as f64 {
            bin if bin == centre => 1.0,
            bin if bin < centre => ((bin - left) / (centre - left)).max(0.0),
            bin => ((right - bin) / (right - centre)).max(0.0),
        }
    });
    Tensor::of_reals(call.element("output_datatype", Element::Float32)?, &shape, weights)
}

/// `RotaryEmbedding` turns pairs of each head's first elements by angles that the position gives.
pub fn rotary_embedding(call: &Call) -> Fallible<Tensor> {
    let input = call.input(0)?;
    let by_token = match *input.shape() {
        [_, _, _, _] => input.move_axis(1, 2)?,
        [batch, length, all] => {
            let heads = call.positive("num_heads")?;
            input.reshape(&[batch, length, heads, all / heads])?
        }
        _ => return Err(format!("it needs 3 or 4 axes, and has {:?}", input.shape())),
    };
    let [batch, length, heads, width] = [0, 1, 2, 3].map(|axis| by_token.shape()[axis]);
    let turned = match call.int("rotary_embedding_dim", 0) {
        0 => width,
        given => positive("rotary_embedding_dim", given as f64)?,
    };
    if turned > width || turned % 2 != 0 || turned == 0 {
        return Err(format!("it cannot turn {turned} of a head's {width} elements"));
    }
    let pairs = turned / 2;
    let [cosines, sines] = [1, 2].map(|index| {
        let mut table = call.input(index)?.clone();
        if let Some(positions) = call.optional(3) {
            table =
                super::gather::gather(&call.with_inputs([Some(table), Some(positions.clone())]))?;
        }
        Fallible::Ok(table.broadcast_to(&[batch, length, pairs])?.reals())
    });
    let (cosines, sines) = (cosines?, sines?);
    let is_interleaved = call.flag("interleaved");
    let mut numbers = by_token.reals();
    for (index, head) in numbers.chunks_mut(width).enumerate() {
        for pair in 0..pairs {
            let (a, b) =
                if is_interleaved { (2 * pair, 2 * pair + 1) } else { (pair, pair + pairs) };
            let angle = index / heads * pairs + pair;
            let result =
                Complex64::new(head[a], head[b]) * Complex64::new(cosines[angle], sines[angle]);
            (head[a], head[b]) = (result.re, result.im);
        }
    }
    let result = Tensor::of_reals(input.element(), by_token.shape(), numbers)?;
    if input.rank() == 4 { result.move_axis(2, 1) } else { result.reshape(input.shape()) }
}
