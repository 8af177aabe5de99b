//! The layers of an ONNX model.
//!
//! Few files store the shapes between their nodes, so `walk` infers them from the `inputs` on,
//! with `shapes` for sizes and `constants` for the small tensors that sizes are computed from.
//! `lower` turns each convolution and matrix product into a layer.

mod constants;
mod inputs;
mod lower;
mod operation;
mod proto;
mod resizing;
mod rules;
mod shapes;
#[cfg(test)]
mod tests;
mod value;
mod walk;
mod window;

use std::fs;
use std::path::Path;

use pebblesim_spec::Layer;
use prost::Message;
use prost::bytes::Bytes;

use crate::error::short_list;
use crate::{Error, LoadOptions};
use inputs::Inputs;
use walk::Walk;

/// Reads the layers of an ONNX file. External weights are never opened.
pub fn read(
    path: &Path,
    options: &LoadOptions,
    warnings: &mut Vec<String>,
) -> Result<Vec<Layer>, Error> {
    let bytes = fs::read(path).map_err(|cause| Error::io(path, cause))?;
    layers(bytes.into(), options, warnings).map_err(|cause| Error::file(path, cause))
}

fn layers(
    bytes: Bytes,
    options: &LoadOptions,
    warnings: &mut Vec<String>,
) -> Result<Vec<Layer>, String> {
    if bytes.starts_with(b"version https://git-lfs") {
        return Err("this is a Git LFS pointer; fetch the model with `git lfs pull`".to_owned());
    }
    let model = proto::Model::decode(bytes).map_err(|cause| {
        format!("this is not an ONNX model, or is cut short or damaged ({cause})")
    })?;
    let graph = model.graph.as_ref().ok_or("this is not an ONNX model: it has no graph")?;
    let inputs = Inputs::resolve(graph, &options.input_shapes)?;
    let model_batch = inputs.batch;
    let walk = Walk::over(graph, &model.functions, inputs)?;

    let uncounted = walk.uncounted.iter().map(|(kind, nodes)| {
        format!("{kind} is not run, so the totals lack the MACs of {}", short_list(nodes))
    });
    if walk.layers.is_empty() {
        let cause = "the model has no 1-D or 2-D convolution, Gemm or MatMul".to_owned();
        return Err([cause].into_iter().chain(uncounted).collect::<Vec<_>>().join("; "));
    }
    warnings.extend(uncounted);
    if !walk.skipped.is_empty() {
        let counts: Vec<_> = walk.skipped.iter().map(|(kind, n)| format!("{kind} ({n})")).collect();
        warnings
            .push(format!("operators that the accelerator does not run: {}", counts.join(", ")));
    }

    // Scaling the layers, and not the input, also works where a Reshape fixes the batch.
    let batch = options.batch.unwrap_or(model_batch);
    let rebatch = |(mut layer, growth): (Layer, lower::Growth)| {
        if batch != model_batch {
            let outcome = growth.rebatch(&mut layer, model_batch, batch);
            outcome.map_err(|cause| format!("layer {:?}: {cause}", layer.name))?;
        }
        Ok(layer)
    };
    walk.layers.into_iter().map(rebatch).collect()
}
