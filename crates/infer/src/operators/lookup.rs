//! Finds entries in the table.

use pebblesim_workload::proto::Node;
use serde::Serialize;

use super::operator::Operator;
use super::table::TABLE;
use crate::Fallible;
use crate::tensor::Element;

#[derive(Debug, Clone, Serialize)]
pub struct OperatorListing {
    /// With its domain in front, unless that is ONNX's own.
    pub name: &'static str,
    /// The types that its first input may have, by NumPy's names, and `string`.
    pub types: Vec<String>,
    /// Each as `name:kind`, or as `name:this|that`.
    pub attributes: Vec<&'static str>,
}

pub fn operators() -> Vec<OperatorListing> {
    let listing = |operator: &Operator| OperatorListing {
        name: operator.name,
        types: operator.types.iter().map(Element::to_string).collect(),
        attributes: operator.attributes().collect(),
    };
    let mut all: Vec<_> = TABLE.iter().map(listing).collect();
    all.sort_by_key(|listing| listing.name);
    all
}

impl Operator {
    /// The entry for a node, if the table allows all that the node asks for.
    pub fn of(node: &Node) -> Fallible<&'static Self> {
        let name = match node.domain.as_str() {
            "" | "ai.onnx" => node.op_type.clone(),
            domain => format!("{domain}.{}", node.op_type),
        };
        let Some(operator) = TABLE.iter().find(|operator| operator.name == name) else {
            let advice = match node.domain.as_str() {
                "com.microsoft" => "use the model as it was before ONNX Runtime optimised it",
                _ => "--list-operators gives those that are",
            };
            return Err(format!("the operator {name:?} is not supported; {advice}"));
        };
        if node.inputs.iter().skip(operator.most_inputs).any(|input| !input.is_empty()) {
            return Err(format!("it may have at most {} input(s)", operator.most_inputs));
        }
        node.attributes.iter().try_for_each(|attribute| operator.check(attribute))?;
        Ok(operator)
    }
}
