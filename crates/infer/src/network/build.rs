//! From a file's nodes to steps that can run.

use std::collections::HashSet;

use tract_onnx::pb::{GraphProto, NodeProto, ValueInfoProto};

use super::functions::Functions;
use super::graph::{Action, Graph, Step};
use crate::operators::{Origin, Tract, Value, attribute};

/// Limits that stop a function which calls itself.
const MAX_DEPTH: usize = 32;
const MAX_NODES: usize = 2_000_000;

const PRODUCTS: [&str; 5] = ["Conv", "ConvTranspose", "Gemm", "MatMul", "Einsum"];
/// An operator whose name holds one of these works on integers that stand for floats.
const QUANTISED: [&str; 7] =
    ["uantize", "QLinear", "Integer", "NBits", "QGemm", "QAttention", "Bnb4"];

pub struct Builder<'a> {
    tract: &'a Tract<'a>,
    functions: &'a Functions,
    depth: usize,
    nodes: usize,
}

impl<'a> Builder<'a> {
    pub fn new(tract: &'a Tract<'a>, functions: &'a Functions) -> Self {
        Self { tract, functions, depth: 0, nodes: 0 }
    }

    /// `path` holds the calls that lead here, each followed by a slash.
    pub fn graph(&mut self, graph: GraphProto, path: &str) -> Result<Graph, String> {
        self.depth += 1;
        self.nodes += graph.node.len();
        if self.depth > MAX_DEPTH || self.nodes > MAX_NODES {
            return Err(format!(
                "the model has over {MAX_NODES} nodes or {MAX_DEPTH} nested calls"
            ));
        }
        let constants = graph.initializer.into_iter().map(|stored| {
            let located = |cause| format!("tensor {:?}: {cause}", stored.name);
            let tensor = self.tract.load(&stored).map_err(located)?;
            Ok((stored.name, Value::new(tensor, Origin::Constant)))
        });
        let constants = constants.collect::<Result<_, String>>()?;
        let steps = graph.node.into_iter().map(|node| self.step(node, path));
        let mut steps = steps.collect::<Result<Vec<_>, _>>()?;
        self.depth -= 1;

        let outputs: Vec<String> = graph.output.into_iter().map(|output| output.name).collect();
        let mut needed: HashSet<String> = outputs.iter().cloned().collect();
        for step in steps.iter_mut().rev() {
            let reads = step.reads().into_iter();
            step.last_uses = reads.filter(|name| needed.insert(name.clone())).collect();
        }
        Ok(Graph { constants, steps, outputs })
    }

    fn step(&mut self, node: NodeProto, path: &str) -> Result<Step, String> {
        let own_name = [&node.name].into_iter().chain(&node.output).find(|name| !name.is_empty());
        let name = format!("{path}{}", own_name.unwrap_or(&node.op_type));
        let mut step = Step { name, node, action: Action::Attention, last_uses: Vec::new() };
        let located = |cause| format!("{}: {cause}", step.place());
        let (node, kind) = (&step.node, step.node.op_type.as_str());

        step.action = if let Some(function) = self.functions.called_by(node).map_err(located)? {
            let named = |name| ValueInfoProto { name, ..ValueInfoProto::default() };
            let output = function.outputs.into_iter().map(named).collect();
            let body = GraphProto { node: function.nodes, output, ..GraphProto::default() };
            Action::Call(function.inputs, self.graph(body, &format!("{}/", step.name))?)
        } else if QUANTISED.iter().any(|word| kind.contains(word)) {
            let cause = "the model is already quantised; give its float original, since infer \
                         chooses scales of its own";
            return Err(located(cause.into()));
        } else if !["", "ai.onnx", "ai.onnx.ml"].contains(&node.domain.as_str()) {
            let domain = &node.domain;
            return Err(located(format!(
                "operators of {domain:?} are not supported; use the model as it was exported"
            )));
        } else if kind == "If" {
            let mut branch = |name| {
                let graph = attribute(node, name).and_then(|given| given.g.clone());
                self.graph(graph.ok_or_else(|| located(format!("{name} is missing")))?, path)
            };
            Action::If([branch("else_branch")?, branch("then_branch")?])
        } else if kind == "Attention" {
            Action::Attention
        } else if ["Resize", "Upsample"].contains(&kind) {
            Action::Resize
        } else if PRODUCTS.contains(&kind) {
            Action::Product(self.tract.operator(node).ok())
        } else {
            Action::Host(self.tract.operator(node).map_err(located)?)
        };
        // A Constant node can hold a layer's weights, and its operator has them now.
        step.node.attribute.iter_mut().for_each(|attribute| attribute.t = None);
        Ok(step)
    }
}
