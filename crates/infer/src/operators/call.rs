//! A node, and its inputs in one pass.

use pebblesim_workload::proto::{Attribute, Node};

use super::{Origin, Value};
use crate::Fallible;
use crate::tensor::{Element, Tensor};

/// The table has checked the kind of each attribute, so reading one cannot fail.
pub struct Call<'a> {
    pub name: &'a str,
    pub node: &'a Node,
    /// The version of ONNX's own operators that the model uses.
    pub operator_set: i64,
    /// The tensor among its attributes.
    pub stored: Option<&'a Tensor>,
    /// `None` for one that is left out.
    pub inputs: Vec<Option<Value>>,
}

impl<'a> Call<'a> {
    /// The same node on other inputs, for an operator that is built from another.
    pub fn with_inputs(&self, inputs: impl IntoIterator<Item = Option<Tensor>>) -> Self {
        let origin = self.origin();
        let inputs = inputs.into_iter().map(|input| Some(Value::new(input?, origin)));
        Self { inputs: inputs.collect(), ..*self }
    }

    pub fn origin(&self) -> Origin {
        Origin::of(self.inputs.iter().flatten())
    }

    pub fn value(&self, index: usize) -> Fallible<&Value> {
        let value = self.inputs.get(index).and_then(Option::as_ref);
        value.ok_or_else(|| format!("input {index} is missing"))
    }

    pub fn input(&self, index: usize) -> Fallible<&Tensor> {
        Ok(&self.value(index)?.tensor)
    }

    pub fn optional(&self, index: usize) -> Option<&Tensor> {
        Some(&self.inputs.get(index)?.as_ref()?.tensor)
    }

    pub fn all_inputs(&self) -> Fallible<Vec<&Tensor>> {
        (0..self.inputs.len()).map(|index| self.input(index)).collect()
    }

    /// An optional input of one number.
    pub fn scalar_or(&self, index: usize, default: f64) -> Fallible<f64> {
        self.optional(index).map_or(Ok(default), Tensor::scalar)
    }

    pub fn wants_output(&self, index: usize) -> bool {
        self.node.outputs.get(index).is_some_and(|name| !name.is_empty())
    }

    pub fn attribute(&self, name: &str) -> Option<&'a Attribute> {
        self.node.attributes.iter().find(|attribute| attribute.name == name)
    }

    pub fn required(&self, name: &str) -> Fallible<&'a Attribute> {
        self.attribute(name).ok_or_else(|| format!("the attribute {name} is missing"))
    }

    pub fn int(&self, name: &str, default: i64) -> i64 {
        self.attribute(name).map_or(default, |attribute| attribute.int)
    }

    pub fn flag(&self, name: &str) -> bool {
        self.int(name, 0) != 0
    }

    pub fn float(&self, name: &str, default: f32) -> f64 {
        self.attribute(name).map_or(default, |attribute| attribute.float).into()
    }

    pub fn text(&self, name: &str, default: &'a str) -> &'a str {
        self.attribute(name).and_then(|given| str::from_utf8(&given.text).ok()).unwrap_or(default)
    }

    /// Empty if it is not given.
    pub fn ints(&self, name: &str) -> &'a [i64] {
        self.attribute(name).map_or(&[], |attribute| &attribute.ints)
    }

    pub fn element(&self, name: &str, default: Element) -> Fallible<Element> {
        self.attribute(name).map_or(Ok(default), |attribute| Element::of_onnx(attribute.int))
    }

    /// A required attribute that counts something.
    pub fn positive(&self, name: &str) -> Fallible<usize> {
        positive(name, self.required(name)?.int as f64)
    }

    /// A list that old operator sets give as an attribute, and new ones as an input.
    pub fn list(&self, name: &str, index: usize) -> Fallible<Option<Vec<i64>>> {
        match self.optional(index) {
            Some(input) => input.list().map(Some),
            None => Ok(self.attribute(name).map(|attribute| attribute.ints.clone())),
        }
    }

    pub fn required_list(&self, name: &str, index: usize) -> Fallible<Vec<i64>> {
        self.list(name, index)?.ok_or_else(|| format!("its {name} are missing"))
    }

    /// Refuses a flag of which only the default is supported.
    pub fn refuse_flag(&self, name: &str) -> Fallible<()> {
        if self.flag(name) { Err(format!("the attribute {name} must be 0")) } else { Ok(()) }
    }
}

/// A count that is small enough to multiply by a tensor's size.
pub fn positive(what: &str, number: f64) -> Fallible<usize> {
    if (1.0..=f64::from(i32::MAX)).contains(&number) {
        return Ok(number as usize);
    }
    Err(format!("{what} is {number}, and must be 1 to {}", i32::MAX))
}
