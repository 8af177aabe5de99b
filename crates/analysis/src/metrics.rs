//! The figures of merit of one layer or a whole workload.

use pebblesim_mapper::{Plan, PlanePadding, Prediction, Shape};
use pebblesim_spec::{Architecture, Clock, Counter, Counters, Layer, Region, WORD_BYTES};
use serde::{Deserialize, Serialize};

use crate::energy::storage_words;
use crate::{Bounds, Energy, EnergyTable};

/// One layer as it ran, or as it is predicted to run.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct MeasuredLayer {
    /// The shape.
    pub layer: Layer,
    /// Its tiling.
    pub plan: Plan,
    /// The simulation's counters, or the plan's prediction.
    pub counters: Counters,
    /// The bytes that crossed the DRAM's pins, for which its energy is charged.
    pub dram_bytes: u64,
    /// Those of them that the core asked for or wrote.
    pub useful_dram_bytes: u64,
    /// The form in which it ran.
    pub shape: Shape,
    /// What lay between the planes of its tensors.
    pub padding: PlanePadding,
    /// The mapper's estimate of its run, if that is known.
    pub prediction: Option<Prediction>,
    #[doc(hidden)]
    pub clock: Clock,
    /// `None` if the energy table charges the DRAM.
    #[doc(hidden)]
    pub dram_energy: Option<DramEnergy>,
}

/// A DRAM's energy by its own currents, in picojoules.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct DramEnergy {
    /// Of the whole layer.
    pub total: f64,
    /// The least that one word can cost.
    pub word: f64,
}

impl MeasuredLayer {
    /// A layer on the ideal DRAM, which moves just the words that the core asks for.
    pub fn new(layer: Layer, plan: Plan, counters: Counters) -> Self {
        let dram_bytes = counters.dram_words().saturating_mul(WORD_BYTES);
        Self {
            layer,
            plan,
            counters,
            dram_bytes,
            useful_dram_bytes: dram_bytes,
            shape: Shape::default(),
            padding: PlanePadding::default(),
            prediction: None,
            clock: Clock::default(),
            dram_energy: None,
        }
    }

    /// The cycles that were counted, or else those that are predicted.
    #[doc(hidden)]
    pub fn cycles(&self) -> Option<u64> {
        match self.counters[Counter::Cycles] {
            0 => self.prediction.map(|prediction| prediction.cycles),
            counted => Some(counted),
        }
    }

    /// The clock of some layers that ran one after another.
    #[doc(hidden)]
    pub fn clock_of(layers: &[Self]) -> Clock {
        layers.first().map(|layer| layer.clock).unwrap_or_default()
    }
}

/// What some layers cost on an architecture. Utilisations and shares are fractions of 1.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Metrics {
    /// Multiply-accumulates that the layers need.
    pub macs: u64,
    /// The lower bounds at the architecture's effective memory.
    pub bounds: Bounds,
    /// Energy by component.
    pub energy_pj: Energy,
    /// Total energy for each MAC.
    pub energy_pj_per_mac: f64,
    /// Its lower bound.
    pub energy_bound_pj_per_mac: f64,
    /// LReg and GReg writes for each MAC. The bound is 1.
    pub register_writes_per_mac: f64,
    /// MACs over what the PEs could do in the compute cycles.
    pub pe_utilisation: f64,
    /// LRegs that hold an output of the tile, averaged over compute cycles.
    pub lreg_utilisation: f64,
    /// GRegs that hold the current windows and weights, averaged likewise.
    pub greg_utilisation: f64,
    /// GBuf words that one fetch of inputs and one pass of weights take, averaged likewise.
    pub gbuf_utilisation: f64,
    /// The three memories together, weighted by size.
    pub memory_utilisation: f64,
    /// Run time. Like the two fields below, it needs a simulation.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub time_ms: Option<f64>,
    /// Mean power, DRAM included.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub power_mw: Option<f64>,
    /// Cycles that issue no MAC.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub waiting_share: Option<f64>,
}

impl Metrics {
    /// The metrics of `runs` one after another. With no runs, every figure is 0.
    pub fn of(architecture: &Architecture, table: &EnergyTable, runs: &[MeasuredLayer]) -> Self {
        let counters = total_counters(runs);
        let macs = runs.iter().map(|run| run.layer.macs()).fold(0, u64::saturating_add);
        let memory_words = architecture.effective_words();
        let bounds = runs.iter().map(|run| Bounds::new(&run.layer, memory_words)).sum();
        let clock = MeasuredLayer::clock_of(runs);
        let table = &table.for_run(runs);
        let mut energy_pj = table.energy(architecture, &counters);
        energy_pj.dram = match runs.iter().map(|run| Some(run.dram_energy?.total)).sum() {
            Some(by_currents) if !runs.is_empty() => by_currents,
            _ => table.dram_pj * (total_dram_bytes(runs) / WORD_BYTES) as f64,
        };
        let per_mac = |amount: f64| ratio(amount, macs as f64);
        let compute_cycles = counters[Counter::ComputeCycles] as f64;
        let cycles = Some(counters[Counter::Cycles]).filter(|&cycles| cycles > 0);
        let time_ms = cycles.map(|cycles| clock.milliseconds(cycles));
        let [lregs, gregs, gbufs] = mean_occupancy(architecture, runs);
        let share = |used: f64, words: u64| ratio(used, words as f64).min(1.0);
        Self {
            macs,
            bounds,
            energy_pj,
            energy_pj_per_mac: per_mac(energy_pj.total()),
            energy_bound_pj_per_mac: per_mac(table.bound(architecture, &bounds, macs)),
            register_writes_per_mac: per_mac(counters.register_writes() as f64),
            pe_utilisation: share(ratio(macs as f64, compute_cycles), architecture.pes()),
            lreg_utilisation: share(lregs, architecture.lreg_words()),
            greg_utilisation: share(gregs, architecture.greg_words()),
            gbuf_utilisation: share(gbufs, architecture.igbuf_words + architecture.wgbuf_words),
            memory_utilisation: share(lregs + gregs + gbufs, storage_words(architecture)),
            time_ms,
            power_mw: time_ms.map(|time_ms| energy_pj.total() / time_ms * 1e-6),
            waiting_share: cycles.map(|cycles| (1.0 - compute_cycles / cycles as f64).max(0.0)),
        }
    }
}

pub(crate) fn total_counters(runs: &[MeasuredLayer]) -> Counters {
    runs.iter().map(|run| run.counters).sum()
}

pub(crate) fn total_dram_bytes(runs: &[MeasuredLayer]) -> u64 {
    runs.iter().map(|run| run.dram_bytes).fold(0, u64::saturating_add)
}

/// A quotient that is 0 where there is nothing to divide by.
pub(crate) fn ratio(part: f64, whole: f64) -> f64 {
    if whole > 0.0 { part / whole } else { 0.0 }
}

/// Words in use in the LRegs, GRegs and GBufs, averaged over compute cycles.
fn mean_occupancy(architecture: &Architecture, runs: &[MeasuredLayer]) -> [f64; 3] {
    let (mut word_cycles, mut all_cycles) = ([0.0; 3], 0.0);
    for MeasuredLayer { layer, plan, .. } in runs {
        for region in &plan.regions {
            // A fold's kernel is taller than the layer's, and a product has its taps as channels.
            let passes = region.tiles() * layer.in_channels * layer.taps().max(region.taps());
            let cycles = passes as f64 * region.pass_cycles(architecture.pe_columns) as f64;
            all_cycles += cycles;
            for (sum, words) in word_cycles.iter_mut().zip(occupancy(architecture, region)) {
                *sum += cycles * words as f64;
            }
        }
    }
    word_cycles.map(|sum| ratio(sum, all_cycles))
}

fn occupancy(architecture: &Architecture, region: &Region) -> [u64; 3] {
    let Region { images, channels, rows, columns } = region;
    let windows = region.active_rows() * region.window_words() * architecture.segment_copies();
    let fetch = images.tile * rows.fetch_span() * columns.fetch_span();
    [
        images.tile * channels.tile * rows.outputs.tile * columns.outputs.tile,
        windows + channels.tile * architecture.greg_row_copies(),
        fetch.min(architecture.igbuf_words) + channels.tile.min(architecture.wgbuf_words),
    ]
}
