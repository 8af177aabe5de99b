//! Which operators have MACs, for those nodes that are not run.

use super::operation::Operation;
use super::proto::Node;
use super::value::Value;
use crate::NotRun;
use crate::names::tidy;

impl NotRun {
    /// The entry for a node with inputs of these shapes, if it has MACs.
    pub fn of_node(name: &str, node: &Node, shapes: &[&[usize]]) -> Option<Self> {
        let mut op = Operation::new(node, &[]);
        let value = |shape: &&[usize]| Value::of_shape(shape.iter().map(|&n| n as i64).collect());
        op.inputs = shapes.iter().map(|shape| value(shape).ok()).collect();
        entry(&tidy(name), node, &op)
    }
}

/// `None` for a node with no MACs.
pub fn entry(name: &str, node: &Node, op: &Operation) -> Option<NotRun> {
    has_macs(node).then(|| NotRun { node: name.into(), operator: tidy(&op.kind), macs: macs(op) })
}

/// A name that holds one of these multiplies and adds, whoever defined it.
const WORDS: &str = "Conv Gemm MatMul Attention LSTM GRU RNN MoE DFT STFT fft CDist DeltaNet \
    LinearClassifier LinearRegressor SVM";

/// Whether a node, or any in its subgraphs, has MACs.
fn has_macs(node: &Node) -> bool {
    let subgraphs = node.attributes.iter().filter_map(|attribute| attribute.graph.as_ref());
    WORDS.split(' ').any(|word| node.op_type.contains(word))
        || (node.op_type == "Einsum" && node.inputs.len() > 1 && sums(node))
        || subgraphs.flat_map(|graph| &graph.nodes).any(has_macs)
}

/// An Einsum that keeps every letter only multiplies, as Mul does.
fn sums(einsum: &Node) -> bool {
    let equation = einsum.attributes.iter().find(|attribute| attribute.name == "equation");
    let equation = equation.map(|given| String::from_utf8_lossy(&given.text)).unwrap_or_default();
    let letters = |text: &str| text.chars().filter(char::is_ascii_alphabetic).collect::<Vec<_>>();
    match equation.split_once("->") {
        Some((operands, result)) => letters(operands).iter().any(|&l| !result.contains(l)),
        None => {
            equation.is_empty()
                || letters(&equation).iter().any(|&l| equation.matches(l).count() > 1)
        }
    }
}

/// The MACs of a node, where its shapes tell them.
fn macs(op: &Operation) -> Option<u64> {
    let count = |index| op.optional_input(index).map(|value| value.count() as u64);
    match (op.kind.as_str(), &op.optional_input(0)?.shape[..]) {
        // Each step of each sequence meets every weight once.
        ("LSTM" | "GRU" | "RNN" | "DynamicQuantizeLSTM", &[outer, inner, _]) => {
            ((outer * inner) as u64).checked_mul(count(1)? + count(2)?)
        }
        _ => None,
    }
}
