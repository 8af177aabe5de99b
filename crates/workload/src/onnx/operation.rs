//! One node, with its attributes and what is known of its inputs.

use super::proto::{Attribute, Node};
use super::value::Value;

pub struct Operation<'a> {
    /// The operator, with its domain in front unless that is ONNX's or ONNX Runtime's.
    pub kind: String,
    pub attributes: Vec<(&'a str, &'a Attribute)>,
    /// `None` for an optional input that is left out.
    pub inputs: Vec<Option<Value>>,
    pub output_count: usize,
}

impl<'a> Operation<'a> {
    /// Prepares `node`, which may refer to the attributes of the function call that it is in.
    pub fn new(node: &'a Node, callers: &[(&'a str, &'a Attribute)]) -> Self {
        let kind = match node.domain.as_str() {
            "" | "ai.onnx" | "com.microsoft" => node.op_type.clone(),
            domain => format!("{domain}.{}", node.op_type),
        };
        let resolve = |attribute: &'a Attribute| match attribute.reference.as_str() {
            "" => Some((attribute.name.as_str(), attribute)),
            reference => Some((attribute.name.as_str(), find(callers, reference)?)),
        };
        let attributes = node.attributes.iter().filter_map(resolve).collect();
        Self { kind, attributes, inputs: Vec::new(), output_count: node.outputs.len() }
    }

    pub fn attribute(&self, name: &str) -> Option<&'a Attribute> {
        find(&self.attributes, name)
    }

    pub fn int(&self, name: &str, default: i64) -> i64 {
        self.attribute(name).map_or(default, |attribute| attribute.int)
    }

    pub fn flag(&self, name: &str) -> bool {
        self.int(name, 0) != 0
    }

    pub fn ints(&self, name: &str) -> Option<&'a [i64]> {
        self.attribute(name).map(|attribute| &attribute.ints[..]).filter(|ints| !ints.is_empty())
    }

    pub fn text(&self, name: &str) -> &'a str {
        self.attribute(name).and_then(|given| str::from_utf8(&given.text).ok()).unwrap_or("")
    }

    pub fn optional_input(&self, index: usize) -> Option<&Value> {
        self.inputs.get(index)?.as_ref()
    }

    pub fn input(&self, index: usize) -> Result<&Value, String> {
        self.optional_input(index).ok_or_else(|| format!("input {index} is missing"))
    }

    /// The elements of an input that decides the output's shape.
    pub fn elements(&self, index: usize) -> Result<&[f64], String> {
        let elements = self.input(index)?.elements.as_deref();
        elements.ok_or_else(|| format!("input {index} is known only when the model runs"))
    }

    /// A list that old operator sets give as an attribute, and new ones as an input.
    pub fn list(&self, name: &str, index: usize) -> Result<Option<Vec<i64>>, String> {
        if self.optional_input(index).is_none() {
            return Ok(self.ints(name).map(<[i64]>::to_vec));
        }
        Ok(Some(self.elements(index)?.iter().map(|&element| element as i64).collect()))
    }

    pub fn required_list(&self, name: &str, index: usize) -> Result<Vec<i64>, String> {
        self.list(name, index)?.ok_or_else(|| format!("{name} is missing"))
    }
}

fn find<'a>(attributes: &[(&str, &'a Attribute)], wanted: &str) -> Option<&'a Attribute> {
    attributes.iter().find(|(name, _)| *name == wanted).map(|&(_, attribute)| attribute)
}
