//! The hardware's 64-bit counters.

use std::collections::BTreeMap;
use std::ops::{Add, Index, IndexMut, Sub};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

macro_rules! counters {
    ($($variant:ident $name:literal: $meaning:literal,)*) => {
        /// One counter. The order is that of the RTL's registers.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Counter {
            $(#[doc = $meaning] $variant,)*
        }

        impl Counter {
            /// Every counter.
            pub const ALL: [Self; [$($name),*].len()] = [$(Self::$variant),*];

            /// Its name in results, traces and options.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

counters! {
    Cycles "cycles": "Cycles from the first descriptor's start.",
    DramInputReads "dram_input_reads": "Input words requested from DRAM.",
    DramWeightReads "dram_weight_reads": "Weight words requested from DRAM.",
    DramOutputWrites "dram_output_writes": "Output words written to DRAM.",
    IgbufReads "igbuf_reads": "Words read from the IGBuf.",
    IgbufWrites "igbuf_writes": "Words written to the IGBuf.",
    WgbufReads "wgbuf_reads": "Words read from the WGBuf.",
    WgbufWrites "wgbuf_writes": "Words written to the WGBuf.",
    GregInputWrites "greg_input_writes": "Words written to GReg segments, in all copies.",
    GregWeightWrites "greg_weight_writes": "Words written to GReg rows, in all copies.",
    LregReads "lreg_reads": "LReg words read by MACs and the drain.",
    LregWrites "lreg_writes": "LReg words written.",
    ComputeCycles "compute_cycles": "Cycles that issue a MAC to the array.",
    StallSetup "stall_setup": "Cycles that load a descriptor.",
    StallInputFetch "stall_input_fetch": "Cycles that wait for inputs to reach the IGBuf.",
    StallInputRefill "stall_input_refill": "Cycles that wait for inputs to reach the segments.",
    StallWeight "stall_weight": "Cycles that wait for weights.",
    StallDrain "stall_drain": "Cycles that wait for a finished tile to leave.",
}

impl Counter {
    /// The counters of stalled cycles. With [`Self::ComputeCycles`] they add up to [`Self::Cycles`].
    pub const STALLS: [Self; 5] = [
        Self::StallSetup,
        Self::StallInputFetch,
        Self::StallInputRefill,
        Self::StallWeight,
        Self::StallDrain,
    ];

    /// The counter of this name.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|counter| counter.name() == name)
    }

    /// Whether the tiling alone decides the count, whatever the DRAM's timing.
    pub fn is_predictable(self) -> bool {
        self != Self::Cycles && !Self::STALLS.contains(&self)
    }
}

/// A value for every [`Counter`]. It serialises as a map from their names.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Counters(pub [u64; Counter::ALL.len()]);

impl Counters {
    /// Each counter with its value.
    pub fn iter(&self) -> impl Iterator<Item = (Counter, u64)> + use<> {
        Counter::ALL.into_iter().zip(self.0)
    }

    fn sum_of(&self, counters: &[Counter]) -> u64 {
        counters.iter().map(|&counter| self[counter]).fold(0, u64::saturating_add)
    }

    /// Words that crossed the DRAM channels.
    pub fn dram_words(&self) -> u64 {
        self.sum_of(&[Counter::DramInputReads, Counter::DramWeightReads, Counter::DramOutputWrites])
    }

    /// Words read from or written to either GBuf.
    pub fn gbuf_words(&self) -> u64 {
        self.sum_of(&[
            Counter::IgbufReads,
            Counter::IgbufWrites,
            Counter::WgbufReads,
            Counter::WgbufWrites,
        ])
    }

    /// Words written to LRegs and GRegs.
    pub fn register_writes(&self) -> u64 {
        self.sum_of(&[Counter::LregWrites, Counter::GregInputWrites, Counter::GregWeightWrites])
    }
}

impl Index<Counter> for Counters {
    type Output = u64;

    #[inline]
    fn index(&self, counter: Counter) -> &u64 {
        &self.0[counter as usize]
    }
}

impl IndexMut<Counter> for Counters {
    #[inline]
    fn index_mut(&mut self, counter: Counter) -> &mut u64 {
        &mut self.0[counter as usize]
    }
}

impl Add for Counters {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(std::array::from_fn(|index| self.0[index].saturating_add(other.0[index])))
    }
}

impl Sub for Counters {
    type Output = Self;

    fn sub(self, earlier: Self) -> Self {
        Self(std::array::from_fn(|index| self.0[index] - earlier.0[index]))
    }
}

impl std::iter::Sum for Counters {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), Add::add)
    }
}

impl Serialize for Counters {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter().map(|(counter, value)| (counter.name(), value)))
    }
}

impl<'de> Deserialize<'de> for Counters {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let values = BTreeMap::<String, u64>::deserialize(deserializer)?;
        let mut counters = Self::default();
        for counter in Counter::ALL {
            let value = values.get(counter.name());
            counters[counter] = *value.ok_or_else(|| de::Error::missing_field(counter.name()))?;
        }
        Ok(counters)
    }
}
