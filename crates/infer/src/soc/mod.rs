//! Turns a network into the steps of the C runner, by watching one pass in float.
//!
//! Whatever does not depend on the inputs' values is a constant, so arithmetic on shapes needs no
//! step. Nor does a node whose output shares the elements of its input, as a reshape's does.

mod builder;
mod cpu;
mod elementwise;
mod fused;
mod interpolation;
mod layer;
mod moves;
mod pool;
mod quantised;

use std::collections::BTreeMap;

use pebblesim_host::network::{Operation, Port, Schedule};
use pebblesim_job::PreparedJob;
use pebblesim_workload::Lowering;

use crate::cut::Cut;
use crate::float::Float;
use crate::operators::{Call, Engine, Operator, Origin, Product, Value};
use crate::staged::{StageScales, Staging};
use crate::tensor::Element;
use crate::trace::is_signed_byte;
use crate::{Calibration, Error, Fallible, Network};
use builder::Builder;
use cpu::{PRODUCTS, on_the_cpu};
use fused::FusedNodes;
use layer::PlannedLayer;

/// How a network's layers run.
#[derive(Clone, Copy)]
pub struct Planned<'a> {
    pub staging: &'a Staging,
    /// In the order in which they run.
    pub jobs: &'a [PreparedJob],
    /// Of each product.
    pub cuts: &'a [Cut],
    pub calibration: &'a Calibration,
    pub scales: &'a StageScales,
}

struct Watcher<'a> {
    float: Float<'a>,
    planned: Planned<'a>,
    fused: FusedNodes<'a>,
    calls: usize,
    /// The product of the node that is running, with its index.
    product: Option<(usize, Lowering)>,
    builder: Builder,
    /// Each operator that the runner lacks, with its first node.
    missing: BTreeMap<String, String>,
}

const MOVES: [&str; 8] =
    ["Concat", "Gather", "Pad", "Resize", "Slice", "Split", "Transpose", "Upsample"];

impl Engine for Watcher<'_> {
    fn multiply(&mut self, product: &Product) -> Result<Vec<f32>, Error> {
        self.product = Some((self.float.layers.len(), product.lowering.clone()));
        self.float.multiply(product)
    }

    fn note_outputs(&mut self, call: &Call, outputs: &[Value]) -> Result<(), Error> {
        let Planned { staging, jobs, cuts, calibration, .. } = self.planned;
        let (node, product) = (staging.trace.calls[self.calls], self.product.take());
        self.calls += 1;
        let builder = &mut self.builder;
        builder.begin_node(call.name);
        if let Some(node) = node.filter(|&node| staging.lowered.is_on_chip[node]) {
            if self.missing.is_empty() {
                self.fused.add(builder, (node, call), outputs, jobs)?;
            }
            return Ok(());
        }

        let Some(output) = outputs.first() else { return Ok(()) };
        let kind = Operator::of(call.node)?.name;
        // Folding would give every run the same random numbers.
        let is_random = kind.starts_with("Random") || kind == "Multinomial";
        let is_constant = output.origin != Origin::Activation && !is_random;
        let shares_its_input =
            call.inputs.iter().flatten().any(|it| it.tensor.storage() == output.tensor.storage());
        let product = product.filter(|_| PRODUCTS.contains(&kind));
        if is_constant || shares_its_input {
            // A product of constants has a job in `infer`, and none here.
            let layers = node.map_or(0, |node| staging.trace.graph.nodes[node].layers.len());
            builder
                .schedule
                .layers
                .extend_from_slice(&jobs[builder.schedule.layers.len()..][..layers]);
            return Ok(());
        }
        if product.is_none() && on_the_cpu(call).is_none() && !MOVES.contains(&kind) {
            let has_integers = call.optional(0).is_some_and(|input| !input.is_float());
            let form =
                if has_integers { format!("{kind} in this form on integers") } else { kind.into() };
            self.missing.entry(form).or_insert_with(|| call.name.into());
        }
        if !self.missing.is_empty() {
            return Ok(());
        }

        let named = call.node.outputs.iter().zip(outputs).take(if kind == "Split" {
            usize::MAX
        } else {
            1
        });
        let results = Vec::from_iter(named.map(|(name, it)| builder.activation(name, &it.tensor)));
        match (product, on_the_cpu(call)) {
            (Some((index, lowering)), _) => {
                let (job, scales) =
                    (&jobs[builder.schedule.layers.len()], &calibration.layers[index].scales);
                PlannedLayer { job, cut: &cuts[index], scales, lowering }.add_steps(
                    builder,
                    call,
                    &results[0],
                )?;
            }
            (None, Some(add_steps)) => add_steps(builder, call, &results[0])?,
            (None, None) => moves::move_elements(builder, call, &results)?,
        }
        Ok(())
    }
}

fn refusal(missing: &BTreeMap<String, String>) -> String {
    let each = missing.iter().map(|(kind, node)| format!("{kind} (first in node {node:?})"));
    format!("it cannot be exported, since the C runner lacks {}", Vec::from_iter(each).join(", "))
}

/// Whether a port has bytes, and not floats.
fn has_bytes(side: &str, name: &str, value: &Value) -> Fallible<bool> {
    match value.tensor.element() {
        Element::Float32 => Ok(false),
        other if is_signed_byte(other).is_some() => Ok(true),
        other => {
            Err(format!("{side} {name:?} is {other}, and an export needs float32, int8 or uint8"))
        }
    }
}

pub fn schedule(
    network: &Network,
    inputs: Vec<Value>,
    planned: Planned,
    threads: usize,
) -> Result<Schedule, Error> {
    let port = |name: &str, value: &Value, buffer| Port {
        name: name.into(),
        shape: value.tensor.shape().into(),
        buffer,
    };
    let mut builder = Builder::default();
    for (name, input) in network.inputs.iter().map(|port| &port.name).zip(&inputs) {
        let floats = builder.activation(name, &input.tensor);
        let buffer = match has_bytes("input", name, input).map_err(|cause| network.error(cause))? {
            true => quantised::bytes(
                &mut builder,
                Operation::FromBytes,
                name,
                input.tensor.element(),
                &floats,
            ),
            false => floats.buffer,
        };
        builder.schedule.inputs.push(port(name, input, buffer));
        builder.schedule.samples.push(input.tensor.to_bytes());
    }

    let mut watcher = Watcher {
        float: Float::new(threads),
        planned,
        fused: FusedNodes::new(planned.staging, planned.scales),
        calls: 0,
        product: None,
        builder,
        missing: BTreeMap::new(),
    };
    let outputs = network.run(inputs, &mut watcher)?;
    if !watcher.missing.is_empty() {
        return Err(network.error(refusal(&watcher.missing)));
    }
    let mut builder = watcher.builder;
    if builder.schedule.steps.iter().all(|step| step.layers.is_empty()) {
        let cause = "none of its products depends on its inputs, so there is nothing to export";
        return Err(network.error(cause.to_owned()));
    }
    for (name, output) in network.outputs.iter().map(|port| &port.name).zip(&outputs) {
        let floats = builder.operand(output).map_err(|cause| network.error(cause))?;
        let buffer =
            match has_bytes("output", name, output).map_err(|cause| network.error(cause))? {
                true => quantised::bytes(
                    &mut builder,
                    Operation::ToBytes,
                    name,
                    output.tensor.element(),
                    &floats,
                ),
                false => floats.buffer,
            };
        builder.schedule.outputs.push(port(name, output, buffer));
    }
    Ok(Schedule { name: network.name().into(), ..builder.schedule })
}
