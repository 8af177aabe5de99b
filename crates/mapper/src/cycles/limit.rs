//! Times that know what sets them.

use serde::Serialize;

/// What a layer spends most of its cycles on.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Limit {
    /// The MACs, and the refills of the GRegs.
    #[default]
    Array,
    /// The rate at which sums leave the LRegs.
    Drain,
    /// The bandwidth of the DRAM, or of the core's channels to it.
    Bandwidth,
    /// The DRAM's latency: the GBufs and FIFOs cannot keep enough reads on their way.
    Latency,
    /// The DRAM's banks, which must open one row after another.
    Banks,
}

impl Limit {
    pub const ALL: [Self; 5] =
        [Self::Array, Self::Drain, Self::Bandwidth, Self::Latency, Self::Banks];

    pub const fn name(self) -> &'static str {
        ["array", "drain", "bandwidth", "latency", "banks"][self as usize]
    }
}

/// Some cycles, and what makes them as many as they are.
#[derive(Debug, Clone, Copy)]
pub(super) struct Time {
    pub cycles: f64,
    pub limit: Limit,
}

impl Limit {
    pub(super) fn of(self, cycles: f64) -> Time {
        Time { cycles, limit: self }
    }
}

impl Time {
    /// This one wins a tie.
    pub fn max(self, other: Self) -> Self {
        if other.cycles > self.cycles { other } else { self }
    }

    /// Two things that run side by side get in each other's way if they take about as long. So this
    /// is a little more than the longer, where they are within the share `near` of each other.
    pub fn beside(self, other: Self, near: f64) -> Self {
        let longer = self.max(other);
        let gap = (self.cycles - other.cycles).abs();
        if gap >= near * longer.cycles {
            return longer;
        }
        let closeness = 1.0 - gap / (near * longer.cycles);
        longer.limit.of(longer.cycles * (1.0 + near * closeness * closeness / 4.0))
    }
}

/// A sum of times, kept by what sets them.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Cycles([f64; Limit::ALL.len()]);

impl Cycles {
    pub(super) fn of(times: &[Time]) -> Self {
        let mut cycles = Self::default();
        for time in times {
            cycles.0[time.limit as usize] += time.cycles;
        }
        cycles
    }

    pub fn total(&self) -> f64 {
        self.0.iter().sum()
    }

    pub fn times(self, factor: f64) -> Self {
        Self(self.0.map(|part| part * factor))
    }

    pub fn add(&mut self, other: Self) {
        for (sum, part) in self.0.iter_mut().zip(other.0) {
            *sum += part;
        }
    }

    pub fn largest_part(&self) -> Limit {
        let parts = Limit::ALL.map(|limit| limit.of(self.0[limit as usize]));
        parts.into_iter().fold(parts[0], Time::max).limit
    }
}
