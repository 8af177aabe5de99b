//! What the figures lack of a model's work, and what they add to it.

use pebblesim_workload::NotRun;

use super::contents::Report;
use super::html::{MISSING, table};
use crate::text::percent;

pub(super) fn section(report: &Report) -> String {
    let coverage = &report.input.coverage;
    let layers = report.layer_runs().iter().map(|run| &run.layer);
    let padded = layers.filter(|layer| coverage.useful_macs(layer) < layer.macs()).map(|layer| {
        let (all, useful) = (layer.macs(), coverage.useful_macs(layer));
        let cells = vec![all.to_string(), useful.to_string(), percent(useful as f64 / all as f64)];
        (layer.name.clone(), cells)
    });
    let padded: Vec<_> = padded.collect();
    let mut markup = not_run(&coverage.not_run);
    if !padded.is_empty() {
        let header = ["Layer", "MACs", "Useful MACs", "Share"];
        markup += &table("Layers that also multiply inserted zeros", &header, padded);
    }
    markup
}

pub(super) fn not_run(nodes: &[NotRun]) -> String {
    if nodes.is_empty() {
        return String::new();
    }
    let rows = nodes.iter().map(|NotRun { node, operator, macs, .. }| {
        (node.clone(), vec![operator.clone(), macs.map_or(MISSING.into(), |macs| macs.to_string())])
    });
    let caption = "Not run on the accelerator, so every figure lacks their MACs";
    table(caption, &["Node", "Operator", "MACs"], rows)
}
