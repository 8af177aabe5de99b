//! Integers at the ends of their range, in place of a quantised model's own.
//!
//! Such a model has no range for a tensor that it leaves in float, or for the sums of a product that
//! is not exact. Passes on these integers show how large those can be, whatever the samples are.

use pebblesim_workload::QuantisedForm;

use crate::Fallible;
use crate::operators::{Call, Origin, Value};
use crate::tensor::Tensor;
use crate::trace::is_signed_byte;

#[derive(Debug, Clone, Copy)]
pub enum Extremes {
    Least,
    Most,
    /// Either, at random.
    Mixed,
}

impl Extremes {
    pub const ALL: [Self; 3] = [Self::Least, Self::Most, Self::Mixed];

    /// The same call on such integers, if it is a quantised operator whose scales are fixed.
    pub fn call<'a>(self, call: &Call<'a>) -> Fallible<Option<Call<'a>>> {
        let is_activation = |value: &&mut Value| value.origin == Origin::Activation;
        if QuantisedForm::of(&call.node.op_type).is_none() {
            return Ok(None);
        }
        let mut inputs = call.inputs.clone();
        // The two operands of a later node must not get the same.
        let mut random = fastrand::Rng::with_seed(
            call.name.bytes().fold(0, |seed: u64, byte| seed.rotate_left(7) ^ u64::from(byte)),
        );
        for Value { tensor, .. } in inputs.iter_mut().flatten().filter(is_activation) {
            if is_signed_byte(tensor.element()).is_none() {
                return Ok(None);
            }
            let (least, most) = tensor.element().range().into_inner();
            let integers = (0..tensor.len()).map(|_| match self {
                Self::Least => least as f64,
                Self::Mixed if random.bool() => least as f64,
                Self::Most | Self::Mixed => most as f64,
            });
            *tensor = Tensor::of_reals(tensor.element(), tensor.shape(), integers)?;
        }
        Ok(Some(Call { inputs, ..*call }))
    }
}
