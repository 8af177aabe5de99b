//! The sizes of a model's inputs, from the file, `--input-shape` and `--batch`.

use std::collections::{HashMap, HashSet};

use super::proto::{Dimension, Graph, ValueInfo};
use super::value::{Shape, Value};
use crate::InputShape;
use crate::error::{excerpt, short_list};

#[derive(Clone)]
struct Input<'a> {
    info: &'a ValueInfo,
    /// An input of unknown size is an error only if a layer depends on it.
    shape: Result<Shape, String>,
    /// The axis whose size nobody gave.
    assumed: Option<usize>,
}

#[derive(Clone)]
pub struct Inputs<'a> {
    graph: &'a Graph,
    inputs: Vec<Input<'a>>,
    symbols: HashMap<&'a str, i64>,
    /// What `--batch` set without a name to go by.
    guesses: Vec<String>,
}

/// Which inputs `--batch` sets, beside the first and those that name the same batch.
#[derive(Clone, Copy, PartialEq)]
pub enum Followers {
    Alike,
    None,
}

impl<'a> Inputs<'a> {
    pub fn resolve(graph: &'a Graph, given: &[InputShape]) -> Result<Self, String> {
        // Old files list their weights among the inputs.
        let weights: HashSet<&String> =
            graph.initializers.iter().map(|tensor| &tensor.name).collect();
        let infos: Vec<&ValueInfo> =
            graph.inputs.iter().filter(|input| !weights.contains(&input.name)).collect();
        let given = assign(&infos, given)?;

        let mut symbols = HashMap::new();
        for info in &infos {
            let Some(sizes) = given.get(info.name.as_str()) else { continue };
            for (dimension, &size) in info.dimensions().unwrap_or_default().iter().zip(sizes) {
                if is_symbol(&dimension.symbol) {
                    symbols.insert(dimension.symbol.as_str(), size);
                }
            }
        }

        let mut inputs = Vec::new();
        let mut batch = None;
        for info in infos {
            let input = match given.get(info.name.as_str()) {
                Some(sizes) => Input { info, shape: Ok(sizes.clone()), assumed: None },
                None => with_default_shape(info, &mut symbols, batch.unwrap_or(1)),
            };
            batch = batch.or(input.batch().map(|size| size.max(1)));
            inputs.push(input);
        }
        Ok(Self { graph, inputs, symbols, guesses: Vec::new() })
    }

    /// The input that holds the model's batch: the first that names one, or else the first matrix.
    fn leader(&self) -> Option<&Input<'a>> {
        let named = self.inputs.iter().find(|input| input.shape.is_ok() && input.names_batch());
        named.or_else(|| self.inputs.iter().find(|input| input.batch().is_some()))
    }

    pub fn batch(&self) -> Option<i64> {
        self.leader()?.batch()
    }

    /// These inputs at another batch size.
    pub fn with_batch(&self, batch: i64, followers: Followers) -> Result<Self, String> {
        let leader = self.leader().ok_or("no input has a batch axis")?;
        let lead = leader.batch_dimension();
        let mut changed = self.clone();
        for input in &mut changed.inputs {
            let own = input.batch_dimension();
            let is_alike = match (lead.fixed(), own.fixed()) {
                (None, None) => is_generated(&own.symbol),
                (lead, own) => lead == own,
            };
            let follows = input.info.name == leader.info.name
                || input.names_batch()
                || (followers == Followers::Alike && is_alike && input.batch() == leader.batch());
            let (info, axis, is_guess) = (input.info, batch_axis(input.info), !input.names_batch());
            let Ok(shape) = &mut input.shape else { continue };
            let dimensions = info.dimensions().unwrap_or_default();
            let shares_symbol = |at: usize| {
                is_symbol(&lead.symbol)
                    && dimensions.get(at).is_some_and(|d| d.symbol == lead.symbol)
            };
            if follows && is_guess {
                let (name, was) = (excerpt(&info.name), sizes_text(shape));
                changed.guesses.push(format!("{} of input {name} ({was})", axis_name(info, axis)));
            }
            for at in (0..shape.len()).filter(|&at| (follows && at == axis) || shares_symbol(at)) {
                shape[at] = batch;
                input.assumed.take_if(|assumed| *assumed == at);
                let symbol = dimensions.get(at).map(|dimension| dimension.symbol.as_str());
                changed.symbols.extend(symbol.filter(|s| is_symbol(s)).map(|s| (s, batch)));
            }
        }
        Ok(changed)
    }

    /// Whether an input has another size than the file fixes for it.
    pub fn change_a_fixed_size(&self) -> bool {
        self.inputs.iter().any(|Input { info, shape, .. }| {
            let sizes = shape.iter().flatten();
            let mut pairs = info.dimensions().unwrap_or_default().iter().zip(sizes);
            pairs.any(|(dimension, &size)| dimension.fixed().is_some_and(|fixed| fixed != size))
        })
    }

    pub fn values(&self) -> HashMap<&'a str, Result<Value, String>> {
        let value = |shape| Ok(Value { is_activation: true, ..Value::of_shape(shape)? });
        let named = |input: &Input<'a>| (&*input.info.name, input.shape.clone().and_then(value));
        self.inputs.iter().map(named).collect()
    }

    /// The shapes that the file stores for other tensors. None hold once a fixed size changes.
    pub fn declared(&self) -> HashMap<&'a str, Shape> {
        if self.change_a_fixed_size() {
            return HashMap::new();
        }
        let declared_shape = |info: &'a ValueInfo| {
            let size = |dimension: &Dimension| known_size(dimension, &self.symbols);
            Some((info.name.as_str(), info.dimensions()?.iter().map(size).collect::<Option<_>>()?))
        };
        let stored = self.graph.value_infos.iter().chain(&self.graph.outputs);
        stored.filter_map(declared_shape).collect()
    }

    /// One for each size that was assumed, and one for the axes that were taken for the batch.
    pub fn warnings(&self) -> Vec<String> {
        let assumption = |Input { info, shape, assumed }: &Input| {
            let (axis, shape, name) = ((*assumed)?, shape.as_ref().ok()?, &info.name);
            let mut example: Vec<_> = shape.iter().map(i64::to_string).collect();
            example[axis] = placeholder(&info.dimensions()?[axis]);
            Some(format!(
                "{} of input {} is dynamic, and is taken as {}; set it with --input-shape {name}={}",
                axis_name(info, axis),
                excerpt(name),
                shape[axis],
                example.join("x")
            ))
        };
        let guess = (!self.guesses.is_empty()).then(|| {
            format!(
                "no dimension is called batch, so --batch replaces {}; if that is not the batch, \
                 use --input-shape",
                short_list(&self.guesses)
            )
        });
        self.inputs.iter().filter_map(assumption).chain(guess).collect()
    }
}

impl Input<'_> {
    fn batch_dimension(&self) -> Dimension {
        let dimensions = self.info.dimensions().unwrap_or_default();
        dimensions.get(batch_axis(self.info)).cloned().unwrap_or_default()
    }

    fn names_batch(&self) -> bool {
        is_batch(&self.batch_dimension())
    }

    /// A vector has no batch, unless it says so.
    fn batch(&self) -> Option<i64> {
        let shape = self.shape.as_ref().ok().filter(|s| s.len() > 1 || self.names_batch())?;
        shape.get(batch_axis(self.info)).copied()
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

/// An input at the file's sizes, with `batch` for a dynamic batch dimension.
fn with_default_shape<'a>(
    info: &'a ValueInfo,
    symbols: &mut HashMap<&'a str, i64>,
    batch: i64,
) -> Input<'a> {
    let ask = |problem: &str, example: &str| {
        let name = &info.name;
        format!("input {name:?} has {problem}; give its size with --input-shape {name}={example}")
    };
    let Some(dimensions) = info.dimensions() else {
        return Input { info, shape: Err(ask("no shape", "1x3x224x224")), assumed: None };
    };
    let mut sizes: Vec<Option<i64>> = dimensions.iter().map(|d| known_size(d, symbols)).collect();
    let assumed = Some(batch_axis(info)).filter(|&axis| sizes.get(axis) == Some(&None));
    if let Some(axis) = assumed {
        sizes[axis] = Some(batch);
        if is_symbol(&dimensions[axis].symbol) {
            symbols.insert(&dimensions[axis].symbol, batch);
        }
    }
    let shape = sizes.iter().copied().collect::<Option<_>>().ok_or_else(|| {
        let show = |(size, dimension): (&Option<i64>, &Dimension)| {
            size.map_or_else(|| placeholder(dimension), |size| size.to_string())
        };
        ask("a dynamic size", &sizes.iter().zip(dimensions).map(show).collect::<Vec<_>>().join("x"))
    });
    Input { info, shape, assumed }
}

fn placeholder(dimension: &Dimension) -> String {
    format!("<{}>", if is_symbol(&dimension.symbol) { &dimension.symbol } else { "size" })
}

fn axis_name(info: &ValueInfo, axis: usize) -> String {
    match info.dimensions().and_then(|dimensions| dimensions.get(axis)) {
        Some(Dimension { symbol, .. }) if is_symbol(symbol) => {
            format!("axis {axis} ({})", excerpt(symbol))
        }
        _ => format!("axis {axis}"),
    }
}

fn sizes_text(shape: &[i64]) -> String {
    shape.iter().map(i64::to_string).collect::<Vec<_>>().join("x")
}

fn known_size(dimension: &Dimension, symbols: &HashMap<&str, i64>) -> Option<i64> {
    dimension.fixed().or_else(|| symbols.get(dimension.symbol.as_str()).copied())
}

/// Some exporters give every dynamic dimension the same placeholder.
fn is_symbol(text: &str) -> bool {
    !["", "?", "None", "-1"].contains(&text)
}

/// Whether an exporter made the name up. Two such names can stand for the same size.
fn is_generated(symbol: &str) -> bool {
    !is_symbol(symbol) || symbol.starts_with("unk__") || symbol.contains("DynamicDimension")
}

fn is_dynamic(input: &ValueInfo) -> bool {
    input.dimensions().is_none_or(|dimensions| dimensions.iter().any(|d| d.fixed().is_none()))
}

fn is_batch(dimension: &Dimension) -> bool {
    dimension.symbol.to_lowercase().contains("batch")
}

/// The first dimension, unless another is called the batch.
fn batch_axis(input: &ValueInfo) -> usize {
    input.dimensions().unwrap_or_default().iter().position(is_batch).unwrap_or(0)
}
