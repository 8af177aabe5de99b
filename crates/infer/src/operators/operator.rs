//! One entry of the table, and how a node is held to it.

use pebblesim_workload::proto::Attribute;

use super::{Call, Engine, Origin};
use crate::tensor::{Element, Tensor};
use crate::{Error, Fallible};

/// The kinds of attribute as the table writes them, with their numbers in ONNX. Any other word
/// there lists the texts that are allowed.
const KINDS: [(&str, i32); 9] = [
    ("float", 1),
    ("int", 2),
    ("flag", 2),
    ("text", TEXT),
    ("tensor", 4),
    ("graph", 5),
    ("floats", 6),
    ("ints", 7),
    ("texts", 8),
];
const TEXT: i32 = 3;

/// How an operator computes its outputs.
#[derive(Debug, Clone, Copy)]
pub enum Run {
    /// The same function of each element.
    Each(fn(f64) -> f64),
    One(fn(&Call) -> Fallible<Tensor>),
    Many(fn(&Call) -> Fallible<Vec<Tensor>>),
    /// It has products for the accelerator.
    Layers(fn(&Call, &mut dyn Engine) -> Result<Vec<Tensor>, Error>),
    /// The network runs its subgraphs.
    Subgraphs,
}

#[derive(Debug)]
pub struct Operator {
    /// With its domain in front, unless that is ONNX's own.
    pub name: &'static str,
    pub(super) most_inputs: usize,
    /// Those of its first input.
    pub(super) types: &'static [Element],
    /// Each word is `name:kind`, or `name:this|that`.
    attributes: &'static [&'static str],
    run: Run,
}

pub const fn op(
    name: &'static str,
    most_inputs: usize,
    types: &'static [Element],
    attributes: &'static [&'static str],
    run: Run,
) -> Operator {
    Operator { name, most_inputs, types, attributes, run }
}

impl Operator {
    pub(super) fn attributes(&self) -> impl Iterator<Item = &'static str> {
        self.attributes.iter().flat_map(|words| words.split_whitespace())
    }

    pub(super) fn check(&self, attribute: &Attribute) -> Fallible<()> {
        let name = &attribute.name;
        let mut allowed = self.attributes().filter_map(|it| it.split_once(':'));
        let Some((_, kind)) = allowed.find(|(allowed, _)| allowed == name) else {
            return Err(format!("the attribute {name:?} is not supported"));
        };
        let number = KINDS.iter().find(|(word, _)| *word == kind).map(|&(_, number)| number);
        if ![0, number.unwrap_or(TEXT)].contains(&attribute.kind) {
            return Err(format!("the attribute {name} must be given as {kind}"));
        }
        if kind == "flag" && !(0..=1).contains(&attribute.int) {
            return Err(format!("{name} is {}, and must be 0 or 1", attribute.int));
        }
        let text = String::from_utf8_lossy(&attribute.text);
        if number.is_none() && !kind.split('|').any(|choice| choice == text) {
            return Err(format!(
                "{name} {text:?} is not supported, only {}",
                kind.replace('|', ", ")
            ));
        }
        Ok(())
    }

    /// Whether it takes or makes integers that stand for floats.
    pub fn is_quantised(&self) -> bool {
        ["Quantize", "Dequantize", "QLinear", "QGemm", "Integer"]
            .iter()
            .any(|it| self.name.contains(it))
    }

    /// What its outputs depend on, if its inputs depend on `inputs`.
    pub fn origin(&self, inputs: Origin) -> Origin {
        match self.name {
            "Shape" | "Size" => inputs.min(Origin::Derived),
            _ if matches!(self.run, Run::Layers(_)) => inputs.max(Origin::Derived),
            _ => inputs,
        }
    }

    pub fn run(&self, call: &Call, engine: &mut dyn Engine) -> Result<Vec<Tensor>, Error> {
        if let Some(first) = call.optional(0).filter(|it| !self.types.contains(&it.element())) {
            return Err(format!("it is not supported on {}", first.element()).into());
        }
        // The types of `Where` are those of its flags, which come first.
        let takes_text = self.types.contains(&Element::Text) || self.name == "Where";
        if !takes_text && call.inputs.iter().flatten().any(|input| input.tensor.is_text()) {
            return Err("it is not supported on strings".to_owned().into());
        }
        if !matches!(self.run, Run::Layers(_)) {
            engine.note_on_host(call);
        }
        Ok(match self.run {
            Run::Each(function) => vec![call.input(0)?.map(function)?],
            Run::One(run) => vec![run(call)?],
            Run::Many(run) => run(call)?,
            Run::Layers(run) => run(call, engine)?,
            Run::Subgraphs => unreachable!("a step with subgraphs runs them itself"),
        })
    }
}
