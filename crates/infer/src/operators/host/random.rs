//! Random numbers. A node draws the same ones in every pass, so that the accelerator's pass can be
//! held to the one in float. They are not those of any other runtime.

use std::f64::consts::TAU;

use fastrand::Rng;

use super::normalise::softmax_lane;
use crate::Fallible;
use crate::operators::Call;
use crate::operators::call::positive;
use crate::tensor::{Element, Tensor, count, shape_of};

fn generator(call: &Call) -> Rng {
    let mut name = flate2::Crc::new();
    name.update(call.name.as_bytes());
    let seed = call.attribute("seed").map_or(name.sum(), |seed| seed.float.to_bits());
    Rng::with_seed(seed.into())
}

/// In the shape and type of its input, or of its attributes if it has none.
fn draw(call: &Call, number: impl Fn(&mut Rng) -> f64) -> Fallible<Tensor> {
    let (shape, element) = match call.optional(0) {
        Some(model) => (model.shape().to_vec(), model.element()),
        None => (shape_of(&call.required("shape")?.ints)?, Element::Float32),
    };
    let mut generator = generator(call);
    let numbers = (0..count(&shape)?).map(|_| number(&mut generator));
    Tensor::of_reals(call.element("dtype", element)?, &shape, numbers)
}

pub fn uniform(call: &Call) -> Fallible<Tensor> {
    let (low, high) = (call.float("low", 0.0), call.float("high", 1.0));
    draw(call, |generator| low + (high - low) * f64::from(generator.f32()))
}

/// By the method of Box and Muller.
pub fn normal(call: &Call) -> Fallible<Tensor> {
    let (mean, deviation) = (call.float("mean", 0.0), call.float("scale", 1.0));
    draw(call, |generator| {
        let radius = (-2.0 * (1.0 - generator.f64()).ln()).sqrt();
        mean + deviation * radius * (TAU * generator.f64()).cos()
    })
}

pub fn multinomial(call: &Call) -> Fallible<Tensor> {
    let input = call.input(0)?;
    let &[batch, classes @ (1..)] = input.shape() else { return Err("it needs a matrix".into()) };
    let draws = positive("sample_size", call.int("sample_size", 1) as f64)?;
    let mut chosen = Vec::with_capacity(count(&[batch, draws])?);
    let mut generator = generator(call);
    for chances in input.reals().chunks_mut(classes) {
        softmax_lane(chances);
        for _ in 0..draws {
            let mut rest = generator.f64();
            let class = chances.iter().position(|chance| {
                rest -= chance;
                rest < 0.0
            });
            chosen.push(class.unwrap_or(classes - 1) as i128);
        }
    }
    Tensor::of_integers(call.element("dtype", Element::Int32)?, &[batch, draws], chosen)
}
