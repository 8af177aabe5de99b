//! From a file's bytes to a model whose nodes are in the order in which they can run.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap, HashSet};
use std::mem;

use prost::Message;
use prost::bytes::Bytes;

use super::proto::{Graph, Model, Node, Tensor};
use super::value::MAX_KNOWN_ELEMENTS;

impl Model {
    /// Its tensors stay views of `bytes`.
    pub fn parse(bytes: Bytes) -> Result<Self, String> {
        if bytes.starts_with(b"version https://git-lfs") {
            return Err("this is a Git LFS pointer; fetch the model with `git lfs pull`".to_owned());
        }
        let mut model = Self::decode(bytes).map_err(|cause| {
            format!("this is not an ONNX model, or is cut short or damaged ({cause})")
        })?;
        model.graph.iter_mut().for_each(|graph| sort(&mut graph.nodes));
        model.functions.iter_mut().for_each(|function| sort(&mut function.nodes));
        Ok(model)
    }

    /// The graph that runs first.
    pub fn main_graph(&self) -> Result<&Graph, String> {
        self.graph.as_ref().ok_or_else(|| "this is not an ONNX model: it has no graph".to_owned())
    }

    /// Keeps only what shapes depend on, so that the file's bytes can be freed.
    pub fn forget_weights(&mut self) {
        self.graph.iter_mut().for_each(Graph::forget_weights);
        for function in &mut self.functions {
            function.nodes.iter_mut().for_each(Node::forget_weights);
        }
    }
}

impl Graph {
    fn forget_weights(&mut self) {
        self.initializers.iter_mut().for_each(Tensor::forget_weights);
        self.nodes.iter_mut().for_each(Node::forget_weights);
    }

    /// The tensors of outer graphs that this one reads.
    fn captures(&self) -> Vec<&str> {
        let inputs = self.inputs.iter().map(|input| &input.name);
        let stored = self.initializers.iter().map(|tensor| &tensor.name);
        let made = self.nodes.iter().flat_map(|node| &node.outputs);
        let own: HashSet<&str> = inputs.chain(stored).chain(made).map(String::as_str).collect();
        let outputs = self.outputs.iter().map(|output| output.name.as_str());
        let reads = self.nodes.iter().flat_map(Node::reads).chain(outputs);
        reads.filter(|name| !own.contains(name)).collect()
    }
}

impl Node {
    /// See [`Model::forget_weights`].
    pub fn forget_weights(&mut self) {
        for attribute in &mut self.attributes {
            attribute.tensor.iter_mut().for_each(Tensor::forget_weights);
            attribute.graph.iter_mut().for_each(Graph::forget_weights);
        }
    }

    /// Its inputs, and the outer tensors that its subgraphs read.
    pub fn reads(&self) -> Vec<&str> {
        let subgraphs = self.attributes.iter().filter_map(|attribute| attribute.graph.as_ref());
        let inputs = self.inputs.iter().map(String::as_str).filter(|name| !name.is_empty());
        inputs.chain(subgraphs.flat_map(Graph::captures)).collect()
    }

    /// The name by which users know it: its own, or else its first output's.
    pub fn label(&self) -> &str {
        let name = [&self.name].into_iter().chain(&self.outputs).find(|name| !name.is_empty());
        name.unwrap_or(&self.op_type)
    }
}

impl Tensor {
    fn forget_weights(&mut self) {
        let count = self.dims.iter().fold(1_i64, |count, &size| count.saturating_mul(size));
        if count <= MAX_KNOWN_ELEMENTS {
            self.raw = Bytes::copy_from_slice(&self.raw);
        } else {
            let (name, dims) = (mem::take(&mut self.name), mem::take(&mut self.dims));
            *self = Self { name, dims, data_type: self.data_type, ..Self::default() };
        }
    }
}

/// ONNX asks for each node to follow those that it reads, and some converters do not keep to that.
/// Nodes that are in order stay so. Those on a cycle come last, where their inputs are missed.
fn sort(nodes: &mut Vec<Node>) {
    let attributes = nodes.iter_mut().flat_map(|node| &mut node.attributes);
    attributes.flat_map(|attribute| &mut attribute.graph).for_each(|graph| sort(&mut graph.nodes));

    let mut makers = HashMap::new();
    for (index, node) in nodes.iter().enumerate().rev() {
        makers.extend(node.outputs.iter().map(|output| (output.as_str(), index)));
    }
    let mut readers = vec![Vec::new(); nodes.len()];
    let mut waits_for = vec![0; nodes.len()];
    for (index, node) in nodes.iter().enumerate() {
        for &maker in node.reads().into_iter().filter_map(|name| makers.get(name)) {
            readers[maker].push(index);
            waits_for[index] += 1;
        }
    }
    let mut ready: BinaryHeap<_> =
        (0..nodes.len()).filter(|&index| waits_for[index] == 0).map(Reverse).collect();
    let mut unsorted: Vec<_> = nodes.drain(..).map(Some).collect();
    while let Some(Reverse(index)) = ready.pop() {
        nodes.extend(unsorted[index].take());
        for &reader in &readers[index] {
            waits_for[reader] -= 1;
            if waits_for[reader] == 0 {
                ready.push(Reverse(reader));
            }
        }
    }
    nodes.extend(unsorted.into_iter().flatten());
}
