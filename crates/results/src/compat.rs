//! Released names that the product no longer uses. Each keeps working through its successor.

#![allow(deprecated, reason = "the released names refer to each other")]

use pebblesim_analysis::{EnergyTable, LayerRun, MeasuredLayer};
use pebblesim_dram::DramConfig;
use pebblesim_job::Outcome;
use pebblesim_mapper::Shape;
use pebblesim_spec::{Architecture, Layer, Region};
use pebblesim_workload::{Coverage, NotRun};
use serde::Serialize;

use crate::{LayerRecord, Results, RunRecord, Settings};

/// Any results of a workload, which serialise with the list `not_run` after their own fields.
#[derive(Debug, Serialize)]
#[deprecated(since = "0.1.1", note = "results have their own `not_run`")]
pub struct WithNotRun<'a, T> {
    #[serde(flatten)]
    results: &'a T,
    not_run: &'a [NotRun],
}

impl<'a, T> WithNotRun<'a, T> {
    /// `coverage` is that of their workload.
    pub fn new(results: &'a T, coverage: &'a Coverage) -> Self {
        Self { results, not_run: &coverage.not_run }
    }
}

impl Results {
    /// `outcomes` is empty for a plan, and otherwise has one for each run. `rerun` gives the
    /// command that repeats a layer.
    #[deprecated(since = "0.1.1", note = "use `pebblesim::sim` or `pebblesim::cosim`")]
    pub fn new(
        workload: &str,
        architecture: &Architecture,
        settings: Settings,
        table: &EnergyTable,
        runs: &[LayerRun],
        outcomes: &[Outcome],
        rerun: impl Fn(&Layer) -> String,
    ) -> Self {
        let bytes: Vec<_> = outcomes.iter().map(|outcome| outcome.dram_traffic.bytes).collect();
        let dram = outcomes.first().map_or(DramConfig::NAME, |outcome| &outcome.dram);
        let coverage = &Coverage::default();
        RunRecord { workload, coverage, architecture, dram, settings, energy_table: table }
            .results(&records(runs, &bytes, outcomes), rerun)
    }

    /// The results of a plan for the DRAM called `dram`, with the bytes that each layer should move.
    #[deprecated(since = "0.1.1", note = "use `pebblesim::plan`")]
    pub fn planned(
        workload: &str,
        architecture: &Architecture,
        settings: Settings,
        table: &EnergyTable,
        runs: &[LayerRun],
        dram: &str,
        dram_bytes: &[u64],
    ) -> Self {
        let coverage = &Coverage::default();
        RunRecord { workload, coverage, architecture, dram, settings, energy_table: table }
            .results(&records(runs, dram_bytes, &[]), |_| String::new())
    }

    /// Adds the useful MACs, and the nodes that were not run.
    #[deprecated(since = "0.1.1", note = "the results of `pebblesim` have them already")]
    pub fn with_coverage(mut self, coverage: &Coverage) -> Self {
        for result in &mut self.layers {
            result.figures.useful_macs = coverage.useful_macs(&result.layer);
        }
        let useful = self.layers.iter().map(|result| result.figures.useful_macs);
        self.total.useful_macs = useful.fold(0, u64::saturating_add);
        self.not_run.clone_from(&coverage.not_run);
        self
    }
}

fn records<'a>(runs: &[LayerRun], bytes: &[u64], outcomes: &'a [Outcome]) -> Vec<LayerRecord<'a>> {
    let record = |(index, run): (usize, &LayerRun)| {
        let mut measured = MeasuredLayer::from(run);
        measured.dram_bytes = bytes.get(index).copied().unwrap_or(measured.dram_bytes);
        let Region { rows, columns, .. } = &run.plan.regions[0];
        if columns.axis != run.layer.columns || rows.axis.kernel != run.layer.rows.kernel {
            measured.shape = Shape::Product;
        }
        LayerRecord { measured, outcome: outcomes.get(index) }
    };
    runs.iter().enumerate().map(record).collect()
}
