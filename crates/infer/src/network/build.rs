//! From a file's nodes to steps that can run.

use std::collections::HashSet;
use std::path::Path;

use pebblesim_workload::proto::{self, Model, Node, ValueInfo};

use super::graph::{Action, Graph, Step, place};
use super::{functions, stored};
use crate::Fallible;
use crate::operators::{NEWEST_OPERATOR_SET, Operator, Origin, Value};

/// Limits that stop a function which calls itself.
const MAX_DEPTH: usize = 32;
const MAX_NODES: usize = 2_000_000;

pub struct Builder<'a> {
    model: &'a Model,
    path: &'a Path,
    operator_set: i64,
    depth: usize,
    nodes: usize,
    /// Whether any node so far takes or makes integers that stand for floats.
    pub is_quantised: bool,
    /// Whether any takes a scale from all the samples of its batch.
    pub scales_by_batch: bool,
}

impl<'a> Builder<'a> {
    pub fn new(model: &'a Model, path: &'a Path) -> Fallible<Self> {
        let mut sets = model.operator_sets.iter();
        let own = sets.find(|set| ["", "ai.onnx"].contains(&set.domain.as_str()));
        let operator_set = own.ok_or("it does not say which operator set it uses")?.version;
        if operator_set > NEWEST_OPERATOR_SET {
            return Err(format!(
                "it uses operator set {operator_set}; export it for {NEWEST_OPERATOR_SET} or lower"
            ));
        }
        let (is_quantised, scales_by_batch) = (false, false);
        Ok(Self { model, path, operator_set, depth: 0, nodes: 0, is_quantised, scales_by_batch })
    }

    /// `path` holds the calls that lead here, each followed by a slash.
    pub fn graph(&mut self, graph: &proto::Graph, path: &str) -> Fallible<Graph> {
        self.depth += 1;
        self.nodes += graph.nodes.len();
        if self.depth > MAX_DEPTH || self.nodes > MAX_NODES {
            return Err(format!(
                "the model has over {MAX_NODES} nodes or {MAX_DEPTH} nested calls"
            ));
        }
        let constants = graph.initializers.iter().map(|tensor| {
            let located = |cause| format!("tensor {:?}: {cause}", tensor.name);
            Ok((tensor.name.clone(), self.constant(tensor).map_err(located)?))
        });
        let constants = constants.collect::<Fallible<_>>()?;
        let steps = graph.nodes.iter().map(|node| {
            let name = format!("{path}{}", node.label());
            self.step(node, &name, path).map_err(|cause| format!("{}: {cause}", place(node, &name)))
        });
        let mut steps = steps.collect::<Fallible<Vec<_>>>()?;
        self.depth -= 1;

        let names = |ports: &[ValueInfo]| ports.iter().map(|port| port.name.clone()).collect();
        let (inputs, outputs): (_, Vec<String>) = (names(&graph.inputs), names(&graph.outputs));
        let mut needed: HashSet<&str> = outputs.iter().map(String::as_str).collect();
        for (step, node) in steps.iter_mut().zip(&graph.nodes).rev() {
            let last_uses = node.reads().into_iter().filter(|name| needed.insert(name));
            step.last_uses = last_uses.map(String::from).collect();
        }
        Ok(Graph { inputs, constants, steps, outputs })
    }

    fn constant(&self, stored: &proto::Tensor) -> Fallible<Value> {
        let tensor = stored::read(stored, self.path)?;
        if !tensor.is_finite() && tensor.singles().iter().any(|float| float.is_nan()) {
            return Err("it holds a NaN".into());
        }
        Ok(Value::new(tensor, Origin::Constant))
    }

    fn step(&mut self, node: &Node, name: &str, path: &str) -> Fallible<Step> {
        let action = self.action(node, name, path)?;
        let tensor = node.attributes.iter().find_map(|attribute| attribute.tensor.as_ref());
        let stored = tensor.map(|tensor| stored::read(tensor, self.path)).transpose()?;
        let mut node = node.clone();
        node.forget_weights();
        let operator_set = self.operator_set;
        Ok(Step { name: name.into(), node, operator_set, stored, action, last_uses: Vec::new() })
    }

    fn action(&mut self, node: &Node, name: &str, path: &str) -> Fallible<Action> {
        if let Some(function) = functions::called_by(&self.model.functions, node) {
            let [inputs, outputs] = [function.inputs, function.outputs].map(|names| {
                names.into_iter().map(|name| ValueInfo { name, kind: None }).collect()
            });
            let body =
                proto::Graph { nodes: function.nodes, inputs, outputs, ..Default::default() };
            return Ok(Action::Call(self.graph(&body, &format!("{name}/"))?));
        }
        let operator = Operator::of(node)?;
        self.is_quantised |= operator.is_quantised();
        self.scales_by_batch |= node.op_type.starts_with("DynamicQuantize");
        let mut subgraph = |name: &str| {
            let attribute = node.attributes.iter().find(|attribute| attribute.name == name);
            let graph = attribute.and_then(|attribute| attribute.graph.as_ref());
            self.graph(graph.ok_or_else(|| format!("the attribute {name} is missing"))?, path)
        };
        Ok(match node.op_type.as_str() {
            "If" => Action::If([subgraph("else_branch")?, subgraph("then_branch")?]),
            "Scan" => Action::Scan(subgraph("body")?),
            _ => Action::Operator(operator),
        })
    }
}
