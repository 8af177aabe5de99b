//! The sizes of a model's inputs, from the file and from `--input-shape`.

use std::collections::{HashMap, HashSet};

use super::proto::{Dimension, Graph, ValueInfo};
use super::value::{Shape, Value};
use crate::InputShape;
use crate::error::{excerpt, short_list};

pub struct Inputs<'a> {
    /// An input of unknown size is an error only if a layer depends on it.
    pub values: Vec<(&'a str, Result<Value, String>)>,
    /// The shapes that the file stores for other tensors, where these inputs leave them true.
    pub declared: HashMap<&'a str, Shape>,
    /// The batch size of the first input.
    pub batch: u64,
}

impl<'a> Inputs<'a> {
    pub fn resolve(graph: &'a Graph, given: &[InputShape]) -> Result<Self, String> {
        // Old files list their weights among the inputs.
        let weights: HashSet<&String> =
            graph.initializers.iter().map(|tensor| &tensor.name).collect();
        let inputs: Vec<&ValueInfo> =
            graph.inputs.iter().filter(|input| !weights.contains(&input.name)).collect();
        let given = assign(&inputs, given)?;

        let mut symbols = HashMap::new();
        let mut changes_fixed_size = false;
        for input in &inputs {
            let Some(sizes) = given.get(input.name.as_str()) else { continue };
            for (dimension, &size) in input.dimensions().unwrap_or_default().iter().zip(sizes) {
                changes_fixed_size |= dimension.fixed().is_some_and(|fixed| fixed != size);
                if is_symbol(&dimension.symbol) {
                    symbols.insert(dimension.symbol.as_str(), size);
                }
            }
        }

        let mut values = Vec::new();
        let mut batch = None;
        for input in inputs {
            let shape = match given.get(input.name.as_str()) {
                Some(sizes) => Ok(sizes.clone()),
                None => default_shape(input, &mut symbols, batch.unwrap_or(1)),
            };
            if let (None, Ok(shape @ [_, _, ..])) = (batch, shape.as_deref()) {
                batch = Some(shape[batch_axis(input)]);
            }
            let value = shape.and_then(Value::of_shape);
            let value = value.map(|value| Value { is_activation: true, ..value });
            values.push((input.name.as_str(), value));
        }

        let declared_shape = |info: &'a ValueInfo| {
            let size = |dimension: &Dimension| known_size(dimension, &symbols);
            Some((info.name.as_str(), info.dimensions()?.iter().map(size).collect::<Option<_>>()?))
        };
        let stored = graph.value_infos.iter().chain(&graph.outputs);
        let declared = stored.filter(|_| !changes_fixed_size).filter_map(declared_shape).collect();
        Ok(Self { values, declared, batch: batch.unwrap_or(1).max(1) as u64 })
    }
}

/// Finds the input that each `--input-shape` means.
fn assign<'a>(
    inputs: &[&'a ValueInfo],
    given: &[InputShape],
) -> Result<HashMap<&'a str, Shape>, String> {
    let mut assigned = HashMap::new();
    for shape in given {
        let mut matches = inputs.to_vec();
        match &shape.name {
            Some(name) => matches.retain(|input| input.name == *name),
            None if inputs.len() > 1 => matches.retain(|input| is_dynamic(input)),
            None => {}
        }
        let [input] = matches[..] else {
            let names: Vec<String> = inputs.iter().map(|input| excerpt(&input.name)).collect();
            let names = short_list(&names);
            return Err(format!("--input-shape {shape} must name one of the inputs: {names}"));
        };
        let name = excerpt(&input.name);
        if let Some(rank) = input.dimensions().map(<[_]>::len).filter(|&n| n != shape.sizes.len()) {
            return Err(format!("--input-shape {shape}: input {name} has {rank} dimensions"));
        }
        let sizes = shape.sizes.iter().map(|&size| size as i64).collect();
        if assigned.insert(input.name.as_str(), sizes).is_some() {
            return Err(format!("--input-shape is given twice for input {name}"));
        }
    }
    Ok(assigned)
}

/// The file's sizes for an input, with `batch` for a dynamic batch dimension.
fn default_shape<'a>(
    input: &'a ValueInfo,
    symbols: &mut HashMap<&'a str, i64>,
    batch: i64,
) -> Result<Shape, String> {
    let ask = |problem: &str, example: &str| {
        let name = &input.name;
        format!("input {name:?} has {problem}; give its size with --input-shape {name}={example}")
    };
    let dimensions = input.dimensions().ok_or_else(|| ask("no shape", "1x3x224x224"))?;
    let mut sizes: Vec<Option<i64>> = dimensions.iter().map(|d| known_size(d, symbols)).collect();
    let axis = batch_axis(input);
    if let Some(size @ None) = sizes.get_mut(axis) {
        *size = Some(batch);
        if is_symbol(&dimensions[axis].symbol) {
            symbols.insert(&dimensions[axis].symbol, batch);
        }
    }
    sizes.iter().copied().collect::<Option<_>>().ok_or_else(|| {
        let show = |(size, dimension): (&Option<i64>, &Dimension)| match size {
            Some(size) => size.to_string(),
            None if is_symbol(&dimension.symbol) => format!("<{}>", dimension.symbol),
            None => "<size>".to_owned(),
        };
        ask("a dynamic size", &sizes.iter().zip(dimensions).map(show).collect::<Vec<_>>().join("x"))
    })
}

fn known_size(dimension: &Dimension, symbols: &HashMap<&str, i64>) -> Option<i64> {
    dimension.fixed().or_else(|| symbols.get(dimension.symbol.as_str()).copied())
}

/// Some exporters give every dynamic dimension the same placeholder.
fn is_symbol(text: &str) -> bool {
    !["", "?", "None", "-1"].contains(&text)
}

fn is_dynamic(input: &ValueInfo) -> bool {
    input.dimensions().is_none_or(|dimensions| dimensions.iter().any(|d| d.fixed().is_none()))
}

/// The first dimension, unless another is called the batch.
fn batch_axis(input: &ValueInfo) -> usize {
    let is_batch = |dimension: &Dimension| dimension.symbol.to_lowercase().contains("batch");
    input.dimensions().unwrap_or_default().iter().position(is_batch).unwrap_or(0)
}
