//! How fast some layers should run, and what holds them back.

use pebblesim_mapper::Limit;
use serde::Serialize;

use crate::MeasuredLayer;

/// What the mapper's model of the cycles says. Nothing was simulated for its predictions.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct PaceFigures {
    /// Without any jitter of the DRAM.
    pub predicted_cycles: u64,
    /// The time of those cycles.
    pub predicted_time_ms: f64,
    /// What takes most of them. For several layers, it is that of the layers that take most.
    pub limit: Limit,
    /// The DRAM's bytes over the time that was simulated, or for a plan predicted.
    pub dram_gbps_reached: f64,
}

impl PaceFigures {
    pub(crate) fn of(layers: &[MeasuredLayer]) -> Option<Self> {
        let cycles_under = |limit: Limit| {
            let limited = layers.iter().map(|it| it.prediction).filter(|it| it.limit == limit);
            limited.map(|prediction| prediction.cycles).fold(0, u64::saturating_add)
        };
        let predicted_cycles =
            Limit::ALL.map(cycles_under).into_iter().fold(0, u64::saturating_add);
        let clock = MeasuredLayer::clock_of(layers);
        let cycles: f64 = layers.iter().map(|layer| layer.cycles() as f64).sum();
        let bytes: f64 = layers.iter().map(|layer| layer.dram_bytes as f64).sum();
        Some(Self {
            predicted_cycles,
            predicted_time_ms: clock.milliseconds(predicted_cycles),
            limit: Limit::ALL.into_iter().max_by_key(|&limit| cycles_under(limit))?,
            dram_gbps_reached: bytes / (cycles.max(1.0) * clock.period_ns()),
        })
    }

    /// How far the prediction lay from the `cycles` that were counted.
    pub(crate) fn error(&self, cycles: u64) -> String {
        format!("{:+.1}%", 100.0 * (self.predicted_cycles as f64 / cycles as f64 - 1.0))
    }
}

/// A limit, in words for a person.
pub(crate) fn meaning(limit: Limit) -> &'static str {
    match limit {
        Limit::Drain => "the rate at which sums leave the LRegs",
        Limit::Bandwidth => "the bandwidth of the DRAM, or of the core's channels to it",
        Limit::Latency => {
            "the DRAM's latency, since the GBufs and FIFOs keep too few reads in flight"
        }
        Limit::Banks => "the DRAM's banks, which open one row after another",
        Limit::Array => "the MACs and the refills of the GRegs",
    }
}
