//! The levels at which RTL is checked, and how much a check compared.

use std::ops::Add;

use pebblesim_spec::{View, choices};
use serde::{Deserialize, Serialize};

/// What the RTL must share with the model. It reads and prints as `--check` does.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", try_from = "String")]
pub enum CheckLevel {
    /// Every partial sum, counter and DRAM request, in every cycle.
    #[default]
    Cycles,
    /// Each PE row's LReg writes, in order, and all that [`Self::Outputs`] has. It runs at its own pace.
    Writes,
    /// Only its outputs. It runs at its own pace, and is seen through its ports.
    Outputs,
}

choices!(CheckLevel { Cycles: "cycles", Writes: "writes", Outputs: "outputs" });

impl CheckLevel {
    /// The build that it needs.
    pub fn view(self) -> View {
        match self {
            Self::Cycles => View::Probes,
            Self::Writes => View::Lregs,
            Self::Outputs => View::Ports,
        }
    }
}

impl TryFrom<String> for CheckLevel {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub struct Compared {
    pub cycles: u64,
    /// LReg words, over all cycles.
    pub lreg_words: u64,
    /// Counter values, over all cycles.
    pub counters: u64,
    /// GBuf and GReg words, over all iterations.
    pub buffer_words: u64,
}

impl Add for Compared {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            cycles: self.cycles + other.cycles,
            lreg_words: self.lreg_words + other.lreg_words,
            counters: self.counters + other.counters,
            buffer_words: self.buffer_words + other.buffer_words,
        }
    }
}

/// Where only written LRegs are compared in each cycle, all are compared once in this many.
pub const ALL_LREGS_EVERY: u64 = 1024;
