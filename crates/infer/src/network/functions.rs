//! A model's local functions.

use pebblesim_workload::proto::{Attribute, Function, Node};

/// The function that `call` stands for, with the call's attributes filled in.
pub fn called_by(functions: &[Function], call: &Node) -> Option<Function> {
    let function = functions.iter().find(|function| {
        [&function.domain, &function.name, &function.overload]
            == [&call.domain, &call.op_type, &call.overload]
    })?;
    let mut bound = function.clone();
    bind(function, &mut bound.nodes, call);
    Some(bound)
}

fn bind(function: &Function, nodes: &mut [Node], call: &Node) {
    let is_left_out = |name: &String| {
        let position = function.inputs.iter().position(|parameter| parameter == name);
        position.is_some_and(|at| call.inputs.get(at).is_none_or(String::is_empty))
    };
    let resolve = |mut attribute: Attribute| {
        if attribute.reference.is_empty() {
            attribute.graph.iter_mut().for_each(|graph| bind(function, &mut graph.nodes, call));
            return Some(attribute);
        }
        let mut given = call.attributes.iter().chain(&function.default_attributes);
        let given = given.find(|given| given.name == attribute.reference)?;
        Some(Attribute { name: attribute.name, ..given.clone() })
    };
    for node in nodes {
        node.inputs.iter_mut().filter(|name| is_left_out(name)).for_each(String::clear);
        node.attributes = node.attributes.drain(..).filter_map(resolve).collect();
    }
}
