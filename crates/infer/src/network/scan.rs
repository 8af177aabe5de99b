//! `Scan`, whose body runs wholly on the host.

use crate::Error;
use crate::operators::{Call, Value};
use crate::tensor::{Tensor, axis_among};

/// The last states, and then the outputs of all steps. The body has this many inputs and outputs.
pub fn scan(
    call: &Call,
    [body_inputs, body_outputs]: [usize; 2],
    run_body: impl Fn(Vec<Value>) -> Result<Vec<Value>, Error>,
) -> Result<Vec<Tensor>, Error> {
    let inputs = call.all_inputs()?;
    let states = inputs.len().checked_sub(call.positive("num_scan_inputs")?);
    let states = states.filter(|&it| body_inputs == inputs.len() && body_outputs >= it);
    let states = states.ok_or("its body does not suit its inputs".to_owned())?;
    let setting = |name: &str, index: usize| call.ints(name).get(index).copied().unwrap_or(0);

    let directions = [call.ints("scan_input_directions"), call.ints("scan_output_directions")];
    if directions.concat().iter().any(|direction| !(0..=1).contains(direction)) {
        return Err("each of its directions must be 0 or 1".to_owned().into());
    }

    let mut sequences = Vec::new();
    for (index, input) in inputs[states..].iter().enumerate() {
        sequences.push(input.move_axis(input.axis(setting("scan_input_axes", index))?, 0)?);
    }
    let steps = sequences[0].shape()[0];
    if steps == 0 || sequences.iter().any(|sequence| sequence.shape()[0] != steps) {
        return Err("its sequences must be equally long, and not empty".to_owned().into());
    }

    let mut carried: Vec<Tensor> = inputs[..states].iter().copied().cloned().collect();
    let mut collected = vec![Vec::new(); body_outputs - states];
    for step in 0..steps {
        for (index, sequence) in sequences.iter().enumerate() {
            let at =
                if setting("scan_input_directions", index) == 0 { step } else { steps - 1 - step };
            carried.push(sequence.slice(0, at..at + 1)?.reshape(&sequence.shape()[1..])?);
        }
        let arguments = carried.drain(..).map(|tensor| Value::new(tensor, call.origin()));
        let mut results = run_body(arguments.collect())?.into_iter().map(|it| it.tensor);
        carried.extend(results.by_ref().take(states));
        for (parts, result) in collected.iter_mut().zip(results) {
            parts.push(result.reshape(&[&[1], result.shape()].concat())?);
        }
    }

    for (index, mut parts) in collected.into_iter().enumerate() {
        if setting("scan_output_directions", index) != 0 {
            parts.reverse();
        }
        let all = Tensor::concat(&Vec::from_iter(&parts), 0)?;
        carried
            .push(all.move_axis(0, axis_among(all.rank(), setting("scan_output_axes", index))?)?);
    }
    Ok(carried)
}
