//! DRAM traffic: of the dataflows against memory size, and of each layer against its bound.

use std::collections::BTreeSet;

use pebblesim_mapper::{Bounds, DataflowComparison, compare_dataflows};
use pebblesim_spec::{Counter, Counters, WORD_BYTES};

use super::bar_chart::{Bar, bar_chart};
use super::contents::Report;
use super::html::{COLOURS, capacity, folded, note, number, optional, table};
use super::line_chart::{Line, line_chart};
use crate::MeasuredLayer;
use crate::measured::total_dram_bytes;
use crate::text::Unit;

const MEMORY_SIZES_KIB: [u64; 11] = [8, 16, 24, 32, 48, 64, 96, 128, 192, 256, 512];
const TENSORS: [&str; 3] = ["Inputs", "Weights", "Outputs and partial sums"];

/// The dataflows that the paper shows layer by layer.
const FEATURED: [&str; 3] = ["proposed", "InR-A", "WtR-A"];

impl Report<'_> {
    /// Each dataflow's words over all layers, or nothing if a layer cannot be searched.
    pub(super) fn dataflow_totals(&self, memory_words: u64) -> Vec<(&'static str, Option<u64>)> {
        let layers =
            self.layer_runs().iter().map(|run| compare_dataflows(&run.layer, memory_words));
        let layers: Result<Vec<_>, _> = layers.collect();
        DataflowComparison::total_dram_words(&layers.unwrap_or_default())
    }
}

pub(super) fn against_memory(report: &Report) -> String {
    let unit = report.unit();
    let totals = MEMORY_SIZES_KIB.map(|kib| report.dataflow_totals(kib * 1024 / WORD_BYTES));
    let mut colours = COLOURS.into_iter().cycle();
    let (mut lines, mut rows) = (Vec::new(), Vec::new());
    for (index, &(name, _)) in totals[0].iter().enumerate() {
        let traffic = totals.each_ref().map(|total| Some(unit.of(total.get(index)?.1? as f64)));
        let mut colour = || colours.next().unwrap_or_default();
        let (name, colour, stroke) = match name {
            "lower_bound" => ("lower bound", "#1d2733", "stroke-width='2' stroke-dasharray='7 4'"),
            "best" => ("best found", "#566373", "stroke-width='1.5' stroke-dasharray='2 3'"),
            "proposed" => (name, colour(), "stroke-width='3'"),
            _ => (name, colour(), "stroke-width='1.5'"),
        };
        let points =
            MEMORY_SIZES_KIB.iter().zip(traffic).filter_map(|(&x, y)| Some((x as f64, y?)));
        lines.push(Line { name, colour, stroke, points: points.collect() });
        rows.push((name.to_owned(), traffic.map(|value| optional(value, number)).to_vec()));
    }
    if lines.is_empty() {
        return note("A kernel of this workload is too large for the dataflow search.");
    }
    let mut header = vec!["Dataflow".to_owned()];
    header.extend(MEMORY_SIZES_KIB.map(|kib| format!("{kib} KiB")));
    let traffic_title = format!("DRAM traffic ({})", unit.name);
    let titles = ["Effective on-chip memory (KiB)", &traffic_title];
    note(
        "Each dataflow has its best tiling for each layer, and splits the memory freely. OutR keeps \
         outputs on chip, WtR weights and InR inputs. A dataflow has no figure where some layer does \
         not fit. The bound is asymptotic, so a small layer can come in under it.",
    ) + &line_chart("DRAM traffic against memory size (logarithmic axes)", titles, &lines)
        + &table(&traffic_title, &header, rows)
}

/// The words of each of [`TENSORS`], against their bound.
fn traffic_bar(unit: Unit, words: [u64; 3], bounds: Bounds) -> Bar {
    Bar::new(words.map(|words| unit.of(words as f64)), Some(unit.of(bounds.dram_words)))
}

fn measured(unit: Unit, counters: &Counters, bounds: Bounds) -> Bar {
    let tensors = [Counter::DramInputReads, Counter::DramWeightReads, Counter::DramOutputWrites];
    traffic_bar(unit, tensors.map(|tensor| counters[tensor]), bounds)
}

pub(super) fn by_layer(report: &Report) -> String {
    let unit = report.unit();
    let mut markup = note(
        "Each architecture stands beside three dataflows with the same effective memory. It can beat \
         the proposed one on a layer, because its edge tiles take shapes of their own.",
    );
    let caption = format!("DRAM traffic of the whole workload ({})", unit.name);
    let rows = report.rows(|of| vec![measured(unit, &of.counters, of.metrics.bounds)]);
    markup += &bar_chart(&caption, &TENSORS, &[], rows);
    let memories = BTreeSet::from_iter(report.each(|of| of.architecture.effective_words()));
    for (index, memory_words) in memories.into_iter().enumerate() {
        let chart = layers_at(report, memory_words);
        let title = format!("By layer at {}", capacity(memory_words));
        markup += &if index < 2 { chart } else { folded(&title, &chart) };
    }
    markup
}

/// The architectures that have this effective memory, beside the dataflows that are given as much.
fn layers_at(report: &Report, memory_words: u64) -> String {
    let unit = report.unit();
    let subjects =
        report.subjects.iter().filter(|of| of.architecture.effective_words() == memory_words);
    let mut panels: Vec<String> = subjects.clone().map(|subject| subject.name()).collect();
    panels.extend(FEATURED.map(String::from));
    let rows = report.layer_runs().iter().enumerate().map(|(index, run)| {
        let bounds = Bounds::new(&run.layer, memory_words);
        let comparison = compare_dataflows(&run.layer, memory_words).ok();
        let searched = FEATURED.map(|name| {
            let found = comparison.as_ref()?.dataflow(name)?.schedule?;
            let words = [found.input_words, found.weight_words, found.output_words];
            Some(traffic_bar(unit, words, bounds))
        });
        let built =
            subjects.clone().map(|of| Some(measured(unit, &of.runs.get(index)?.counters, bounds)));
        (run.layer.name.clone(), built.chain(searched).map(Option::unwrap_or_default).collect())
    });
    let caption = format!("DRAM traffic by layer at {} ({})", capacity(memory_words), unit.name);
    bar_chart(&caption, &TENSORS, &panels, rows.collect())
}

/// Useful against moved bytes, for a real DRAM.
pub(super) fn bursts(report: &Report) -> String {
    let is_whole = report.subjects.iter().all(|of| of.runs.len() == report.layer_runs().len());
    if report.input.real_dram.is_none() || !is_whole {
        return String::new();
    }
    let unit = report.unit();
    let bar = |layers: &[MeasuredLayer]| {
        let useful: u64 = layers.iter().map(|layer| layer.useful_dram_bytes).sum();
        let wasted = total_dram_bytes(layers).saturating_sub(useful);
        Bar::new([useful, wasted].map(|bytes| unit.of(bytes as f64 / WORD_BYTES as f64)), None)
    };
    let chart = |what: &str, panels: &[String], rows| {
        let caption = format!("Bytes moved {what} ({})", unit.name);
        bar_chart(&caption, &["Useful", "Moved and not used"], panels, rows)
    };
    let layers = report.layer_runs().iter().enumerate();
    let layers =
        layers.map(|(n, run)| (run.layer.name.clone(), report.each(|of| bar(&of.runs[n..=n]))));
    note("A real DRAM moves whole bursts, so a tile with short rows wastes part of each.")
        + &chart("for the whole workload", &[], report.rows(|of| vec![bar(of.runs)]))
        + &chart("by layer", &report.each(|of| of.name()), layers.collect())
}
