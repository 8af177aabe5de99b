//! Matrix products, in every spelling, as a 1 x 1 convolution.
//!
//! Each axis gets a label, as in Einstein's notation. A label that both operands have is summed
//! over, or is a group if the output keeps it. The others are the images and their columns on one
//! side, and the filters on the other.

use std::collections::BTreeMap;

use pebblesim_spec::Layer;

use super::lowering::{Lowering, count};
use super::view::View;
use crate::error::excerpt;
use crate::onnx::value::Value;

/// A letter, or for an axis that broadcasts its distance from the last of those.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Label {
    Stack(usize),
    Letter(char),
}

fn stack(rank: usize) -> impl Iterator<Item = Label> {
    (0..rank).rev().map(Label::Stack)
}

pub fn gemm(left: &Value, right: &Value, transposed: [bool; 2]) -> Result<Lowering, String> {
    // Old exporters leave it to the runtime to flatten the image before a Gemm.
    if let ([images, image @ ..], &[first, second]) = (&left.shape[..], &right.shape[..])
        && image.len() > 1
        && !transposed[0]
        && image.last() != Some(if transposed[1] { &second } else { &first })
    {
        let flat = Value { shape: vec![*images, image.iter().product()], ..left.clone() };
        return matmul(&flat, right, transposed);
    }
    matmul(left, right, transposed)
}

/// NumPy's `matmul`: stacks of matrices that broadcast, where a vector is one row or column.
pub fn matmul(left: &Value, right: &Value, transposed: [bool; 2]) -> Result<Lowering, String> {
    let [row, depth, column] = ['m', 'k', 'n'].map(Label::Letter);
    let labels = |operand: &Value, [first, second]: [Label; 2], is_transposed| {
        let matrix = if is_transposed { [second, first] } else { [first, second] };
        match operand.shape.len() {
            0 | 1 => vec![depth],
            rank => stack(rank - 2).chain(matrix).collect(),
        }
    };
    let terms =
        [labels(left, [row, depth], transposed[0]), labels(right, [depth, column], transposed[1])];
    let kept = [row, column].into_iter().filter(|label| terms.concat().contains(label));
    let stacks = left.shape.len().max(right.shape.len()).saturating_sub(2);
    let output: Vec<Label> = stack(stacks).chain(kept).collect();
    contract([left, right], &terms, &output).ok_or_else(|| mismatch(left, right))
}

/// `None` unless the two operands share every letter that is summed over, and there is one.
pub fn einsum(equation: &str, left: &Value, right: &Value) -> Result<Option<Lowering>, String> {
    let unsuited = || format!("{} in {}", mismatch(left, right), excerpt(equation));
    let equation = equation.replace(' ', "");
    let (operands, result) =
        equation.split_once("->").map_or((&*equation, None), |(from, to)| (from, Some(to)));
    let (first, second) = operands.split_once(',').ok_or_else(unsuited)?;
    let unnamed = |term: &str, operand: &Value| {
        operand.shape.len().saturating_sub(term.replace("...", "").len())
    };
    let ranks = [unnamed(first, left), unnamed(second, right)];
    let terms = [labels(first, ranks[0]), labels(second, ranks[1])];
    let all = terms.concat();
    let uses = |label: &Label| all.iter().filter(|other| *other == label).count();
    let stacks = ranks[0].max(ranks[1]);
    let output = result.map(|term| labels(term, stacks)).unwrap_or_else(|| {
        let mut once = all.clone();
        once.retain(|label| matches!(label, Label::Letter(_)) && uses(label) == 1);
        once.sort();
        stack(stacks).chain(once).collect()
    });

    let repeats = |term: &Vec<Label>| (0..term.len()).any(|at| term[..at].contains(&term[at]));
    let summed: Vec<&Label> = all.iter().filter(|label| !output.contains(label)).collect();
    let size = |side: usize, label: &Label| {
        [left, right][side].shape.get(terms[side].iter().position(|other| other == label)?)
    };
    let is_shared = |label: &&Label| size(0, label) == size(1, label);
    if terms.iter().any(repeats) || summed.is_empty() || !summed.iter().all(is_shared) {
        return Ok(None);
    }
    if repeats(&output) {
        return Err(unsuited());
    }
    contract([left, right], &terms, &output).map(Some).ok_or_else(unsuited)
}

fn labels(term: &str, stacks: usize) -> Vec<Label> {
    let letters = |text: &str| text.chars().map(Label::Letter).collect::<Vec<_>>();
    match term.split_once("...") {
        Some((before, after)) => {
            [letters(before), stack(stacks).collect(), letters(after)].concat()
        }
        None => letters(term),
    }
}

fn mismatch(left: &Value, right: &Value) -> String {
    format!("cannot multiply {:?} by {:?}", left.shape, right.shape)
}

/// `None` if the shapes do not suit the labels.
fn contract(operands: [&Value; 2], terms: &[Vec<Label>; 2], output: &[Label]) -> Option<Lowering> {
    // The constant operand takes the place of the weights, whichever side it is on.
    let swaps_operands = operands[1].is_activation && !operands[0].is_activation;
    let sides = if swaps_operands { [1, 0] } else { [0, 1] };
    let [data, weights] = sides.map(|side| (&terms[side][..], &operands[side].shape[..]));

    let mut sizes = BTreeMap::new();
    for (term, shape) in [data, weights] {
        if term.len() != shape.len() {
            return None;
        }
        for (label, &size) in term.iter().zip(shape) {
            let known = sizes.entry(*label).or_insert(size);
            match (*known, size, output.contains(label)) {
                (1, _, true) => *known = size,
                (_, 1, true) => {}
                (known, ..) if known != size => return None,
                _ => {}
            }
        }
    }
    let shape = output.iter().map(|label| sizes.get(label).copied()).collect::<Option<Vec<_>>>()?;
    // An operand lacks an axis that it is broadcast along.
    let axis = |(term, shape): (&[Label], &[i64]), label: &Label| {
        term.iter().position(|other| other == label).filter(|&at| shape[at] == sizes[label])
    };
    let kept = |sides: [bool; 2]| {
        let has = |label: &Label| [data, weights].map(|side| axis(side, label).is_some());
        output.iter().copied().filter(|label| has(label) == sides).collect::<Vec<_>>()
    };
    let (groups, filters, mut images) = (kept([true; 2]), kept([false, true]), kept([true, false]));
    let depth: Vec<Label> = data.0.iter().copied().filter(|l| !output.contains(l)).collect();
    // The rows of a lone matrix are the images, as in a dense layer.
    let columns = Vec::from_iter(images.pop_if(|_| data.0.len() > 2));

    let view = |side: (&[Label], &[i64]), order: &[&[Label]]| {
        let mut view = View::of(side.1.into());
        view.walk_whole(order.concat().iter().filter_map(|label| axis(side, label)));
        view
    };
    let size = |parts: &[&[Label]]| count(parts.concat().iter().map(|label| sizes[label]));
    let plane =
        Layer::gemm("", size(&[&columns]), size(&[&groups, &filters]), size(&[&groups, &depth]));
    Some(Lowering {
        layer: Layer { batch: size(&[&images]), groups: size(&[&groups]), ..plane },
        useful_macs: count(sizes.values().copied()),
        swaps_operands,
        inputs: view(data, &[&images, &groups, &depth, &columns]),
        weights: view(weights, &[&groups, &filters, &depth]),
        outputs: view((output, &shape), &[&images, &groups, &filters, &columns]),
        output: shape,
    })
}
