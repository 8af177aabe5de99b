//! ONNX models written as text, for the tests and the benchmark. Bad text panics.

use prost::Message;

use crate::Array;
use crate::onnx::proto::data_type::{FLOAT, INT64};
use crate::onnx::proto::*;

/// `count` seeded numbers between `-bound` and `bound`.
pub fn seeded(count: usize, bound: f32, seed: u64) -> Vec<f32> {
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..count).map(|_| (2.0 * rng.f32() - 1.0) * bound).collect()
}

pub fn npy(shape: &[u64], floats: &[f32]) -> Vec<u8> {
    let bytes = floats.iter().flat_map(|float| float.to_le_bytes()).collect();
    let mut file = Vec::new();
    Array::new("f4", shape.into(), bytes).unwrap().write(&mut file).unwrap();
    file
}

fn numbers<T: std::str::FromStr>(list: &str) -> Vec<T> {
    list.split([',', 'x']).filter_map(|number| number.parse().ok()).collect()
}

fn sized(name: &str, shape: &str) -> Tensor {
    Tensor { name: name.into(), dims: numbers(shape), data_type: FLOAT, ..Tensor::default() }
}

fn floats(name: &str, shape: &str, floats: Vec<f32>) -> Tensor {
    Tensor { raw: floats.into_iter().flat_map(f32::to_le_bytes).collect(), ..sized(name, shape) }
}

pub(crate) fn constant(name: &str, shape: &str, list: &str) -> Tensor {
    match list.contains('.') {
        true => floats(name, shape, numbers(list)),
        false => Tensor { data_type: INT64, int64s: numbers(list), ..sized(name, shape) },
    }
}

pub(crate) fn port(name: &str, shape: Option<&str>, data_type: i32) -> ValueInfo {
    let dimension = |text: &str| match text.parse() {
        Ok(size) => Dimension { size, symbol: String::new() },
        Err(_) => Dimension { size: 0, symbol: text.into() },
    };
    let shape = shape.map(|shape| Shape { dimensions: shape.split('x').map(dimension).collect() });
    let kind = Some(Type { tensor: Some(TensorType { data_type, shape }) });
    ValueInfo { name: name.into(), kind }
}

/// It has its value in every form, and its kind says which one the text looks like.
fn attribute((name, value): (&str, &str)) -> Attribute {
    let [float, int, text, ints] = [1, 2, 3, 7];
    let kind = match value {
        _ if value.parse::<i64>().is_ok() => int,
        _ if value.parse::<f32>().is_ok() => float,
        _ if value.starts_with(|first: char| first.is_ascii_digit()) => ints,
        _ => text,
    };
    Attribute {
        name: name.into(),
        kind,
        float: value.parse().unwrap_or(0.0),
        int: value.parse().unwrap_or(0),
        ints: numbers(value),
        floats: numbers(value),
        text: value.into(),
        reference: value.strip_prefix('@').unwrap_or("").into(),
        ..Attribute::default()
    }
}

fn node(outputs: &str, op_type: &str, words: &[&str]) -> Node {
    let inputs = words.iter().filter(|word| !word.contains('='));
    Node {
        op_type: op_type.into(),
        inputs: inputs.map(|name| name.trim_matches('_').into()).collect(),
        outputs: outputs.split(',').map(String::from).collect(),
        attributes: words.iter().filter_map(|word| word.split_once('=')).map(attribute).collect(),
        ..Node::default()
    }
}

/// A graph from lines of these kinds:
///
/// ```text
/// input x Nx3x8x8          an input of floats, here with a dynamic batch; `tokens` for integers
/// weight w 4x3x3x3         seeded weights that keep the signal's size; `sized` for none
/// floats b 1x2 0.5,-1      given weights
/// const c 1,-1             a vector of integers, or of floats if it has a point; `scalar` for one
/// external w 2x2 w.bin     weights in another file
/// stored y 1x4             a shape that the file knows
/// y = Conv x w pads=1,1    a node, with _ for an input that is left out; a list of one ends in a
///                          comma, and @ refers to an attribute of the caller
/// output y                 an output, which may have a shape too
/// ```
pub(crate) fn graph(text: &str) -> Graph {
    let mut graph = Graph::default();
    for (seed, line) in (0..).zip(text.lines()) {
        let weights = &mut graph.initializers;
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            [] => {}
            ["input", name, shape] => graph.inputs.push(port(name, Some(shape), FLOAT)),
            ["tokens", name, shape] => graph.inputs.push(port(name, Some(shape), INT64)),
            ["stored", name, shape] => graph.value_infos.push(port(name, Some(shape), FLOAT)),
            ["output", name, ref shape @ ..] => {
                graph.outputs.push(port(name, shape.first().copied(), FLOAT))
            }
            ["weight", name, shape] => {
                let sizes: Vec<usize> = numbers(shape);
                let bound = (6.0 / sizes[1..].iter().product::<usize>() as f32).sqrt();
                weights.push(floats(name, shape, seeded(sizes.iter().product(), bound, seed)));
            }
            ["sized", name, shape] => weights.push(sized(name, shape)),
            ["floats", name, shape, list] => weights.push(floats(name, shape, numbers(list))),
            ["scalar", name, number] => weights.push(constant(name, "", number)),
            ["const", name, list] => {
                weights.push(constant(name, &list.split(',').count().to_string(), list))
            }
            ["external", name, shape, file] => {
                let external_data = vec![Entry { key: "location".into(), value: file.into() }];
                weights.push(Tensor { external_data, ..sized(name, shape) });
            }
            [outputs, "=", op_type, ref words @ ..] => {
                graph.nodes.push(node(outputs, op_type, words))
            }
            _ => panic!("bad line in a test model: {line}"),
        }
    }
    graph
}

/// The ONNX file of such a graph.
pub fn model(text: &str) -> Vec<u8> {
    model_of_operator_set(23, text)
}

pub fn model_of_operator_set(version: i64, text: &str) -> Vec<u8> {
    let operator_sets = vec![OperatorSet { domain: String::new(), version }];
    Model { graph: Some(graph(text)), operator_sets, functions: Vec::new() }.encode_to_vec()
}
