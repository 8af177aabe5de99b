//! Released names that the product no longer uses. Each keeps working through its successor.

#![allow(deprecated, reason = "the released names refer to each other")]

use pebblesim_mapper::Plan;
use pebblesim_spec::{Architecture, Clock, Counters, Layer};
use pebblesim_workload::Coverage;

use crate::{
    DesignPoint, EnergyTable, MeasuredLayer, Metrics, ReportContents, Sweep, SweepAxis, SweepError,
    design_points,
};

/// One layer as it ran, or as it is predicted to run.
#[derive(Debug, Clone, PartialEq, Eq)]
#[deprecated(since = "0.1.1", note = "use `MeasuredLayer`")]
pub struct LayerRun {
    /// The shape.
    pub layer: Layer,
    /// Its tiling.
    pub plan: Plan,
    /// The simulation's counters, or the plan's prediction.
    pub counters: Counters,
}

impl From<&LayerRun> for MeasuredLayer {
    fn from(run: &LayerRun) -> Self {
        Self::new(run.layer.clone(), run.plan.clone(), run.counters)
    }
}

/// The runs, with `dram_bytes` as their total if it is given.
fn measured(runs: &[LayerRun], dram_bytes: Option<u64>) -> Vec<MeasuredLayer> {
    let mut layers: Vec<_> = runs.iter().map(MeasuredLayer::from).collect();
    if let Some(mut total) = dram_bytes {
        for layer in &mut layers {
            layer.dram_bytes = std::mem::take(&mut total);
        }
    }
    layers
}

impl Metrics {
    /// The metrics of `runs` one after another. With no runs, every figure is 0.
    #[deprecated(since = "0.1.1", note = "use `Metrics::of`")]
    pub fn new(architecture: &Architecture, table: &EnergyTable, runs: &[LayerRun]) -> Self {
        Self::moving(architecture, table, runs, None)
    }

    /// [`Self::new`], with the DRAM's energy charged for `dram_bytes` if they are given.
    #[deprecated(since = "0.1.1", note = "use `Metrics::of`")]
    pub fn moving(
        architecture: &Architecture,
        table: &EnergyTable,
        runs: &[LayerRun],
        dram_bytes: Option<u64>,
    ) -> Self {
        Self::of(architecture, table, &measured(runs, dram_bytes))
    }
}

/// One combination of values.
#[derive(Debug, Clone, PartialEq)]
#[deprecated(since = "0.1.1", note = "use `pebblesim::sweep`")]
pub struct SweepPoint {
    /// The base with this point's sizes. Its name lists them, like `impl1 lregs=64`.
    pub architecture: Architecture,
    /// DRAM bandwidth in GB/s.
    pub dram_gbps: f64,
    /// Why the point cannot run. The caller may set it too, for a point that fails later.
    pub invalid: Option<String>,
}

impl SweepPoint {
    fn on(&self, dram: &str) -> DesignPoint {
        let Self { architecture, dram_gbps, invalid } = self.clone();
        DesignPoint { architecture, dram: dram.into(), dram_gbps, clock: Clock::default(), invalid }
    }
}

/// Every combination of the axes' values, with the last axis changing fastest. It cannot vary the
/// clock or the DRAM.
#[deprecated(since = "0.1.1", note = "use `pebblesim::sweep`")]
pub fn sweep_points(
    base: &Architecture,
    base_gbps: f64,
    axes: &[SweepAxis],
) -> Result<Vec<SweepPoint>, SweepError> {
    if let Some(axis) = axes.iter().find(|axis| matches!(axis.field(), "clock_mhz" | "dram")) {
        return Err(SweepError::UnknownField(axis.field().into()));
    }
    let base = SweepPoint { architecture: base.clone(), dram_gbps: base_gbps, invalid: None };
    let released = |DesignPoint { architecture, dram_gbps, invalid, .. }| SweepPoint {
        architecture,
        dram_gbps,
        invalid,
    };
    Ok(design_points(base.on(""), axes)?.into_iter().map(released).collect())
}

impl Sweep {
    /// `dram_bytes` has what the DRAM called `dram` moved at each point. Without them, a point is
    /// charged for its words.
    #[deprecated(since = "0.1.1", note = "use `pebblesim::sweep`")]
    pub fn new(
        table: &EnergyTable,
        results: &[(SweepPoint, Vec<LayerRun>)],
        dram: &str,
        dram_bytes: &[u64],
    ) -> Self {
        let points = results.iter().enumerate().map(|(index, (point, runs))| {
            (point.on(dram), measured(runs, dram_bytes.get(index).copied()))
        });
        Self::of(table, &points.collect::<Vec<_>>())
    }
}

/// The CSV of a [`Sweep`] on the ideal DRAM.
#[deprecated(since = "0.1.1", note = "use `Sweep::to_csv`")]
pub fn sweep_csv(table: &EnergyTable, results: &[(SweepPoint, Vec<LayerRun>)]) -> String {
    Sweep::new(table, results, "ideal", &[]).to_csv()
}

/// What a report is made from.
#[derive(Debug, Clone, PartialEq)]
#[deprecated(since = "0.1.1", note = "use `ReportContents`")]
pub struct ReportInput {
    /// The workload's name.
    pub workload: String,
    /// DRAM bandwidth in GB/s.
    pub dram_gbps: f64,
    /// DRAM latency in cycles.
    pub dram_latency: u32,
    /// The operation energies.
    pub energy_table: EnergyTable,
    /// Each architecture with its runs. All ran the same layers, in the same order.
    pub architectures: Vec<(Architecture, Vec<LayerRun>)>,
    /// Whether the workload is the paper's, so that its figures can stand beside ours.
    pub compare_with_paper: bool,
}

/// What a report can show beside its [`ReportInput`].
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
#[deprecated(since = "0.1.1", note = "use `ReportContents`")]
pub struct ReportExtras {
    /// The name of the DRAM, if it was a real one.
    pub dram: Option<String>,
    /// What that DRAM moved, by architecture and then layer.
    pub dram_bytes: Vec<Vec<DramBytes>>,
    /// How far the layers stand for their model.
    pub coverage: Coverage,
}

/// Bytes that crossed a real DRAM's pins.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
#[deprecated(since = "0.1.1", note = "use `ReportContents`")]
pub struct DramBytes {
    /// All of them.
    pub moved: u64,
    /// Those that the core asked for or wrote.
    pub useful: u64,
}

impl DramBytes {
    /// The bytes that were moved, and those of them that were useful.
    pub fn new(moved: u64, useful: u64) -> Self {
        Self { moved, useful }
    }
}

/// The page. It has no scripts, and loads nothing.
#[deprecated(since = "0.1.1", note = "use `pebblesim::report` or `ReportContents::to_html`")]
pub fn html_report(input: &ReportInput) -> String {
    html_report_with(input, &ReportExtras::default())
}

/// [`html_report`], with more to show.
#[deprecated(since = "0.1.1", note = "use `pebblesim::report` or `ReportContents::to_html`")]
pub fn html_report_with(input: &ReportInput, extras: &ReportExtras) -> String {
    let mut architectures = Vec::new();
    for (index, (architecture, runs)) in input.architectures.iter().enumerate() {
        let mut layers = measured(runs, None);
        let bytes = extras.dram_bytes.get(index).into_iter().flatten();
        for (layer, bytes) in layers.iter_mut().zip(bytes) {
            layer.dram_bytes = bytes.moved;
            layer.useful_dram_bytes = bytes.useful;
        }
        architectures.push((architecture.clone(), layers));
    }
    let contents = ReportContents {
        workload: input.workload.clone(),
        coverage: extras.coverage.clone(),
        real_dram: extras.dram.clone(),
        dram_gbps: input.dram_gbps,
        dram_latency: input.dram_latency,
        energy_table: input.energy_table.clone(),
        architectures,
        compare_with_paper: input.compare_with_paper,
    };
    contents.to_html()
}
