//! `RNN`, `GRU` and `LSTM`.

use super::activation::Activation;
use crate::Fallible;
use crate::operators::Call;
use crate::tensor::{Tensor, count};

pub fn rnn(call: &Call) -> Fallible<Vec<Tensor>> {
    run(call, 1, &["Tanh"], |cell, state, input| {
        let recurrent = cell.recurrent(0, &state.hidden);
        state.hidden = cell.activate(0, sum(&cell.fed(0, input), &recurrent));
    })
}

/// Its gates are update, reset and candidate.
pub fn gru(call: &Call) -> Fallible<Vec<Tensor>> {
    let resets_last = call.flag("linear_before_reset");
    run(call, 3, &["Sigmoid", "Tanh"], |cell, State { hidden, .. }, input| {
        let [update, reset] = [0, 1].map(|gate| {
            cell.activate(0, sum(&cell.fed(gate, input), &cell.recurrent(gate, hidden)))
        });
        let recalled = match resets_last {
            true => product(&reset, &cell.recurrent(2, hidden)),
            false => cell.recurrent(2, &product(&reset, hidden)),
        };
        let candidate = cell.activate(1, sum(&cell.fed(2, input), &recalled));
        for ((hidden, update), candidate) in hidden.iter_mut().zip(update).zip(candidate) {
            *hidden = (1.0 - update) * candidate + update * *hidden;
        }
    })
}

/// Its gates are input, output, forget and candidate.
pub fn lstm(call: &Call) -> Fallible<Vec<Tensor>> {
    let couples_gates = call.flag("input_forget");
    run(call, 4, &["Sigmoid", "Tanh", "Tanh"], |cell, State { hidden, memory }, input| {
        let total = |gate| sum(&cell.fed(gate, input), &cell.recurrent(gate, hidden));
        let gate = |gate, memory: &[f64]| {
            let peep = product(&cell.peepholes[gate * cell.size..], memory);
            cell.activate(0, sum(&total(gate), &peep))
        };
        let admit = gate(0, memory);
        let keep = match couples_gates {
            true => admit.iter().map(|admit| 1.0 - admit).collect(),
            false => gate(2, memory),
        };
        *memory = sum(&product(&keep, memory), &product(&admit, &cell.activate(1, total(3))));
        let shown: Vec<f64> = memory.iter().map(|&x| cell.activations[2].of(x)).collect();
        *hidden = product(&gate(1, memory), &shown);
    })
}

fn sum(left: &[f64], right: &[f64]) -> Vec<f64> {
    left.iter().zip(right).map(|(a, b)| a + b).collect()
}

fn product(left: &[f64], right: &[f64]) -> Vec<f64> {
    left.iter().zip(right).map(|(a, b)| a * b).collect()
}

/// Sums that run side by side let the compiler vectorise this.
fn dot(left: &[f64], right: &[f64]) -> f64 {
    let (left, left_rest) = left.as_chunks::<8>();
    let (right, right_rest) = right.as_chunks::<8>();
    let mut sums = [0.0; 8];
    for (a, b) in left.iter().zip(right) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    sums.iter().sum::<f64>() + left_rest.iter().zip(right_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// An activation with its parameters.
struct Bound {
    activation: Activation,
    parameters: [f64; 2],
}

impl Bound {
    fn of(&self, x: f64) -> f64 {
        (self.activation.function)(x, self.parameters[0], self.parameters[1])
    }

    /// Those of all directions. Each takes the next alpha and beta, if it has such a parameter.
    fn all(call: &Call, defaults: &[&str], directions: usize) -> Fallible<Vec<Self>> {
        let names: Vec<_> = match call.attribute("activations") {
            Some(given) => given.texts.iter().map(|name| String::from_utf8_lossy(name)).collect(),
            None => defaults.repeat(directions).into_iter().map(Into::into).collect(),
        };
        if names.len() < defaults.len() * directions {
            return Err(format!("it needs {} activations", defaults.len() * directions));
        }
        let mut given = ["activation_alpha", "activation_beta"]
            .map(|name| call.attribute(name).into_iter().flat_map(|list| &list.floats));
        let bind = |name: &str| {
            let (activation, mut parameters) = (Activation::named(name)?, [0.0; 2]);
            for (index, default) in activation.defaults.iter().enumerate() {
                parameters[index] = (*given[index].next().unwrap_or(default)).into();
            }
            Ok(Self { activation, parameters })
        };
        names.iter().map(AsRef::as_ref).map(bind).collect()
    }
}

/// The weights of one direction.
struct Cell<'a> {
    size: usize,
    input_weights: &'a [f64],
    recurrent_weights: &'a [f64],
    /// Those for the input, and then those for the hidden state.
    biases: &'a [f64],
    peepholes: &'a [f64],
    activations: &'a [Bound],
    clip: f64,
}

impl Cell<'_> {
    fn affine(&self, gate: usize, weights: &[f64], biases: &[f64], vector: &[f64]) -> Vec<f64> {
        let rows = gate * self.size..(gate + 1) * self.size;
        let width = vector.len();
        rows.map(|row| dot(&weights[row * width..][..width], vector) + biases[row]).collect()
    }

    /// What a gate gets from the input.
    fn fed(&self, gate: usize, input: &[f64]) -> Vec<f64> {
        self.affine(gate, self.input_weights, self.biases, input)
    }

    fn recurrent(&self, gate: usize, hidden: &[f64]) -> Vec<f64> {
        self.affine(gate, self.recurrent_weights, &self.biases[self.biases.len() / 2..], hidden)
    }

    fn activate(&self, activation: usize, sums: Vec<f64>) -> Vec<f64> {
        sums.iter()
            .map(|x| self.activations[activation].of(x.clamp(-self.clip, self.clip)))
            .collect()
    }
}

/// Of one sequence in one direction. Only an LSTM has a use for the memory.
struct State {
    hidden: Vec<f64>,
    memory: Vec<f64>,
}

/// Every hidden state, the last ones, and the last memories.
fn run(
    call: &Call,
    gates: usize,
    activations: &[&str],
    step: impl Fn(&Cell, &mut State, &[f64]),
) -> Fallible<Vec<Tensor>> {
    // With `layout`, the batch comes first in all but the weights.
    let has_batch_first = call.flag("layout");
    let batch_second = |tensor: &Tensor| match has_batch_first && tensor.rank() == 3 {
        true => tensor.move_axis(0, 1),
        false => Ok(tensor.clone()),
    };
    let input = batch_second(call.input(0)?)?;
    let (&[steps, batch, width], &[_, _, size @ (1..)]) = (input.shape(), call.input(2)?.shape())
    else {
        return Err("its input and its weights need three axes".into());
    };
    let (direction, clip) = (call.text("direction", "forward"), call.float("clip", f32::INFINITY));
    if call.int("hidden_size", size as i64) != size as i64 || clip.is_nan() || clip <= 0.0 {
        return Err(format!("it needs a hidden_size of {size}, and a positive clip"));
    }
    let directions = if direction == "bidirectional" { 2 } else { 1 };
    let read = |tensor: Option<Tensor>, what: &str, shape: &[usize]| match tensor {
        None => Ok(vec![0.0; count(shape)?]),
        Some(given) if given.shape() == shape => Ok(given.reals()),
        Some(given) => Err(format!("its {what} are {:?}, and must be {shape:?}", given.shape())),
    };
    let rows = gates * size;
    let input_weights = read(Some(call.input(1)?.clone()), "weights", &[directions, rows, width])?;
    let recurrent_weights = read(call.optional(2).cloned(), "weights", &[directions, rows, size])?;
    let biases = read(call.optional(3).cloned(), "biases", &[directions, 2 * rows])?;
    let peepholes = read(call.optional(7).cloned(), "peepholes", &[directions, 3 * size])?;
    let state_shape = [directions, batch, size];
    let [hidden, memory] = [5, 6].map(|index| {
        read(call.optional(index).map(batch_second).transpose()?, "states", &state_shape)
    });
    let (mut hidden, mut memory) = (hidden?, memory?);
    let lengths = lengths(call, steps, batch)?;
    let bound = Bound::all(call, activations, directions)?;

    let (inputs, shape) = (input.reals(), [steps, directions, batch, size]);
    let mut outputs = vec![0.0; count(&shape)?];
    for way in 0..directions {
        let cell = Cell {
            size,
            input_weights: &input_weights[way * rows * width..],
            recurrent_weights: &recurrent_weights[way * rows * size..],
            biases: &biases[way * 2 * rows..][..2 * rows],
            peepholes: &peepholes[way * 3 * size..],
            activations: &bound[way * activations.len()..],
            clip,
        };
        let is_reversed = way == 1 || direction == "reverse";
        for (sample, &length) in lengths.iter().enumerate() {
            let own = (way * batch + sample) * size..(way * batch + sample + 1) * size;
            let mut state =
                State { hidden: hidden[own.clone()].into(), memory: memory[own.clone()].into() };
            for time in (0..length).map(|at| if is_reversed { length - 1 - at } else { at }) {
                step(&cell, &mut state, &inputs[(time * batch + sample) * width..][..width]);
                outputs[time * hidden.len()..][own.clone()].copy_from_slice(&state.hidden);
            }
            hidden[own.clone()].copy_from_slice(&state.hidden);
            memory[own].copy_from_slice(&state.memory);
        }
    }

    let finish = |shape: &[usize], reals: Vec<f64>| {
        let tensor = Tensor::of_reals(input.element(), shape, reals)?;
        if has_batch_first { tensor.move_axis(shape.len() - 2, 0) } else { Ok(tensor) }
    };
    let mut results = vec![finish(&shape, outputs)?, finish(&state_shape, hidden)?];
    if gates == 4 {
        results.push(finish(&state_shape, memory)?);
    }
    Ok(results)
}

/// The steps of each sequence. Runtimes disagree on the last state of an empty one.
fn lengths(call: &Call, steps: usize, batch: usize) -> Fallible<Vec<usize>> {
    let Some(given) = call.optional(4) else { return Ok(vec![steps; batch]) };
    let lengths = given.list()?;
    if lengths.len() != batch || lengths.iter().any(|length| !(1..=steps as i64).contains(length)) {
        return Err(format!("it needs {batch} lengths, each of 1 to {steps}"));
    }
    Ok(lengths.into_iter().map(|length| length as usize).collect())
}
