//! An ONNX model, read with its weights and run node by node.
//!
//! `build` turns nodes into the steps of a `graph`. Sizes are never inferred: each step takes them
//! from the tensors that it is given.

mod build;
mod functions;
mod graph;
mod port;

use std::fs;
use std::path::Path;

use pebblesim_workload::NotRun;
use prost::Message;
use tract_onnx::pb::ModelProto;

use crate::Error;
use crate::operators::{Engine, Tract, Value};
use build::Builder;
use functions::Functions;
use graph::Graph;
pub(crate) use port::{Port, Size};

/// A trained network, ready to run.
#[derive(Debug)]
pub struct Network {
    source: String,
    name: String,
    pub(crate) inputs: Vec<Port>,
    pub(crate) outputs: Vec<Port>,
    graph: Graph,
}

/// What one pass over the network gave.
pub(crate) struct Pass {
    pub outputs: Vec<Value>,
    pub on_host: Vec<NotRun>,
}

impl Network {
    /// Reads a model, and any weights that it keeps in its own folder. It refuses an operator that
    /// it does not have.
    pub fn load(path: &Path) -> Result<Self, Error> {
        let source = path.display().to_string();
        let bytes = fs::read(path).map_err(|cause| format!("cannot read {source}: {cause}"))?;
        Self::decode(bytes, path).map_err(|cause| Error::from(cause).at(source))
    }

    fn decode(bytes: Vec<u8>, path: &Path) -> Result<Self, String> {
        if bytes.starts_with(b"version https://git-lfs") {
            return Err("this is a Git LFS pointer; fetch the model with `git lfs pull`".into());
        }
        let damaged =
            |cause| format!("this is no ONNX model, or is cut short or damaged ({cause})");
        let bytes = prost::bytes::Bytes::from(bytes);
        let functions = Functions::decode(bytes.clone()).map_err(damaged)?;
        let mut model = ModelProto::decode(bytes).map_err(damaged)?;
        let graph = model.graph.take().ok_or("this is no ONNX model: it has no graph")?;

        // Old files list their weights among the inputs.
        let is_weight = |name: &str| graph.initializer.iter().any(|tensor| tensor.name == name);
        let inputs = graph.input.iter().filter(|input| !is_weight(&input.name));
        let inputs = inputs.map(Port::new).collect::<Vec<_>>();
        let outputs = graph.output.iter().map(Port::new).collect::<Vec<_>>();
        if inputs.is_empty() || outputs.is_empty() {
            return Err("the model has no input, or no output".into());
        }
        let tract = Tract::new(&model, path.parent().unwrap_or(Path::new("")));
        let graph = Builder::new(&tract, &functions).graph(graph, "")?;
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        Ok(Self { source: path.display().to_string(), name, inputs, outputs, graph })
    }

    /// The file's name, without its folder and extension.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The names of its outputs.
    pub fn output_names(&self) -> Vec<&str> {
        self.outputs.iter().map(|port| port.name.as_str()).collect()
    }

    /// Names the model's file in an error.
    pub(crate) fn error(&self, cause: impl Into<Error>) -> Error {
        cause.into().at(&self.source)
    }

    pub(crate) fn run(&self, inputs: Vec<Value>, engine: &mut dyn Engine) -> Result<Pass, Error> {
        let values = self.inputs.iter().map(|port| port.name.as_str()).zip(inputs).collect();
        let mut on_host = Vec::new();
        let outputs = self.graph.run(values, engine, &mut on_host);
        Ok(Pass { outputs: outputs.map_err(|error| self.error(error))?, on_host })
    }
}
