//! The host's operators and the model's stored tensors, both from tract.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;

use tract_onnx::Onnx;
use tract_onnx::model::ParsingContext;
use tract_onnx::pb::tensor_proto::DataType;
use tract_onnx::pb::{ModelProto, NodeProto, TensorProto};
use tract_onnx::tract_hir::internal::*;

use super::{Origin, Value, attribute};

thread_local! {
    static IS_GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread will become an error. A program's panic hook can then keep quiet.
pub fn is_panic_caught() -> bool {
    IS_GUARDED.get()
}

/// Calls into tract, which panics on some malformed models. Either failure becomes a message.
pub fn guarded<T>(call: impl FnOnce() -> TractResult<T>) -> Result<T, String> {
    let was_guarded = IS_GUARDED.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(call));
    IS_GUARDED.set(was_guarded);
    let cause = match outcome {
        Ok(Ok(result)) => return Ok(result),
        Ok(Err(error)) => error.root_cause().to_string(),
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("it is malformed").into()
        }
    };
    // Some of its messages go on to print whole tensors.
    Err(cause.lines().next().unwrap_or_default().chars().take(300).collect())
}

/// Makes operators and tensors from the nodes of one model.
pub struct Tract<'a> {
    framework: Onnx,
    model: &'a ModelProto,
    folder: &'a Path,
}

impl<'a> Tract<'a> {
    pub fn new(model: &'a ModelProto, folder: &'a Path) -> Self {
        Self { framework: tract_onnx::onnx(), model, folder }
    }

    fn context(&self) -> ParsingContext<'_> {
        let mut imports = self.model.opset_import.iter();
        let standard = imports.find(|import| ["", "ai.onnx"].contains(&import.domain.as_str()));
        ParsingContext {
            onnx_operator_set_version: standard.map_or(0, |import| import.version),
            framework: &self.framework,
            model: self.model,
            parent_graphs: Vec::new(),
            model_dir: self.folder.to_str(),
            template: InferenceModel::default(),
        }
    }

    /// tract refuses a file outside the model's folder, whether by its path or by a link.
    pub fn load(&self, stored: &TensorProto) -> Result<Tensor, String> {
        let element = DataType::from_i32(stored.data_type);
        if element.is_none_or(|element| DatumType::try_from(element).is_err()) {
            return Err(format!("ONNX's element type {} is not supported", stored.data_type));
        }
        let file = stored.external_data.iter().find(|entry| entry.key == "location");
        let tensor =
            guarded(|| self.context().load_tensor(stored)).map_err(|cause| match file {
                Some(file) => format!("cannot take its weights from {:?}: {cause}", file.value),
                None => {
                    format!("its weights are missing, or do not fill the shape {:?}", stored.dims)
                }
            })?;
        let floats = tensor.as_slice::<f32>().unwrap_or_default();
        if floats.iter().fold(false, |found, float| found | float.is_nan()) {
            return Err("it holds a NaN".into());
        }
        Ok(tensor)
    }

    pub fn operator(&self, node: &NodeProto) -> Result<HostOperator, String> {
        let build = self.framework.op_register.0.get(&node.op_type);
        let build = build.ok_or("this operator is not supported")?;
        let node = &*spelt_for_tract(node)?;
        let (operator, captures) = guarded(|| build(&self.context(), node))
            .map_err(|cause| format!("this form of the operator is not supported ({cause})"))?;
        let origins = match node.op_type.as_str() {
            "Shape" | "Size" => (Origin::Constant, Origin::Derived),
            kind if kind.starts_with("Random") => (Origin::Derived, Origin::Activation),
            _ => (Origin::Constant, Origin::Activation),
        };
        let outputs = node.output.iter().filter(|name| !name.is_empty()).count();
        Ok(HostOperator { operator, captures, origins, outputs })
    }
}

/// Rewrites or refuses the forms of pools that tract would get wrong without a word.
fn spelt_for_tract(node: &NodeProto) -> Result<Cow<'_, NodeProto>, String> {
    let differs = |name, usual| {
        attribute(node, name).is_some_and(|given| given.ints.iter().any(|&number| number != usual))
    };
    let is_set = |name| attribute(node, name).is_some_and(|given| given.i != 0);
    if differs("dilations", 1) {
        return Err("dilations are not supported".into());
    } else if !(is_set("ceil_mode") && is_set("count_include_pad")) {
        return Ok(Cow::Borrowed(node));
    } else if differs("pads", 0) {
        return Err("pads with both ceil_mode and count_include_pad are not supported".into());
    }
    // It would count a last window's overhang as padding.
    let mut node = node.clone();
    node.attribute.retain(|attribute| attribute.name != "count_include_pad");
    Ok(Cow::Owned(node))
}

#[derive(Debug)]
pub struct HostOperator {
    operator: Box<dyn InferenceOp>,
    captures: Vec<String>,
    /// The least and the greatest origin that its outputs can have.
    origins: (Origin, Origin),
    outputs: usize,
}

impl HostOperator {
    /// The outer tensors that its subgraph reads. They follow its inputs.
    pub fn captures(&self) -> &[String] {
        &self.captures
    }

    pub fn run(&self, inputs: &[Value]) -> Result<Vec<Value>, String> {
        let origin = Origin::of(inputs).clamp(self.origins.0, self.origins.1);
        let tensors: TVec<_> =
            inputs.iter().map(|input| input.tensor.clone().into_tvalue()).collect();
        let plain = |output: TValue| match output.datum_type() {
            // tract has a type of its own for sizes.
            DatumType::TDim => Ok(Value::new(output.cast_to::<i64>()?.into_owned(), origin)),
            _ => Ok(Value::new(output, origin)),
        };
        guarded(|| self.evaluate(tensors)?.into_iter().map(plain).collect()).map_err(|cause| {
            let shapes: Vec<_> = inputs.iter().map(Value::shape).collect();
            format!("the host cannot run it on inputs of shapes {shapes:?} ({cause})")
        })
    }

    fn evaluate(&self, inputs: TVec<TValue>) -> TractResult<TVec<TValue>> {
        if self.operator.is_stateless()
            && let Ok(outputs) = self.operator.eval(inputs.clone())
        {
            return Ok(outputs);
        }
        // The others run only within a model, which also gives the better message.
        let mut model = InferenceModel::default();
        let facts = tvec![InferenceFact::default(); self.outputs];
        let node = model.add_node("operator", self.operator.clone(), facts)?;
        for (slot, input) in inputs.into_iter().enumerate() {
            let constant = model.add_const(format!("input {slot}"), input.into_arc_tensor())?;
            model.add_edge(constant, InletId::new(node, slot))?;
        }
        let outlets: Vec<_> = (0..self.outputs).map(|slot| OutletId::new(node, slot)).collect();
        model.set_output_outlets(&outlets)?;
        model.into_typed()?.into_runnable()?.run(tvec![])
    }
}
