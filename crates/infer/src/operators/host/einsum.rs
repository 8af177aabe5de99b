//! Any sum of products in Einstein's notation, for those that no layer can stand for.

use std::collections::BTreeMap;

use crate::Fallible;
use crate::tensor::{Fold, Number, Tensor, broadcast_shape, count, offsets, strides};

/// For an axis under the dots, its distance from the last of those.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Label {
    Dots(usize),
    Letter(char),
}

/// The label of each axis of a term whose dots, if it has any, stand for `dotted` axes.
fn labels(term: &str, dotted: usize) -> Vec<Label> {
    let letters = |text: &str| text.chars().map(Label::Letter).collect::<Vec<_>>();
    let Some((before, after)) = term.split_once("...") else { return letters(term) };
    [letters(before), (0..dotted).rev().map(Label::Dots).collect(), letters(after)].concat()
}

pub fn evaluate(equation: &str, operands: &[&Tensor]) -> Fallible<Tensor> {
    let shapes: Vec<&[usize]> = operands.iter().map(|operand| operand.shape()).collect();
    let unsuited = || format!("{equation:?} does not suit operands of shapes {shapes:?}");
    let text = equation.replace(' ', "");
    let (terms, result) = text.split_once("->").map_or((&*text, None), |(a, b)| (a, Some(b)));
    if terms.split(',').count() != operands.len() {
        return Err(unsuited());
    }

    let mut sizes = BTreeMap::new();
    let mut labelled = Vec::new();
    for (term, &operand) in terms.split(',').zip(operands) {
        operands[0].check_same_type(operand)?;
        let dotted = operand.rank().saturating_sub(term.replace("...", "").len());
        let labels = labels(term, dotted);
        if labels.len() != operand.rank() {
            return Err(unsuited());
        }
        for (&label, &size) in labels.iter().zip(operand.shape()) {
            let known = sizes.entry(label).or_insert(size);
            *known = broadcast_shape(&[*known], &[size]).map_err(|_| unsuited())?[0];
        }
        labelled.push((labels, operand));
    }

    let dotted = sizes.keys().filter(|label| matches!(label, Label::Dots(_))).count();
    let kept = result.map(|result| labels(result, dotted)).unwrap_or_else(|| {
        let is_once = |letter: char| terms.matches(letter).count() == 1;
        let once = sizes.keys().filter(|label| matches!(label, Label::Letter(it) if is_once(*it)));
        labels("...", dotted).into_iter().chain(once.copied()).collect()
    });
    let summed: Vec<Label> = sizes.keys().copied().filter(|label| !kept.contains(label)).collect();
    if kept.len() + summed.len() != sizes.len() {
        return Err(unsuited());
    }
    let sums = Sums { operands: labelled, sizes, kept, summed };
    if operands[0].is_float() { sums.compute::<f64>() } else { sums.compute::<i128>() }
}

struct Sums<'a> {
    operands: Vec<(Vec<Label>, &'a Tensor)>,
    sizes: BTreeMap<Label, usize>,
    kept: Vec<Label>,
    summed: Vec<Label>,
}

impl Sums<'_> {
    fn shape(&self, labels: &[Label]) -> Fallible<Vec<usize>> {
        let shape: Vec<usize> = labels.iter().map(|label| self.sizes[label]).collect();
        count(&shape).map(|_| shape)
    }

    /// For each operand, its offset at each position of the axes that `walked` names.
    fn offsets(&self, walked: &[Label]) -> Fallible<Vec<Vec<usize>>> {
        let shape = self.shape(walked)?;
        let of_operand = |(labels, operand): &(Vec<Label>, &Tensor)| {
            let strides = strides(operand.shape());
            offsets(&shape, |walked_axis, at| {
                // A label that repeats walks a diagonal, and an axis of size 1 broadcasts.
                let moves =
                    |&own: &usize| labels[own] == walked[walked_axis] && operand.shape()[own] > 1;
                (0..labels.len()).filter(moves).map(|own| strides[own] * at).sum()
            })
        };
        Ok(self.operands.iter().map(of_operand).collect())
    }

    fn compute<N: Number>(&self) -> Fallible<Tensor> {
        let element = self.operands[0].1.element();
        let numbers: Vec<Vec<N>> = self.operands.iter().map(|(_, it)| N::read(it)).collect();
        let (outer, inner) = (self.offsets(&self.kept)?, self.offsets(&self.summed)?);
        let sum = |output: usize| {
            let mut sum = N::identity(Fold::Sum, element);
            for term in 0..inner[0].len() {
                let mut product = N::identity(Fold::Product, element);
                for ((numbers, outer), inner) in numbers.iter().zip(&outer).zip(&inner) {
                    product = product.fold(Fold::Product, numbers[outer[output] + inner[term]]);
                }
                sum = sum.fold(Fold::Sum, product);
            }
            sum
        };
        N::tensor(element, &self.shape(&self.kept)?, (0..outer[0].len()).map(sum).collect())
    }
}
