//! Activation functions, which the recurrent operators use too.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI};

use super::arithmetic::fold_pair;
use crate::Fallible;
use crate::operators::Call;
use crate::tensor::{Element, Fold, Number, Tensor};

pub fn sigmoid(x: f64) -> f64 {
    1.0 / (1.0 + (-x).exp())
}

/// In a form that large inputs do not overflow.
pub fn softplus(x: f64) -> f64 {
    x.max(0.0) + (-x.abs()).exp().ln_1p()
}

pub fn softsign(x: f64) -> f64 {
    x / (1.0 + x.abs())
}

pub fn mish(x: f64) -> f64 {
    x * softplus(x).tanh()
}

/// A function with up to two parameters, which ONNX calls alpha and beta.
#[derive(Debug, Clone, Copy)]
pub struct Activation {
    pub function: fn(x: f64, alpha: f64, beta: f64) -> f64,
    /// Those of the parameters that it has.
    pub defaults: &'static [f32],
}

impl Activation {
    pub fn named(name: &str) -> Fallible<Self> {
        let with = |defaults, function| Ok(Self { function, defaults });
        match name.to_lowercase().as_str() {
            "relu" => with(&[], |x, _, _| x.fold(Fold::Max, 0.0)),
            "tanh" => with(&[], |x, _, _| x.tanh()),
            "sigmoid" => with(&[], |x, _, _| sigmoid(x)),
            "softsign" => with(&[], |x, _, _| softsign(x)),
            "softplus" => with(&[], |x, _, _| softplus(x)),
            "leakyrelu" => with(&[0.01], |x, alpha, _| if x < 0.0 { alpha * x } else { x }),
            "thresholdedrelu" => with(&[1.0], |x, alpha, _| if x > alpha { x } else { 0.0 }),
            "elu" => with(&[1.0], |x, alpha, _| if x < 0.0 { alpha * x.exp_m1() } else { x }),
            "celu" => {
                with(&[1.0], |x, alpha, _| if x < 0.0 { alpha * (x / alpha).exp_m1() } else { x })
            }
            "swish" => with(&[1.0], |x, alpha, _| x * sigmoid(alpha * x)),
            "hardsigmoid" => with(&[0.2, 0.5], |x, alpha, beta| (alpha * x + beta).clamp(0.0, 1.0)),
            "scaledtanh" => with(&[1.0, 1.0], |x, alpha, beta| alpha * (beta * x).tanh()),
            "parametricsoftplus" => with(&[1.0, 1.0], |x, alpha, beta| alpha * softplus(beta * x)),
            _ => Err(format!("the activation {name:?} is not supported")),
        }
    }

    /// Alpha and beta, from the attributes of `call`.
    pub fn parameters(self, call: &Call) -> [f64; 2] {
        let default = |index: usize| self.defaults.get(index).copied().unwrap_or(0.0);
        [call.float("alpha", default(0)), call.float("beta", default(1))]
    }

    pub fn apply(self, call: &Call, tensor: &Tensor) -> Fallible<Tensor> {
        let [alpha, beta] = self.parameters(call);
        tensor.map(|x| (self.function)(x, alpha, beta))
    }
}

/// An operator that is the [`Activation`] of its name.
pub fn by_name(call: &Call) -> Fallible<Tensor> {
    Activation::named(&call.node.op_type)?.apply(call, call.input(0)?)
}

pub fn relu(call: &Call) -> Fallible<Tensor> {
    let input = call.input(0)?;
    if input.is_float() {
        return input.map(|x| if x < 0.0 { 0.0 } else { x });
    }
    fold_pair(input, Fold::Max, &Tensor::filled(input.element(), &[], 0.0)?)
}

pub fn prelu(call: &Call) -> Fallible<Tensor> {
    let input = call.input(0)?;
    let mut slopes = call.input(1)?.clone();
    // Before operator set 7 nothing broadcast, and a vector had a slope for each channel.
    if call.operator_set < 7 && slopes.rank() == 1 && slopes.len() > 1 && input.rank() > 1 {
        slopes = slopes.along(1, input)?;
    }
    let slopes = slopes.broadcast_to(input.shape())?;
    input.zip(&slopes, |x, slope| if x < 0.0 { slope * x } else { x })
}

/// The slope and the offset of the hard sigmoid by which `HardSwish` multiplies its input.
pub const HARD_SWISH_GATE: [f64; 2] = [1.0 / 6.0, 0.5];

pub fn hard_swish(call: &Call) -> Fallible<Tensor> {
    let [slope, offset] = HARD_SWISH_GATE;
    call.input(0)?.map(|x| x * (x * slope + offset).clamp(0.0, 1.0))
}

pub fn selu(call: &Call) -> Fallible<Tensor> {
    let (alpha, gamma) = (call.float("alpha", 1.673_263_2), call.float("gamma", 1.050_701));
    call.input(0)?.map(|x| gamma * if x > 0.0 { x } else { alpha * x.exp_m1() })
}

pub fn gelu(call: &Call) -> Fallible<Tensor> {
    let input = call.input(0)?;
    if call.text("approximate", "none") == "tanh" {
        let argument = |x: f64| FRAC_2_PI.sqrt() * (x + 0.044715 * x.powi(3));
        return input.map(|x| x * sigmoid(2.0 * argument(x)));
    }
    input.map(|x| 0.5 * x * libm::erfc(-x * FRAC_1_SQRT_2))
}

pub fn shrink(call: &Call) -> Fallible<Tensor> {
    let (bias, threshold) = (call.float("bias", 0.0), call.float("lambd", 0.5));
    call.input(0)?.map(|x| match x {
        _ if x < -threshold => x + bias,
        _ if x > threshold => x - bias,
        _ => 0.0,
    })
}

/// The lower and the upper bound of a `Clip`. Before operator set 11 they were attributes.
pub fn clip_bounds(call: &Call) -> Fallible<[Option<Tensor>; 2]> {
    let element = call.input(0)?.element();
    let bound = |name, index| match (call.optional(index), call.attribute(name)) {
        (Some(bound), _) => bound.reshape(&[]).map(Some),
        (None, Some(bound)) => Tensor::filled(element, &[], bound.float.into()).map(Some),
        (None, None) => Ok(None),
    };
    Ok([bound("min", 1)?, bound("max", 2)?])
}

/// Where the bounds cross, the upper one wins.
pub fn clip(call: &Call) -> Fallible<Tensor> {
    let mut clipped = call.input(0)?.clone();
    for (bound, fold) in clip_bounds(call)?.into_iter().zip([Fold::Max, Fold::Min]) {
        if let Some(bound) = bound {
            clipped = fold_pair(&clipped, fold, &bound)?;
        }
    }
    Ok(clipped)
}

/// It keeps every element, as it does outside training.
pub fn dropout(call: &Call) -> Fallible<Vec<Tensor>> {
    if call.scalar_or(2, 0.0)? != 0.0 && call.scalar_or(1, 0.5)? != 0.0 {
        return Err("its training mode is not supported; export the model after eval()".into());
    }
    let input = call.input(0)?;
    let element = if call.operator_set < 10 { input.element() } else { Element::Bool };
    Ok(vec![input.clone(), Tensor::filled(element, input.shape(), 1.0)?])
}
