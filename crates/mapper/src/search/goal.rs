//! What the search is told.

use pebblesim_spec::{Architecture, Layer, WORD_BYTES};

use crate::traffic::bursts::Bursts;
use crate::{Objective, Tiling};

/// The hardware, and what a mapping for it should minimise.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Mapper<'a> {
    /// The hardware.
    pub architecture: &'a Architecture,
    /// What to minimise.
    pub objective: Objective,
    /// A tile of the layer as it is written, to use in place of the best.
    pub tiling: Option<Tiling>,
    /// The least that the DRAM moves at a time, a power of two.
    pub burst_bytes: u64,
    /// The DRAM's peak bandwidth.
    pub words_per_cycle: f64,
    /// Lets a layer that is only a matrix product run in another shape.
    pub reshapes_products: bool,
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
            reshapes_products: false,
        }
    }

    pub(crate) fn bursts(&self, layer: &Layer) -> Option<Bursts> {
        (self.burst_bytes > WORD_BYTES)
            .then(|| Bursts::new(layer, self.burst_bytes.next_power_of_two() / WORD_BYTES))
    }
}
