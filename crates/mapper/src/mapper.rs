//! What the search is told.

use pebblesim_spec::{Architecture, DramProfile, WORD_BYTES};

use crate::objective::Prices;
use crate::{Objective, Tiling};

/// The hardware, and what a mapping for it should minimise.
#[derive(Debug, Clone, Copy)]
pub struct Mapper<'a> {
    pub architecture: &'a Architecture,
    pub objective: Objective,
    /// A tile of the layer as it is written, to use in place of the best.
    pub tiling: Option<Tiling>,
    /// The least that the DRAM moves at a time, a power of two.
    pub burst_bytes: u64,
    /// The DRAM's peak bandwidth.
    pub words_per_cycle: f64,
    /// What else is known of the DRAM.
    pub dram: DramProfile,
    /// What it may do to a layer.
    pub freedom: Freedom,
    /// Where the tensors will begin, which decides the room that is left for them.
    pub base_address: u32,
}

/// The default allows nothing.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Freedom {
    /// A layer that is only a matrix product may run in another shape.
    pub reshapes_products: bool,
    /// Output rows may be folded into channels, where the output stays NCHW.
    pub folds_rows: bool,
    /// The tensors may lie in any way: with padding between planes, or as any fold leaves them.
    pub chooses_layout: bool,
    /// Rows to fold, whatever that costs. It is cut down to what the layer and the array allow.
    pub forced_fold: Option<u64>,
    /// Words to leave between planes, whatever that costs.
    pub forced_padding: Option<u64>,
}

impl<'a> Mapper<'a> {
    /// One that maps as [`crate::plan`] does, for the paper's DRAM.
    pub fn new(architecture: &'a Architecture, objective: Objective) -> Self {
        Self {
            architecture,
            objective,
            tiling: None,
            burst_bytes: WORD_BYTES,
            words_per_cycle: 6.4,
            dram: DramProfile::default(),
            freedom: Freedom::default(),
            base_address: 0,
        }
    }

    pub(crate) fn prices(&self) -> Prices {
        self.objective.prices(self.architecture, self.burst_words().is_some())
    }

    /// The words of a burst, if the DRAM moves more than one at a time.
    pub(crate) fn burst_words(&self) -> Option<u64> {
        (self.burst_bytes > WORD_BYTES).then(|| self.burst_bytes.next_power_of_two() / WORD_BYTES)
    }
}
