//! Everything that decides a run.

pub(crate) mod descriptor_words;
pub(crate) mod layout;
mod measured;
pub(crate) mod named;
pub(crate) mod options;
pub(crate) mod prepared;

use std::sync::Arc;

use pebblesim_dram::{DramModel, Power};
use pebblesim_mapper::{Freedom, Mapper, Mapping, Objective, Program, Tiling};
use pebblesim_model::{Accelerator, Dram, DramConfig, MacKernel};
use pebblesim_reference::Stimulus;
use pebblesim_spec::{Architecture, Clock, LINE_BYTES, Layer, WORD_BYTES};

use crate::RunError;

/// One layer on one architecture. The same job always gives the same run.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Job {
    /// What to compute.
    pub layer: Layer,
    /// What to compute it on.
    pub architecture: Architecture,
    /// What the mapper minimises.
    pub objective: Objective,
    /// A tile to use in place of the best.
    pub tiling: Option<Tiling>,
    /// Other objectives. Of their tilings and that of `objective`, the one that is predicted to
    /// be fastest is kept.
    #[deprecated(since = "0.1.1", note = "`Objective::Time` finds the fastest tiling by itself")]
    pub rivals: Vec<Objective>,
    /// Lets a layer that is only a matrix product run in another shape; see [`Mapping`].
    pub reshapes_products: bool,
    /// The ideal DRAM's timing, and the jitter of any DRAM.
    pub dram: DramConfig,
    /// A DRAM to use in place of the ideal one.
    pub dram_model: Option<Arc<dyn DramModel>>,
    /// Where in DRAM the tensors begin, in words.
    pub base_address: u32,
    /// Fraction bits of the arithmetic.
    pub frac_bits: u8,
    /// Seeds the data and the hardware's initial state.
    pub seed: u64,
    /// The kind of seeded data.
    pub stimulus: Stimulus,
    /// Real NCHW inputs, in place of seeded ones.
    pub inputs: Option<Arc<[i16]>>,
    /// Real OIHW weights, in place of seeded ones.
    pub weights: Option<Arc<[i16]>>,
    /// The model's MAC kernel.
    pub kernel: MacKernel,
    /// What else the mapper may do to the layer.
    #[doc(hidden)]
    pub freedom: Freedom,
    #[doc(hidden)]
    pub clock: Clock,
    /// Charges the DRAM's energy, in place of the energy table.
    #[doc(hidden)]
    pub dram_power: Option<Power>,
}

impl Job {
    /// A job on the ideal DRAM, whose layer runs as it is written.
    pub fn new(layer: Layer, architecture: Architecture) -> Self {
        Self {
            layer,
            architecture,
            objective: Objective::default(),
            tiling: None,
            #[allow(deprecated, reason = "a released field")]
            rivals: Vec::new(),
            reshapes_products: false,
            dram: DramConfig::default(),
            dram_model: None,
            base_address: 0,
            frac_bits: 8,
            seed: 1,
            stimulus: Stimulus::default(),
            inputs: None,
            weights: None,
            kernel: MacKernel::fastest(),
            freedom: Freedom::default(),
            clock: Clock::default(),
            dram_power: None,
        }
    }

    /// The tiling, with the shape that runs and the bytes and cycles that it should take.
    pub fn map(&self) -> Result<Mapping, RunError> {
        self.layer.validate()?;
        self.architecture.validate()?;
        self.check_capacity()?;
        Ok(self.or_a_faster_rival(self.map_for(self.objective)?))
    }

    /// The DRAM that it runs on.
    pub fn memory(&self) -> &dyn DramModel {
        self.dram_model.as_deref().unwrap_or(&self.dram)
    }

    /// The model that runs it, just out of reset.
    #[doc(hidden)]
    pub fn model(&self) -> Accelerator {
        let mut model = Accelerator::new(&self.architecture);
        model.set_kernel(self.kernel);
        model
    }

    /// The DRAM's peak bandwidth.
    pub(crate) fn words_per_cycle(&self) -> f64 {
        self.clock.words_per_cycle(self.memory().peak_gbps())
    }

    pub(crate) fn map_for(&self, objective: Objective) -> Result<Mapping, RunError> {
        let mut mapper = Mapper::new(&self.architecture, objective);
        mapper.tiling = self.tiling;
        mapper.reshapes_products = self.reshapes_products;
        mapper.burst_bytes = self.memory().burst_bytes();
        mapper.words_per_cycle = self.words_per_cycle();
        mapper.dram = self.memory().profile(self.clock);
        mapper.freedom = self.freedom;
        mapper.base_address = self.base_address;
        Ok(mapper.map(&self.layer)?)
    }

    fn check_capacity(&self) -> Result<(), RunError> {
        // Tensors are aligned to 64 bytes, with a 64-byte gap on each side.
        let lines = |words: u64| (words * WORD_BYTES).div_ceil(LINE_BYTES) + 1;
        let layer = &self.layer;
        let parts = [
            self.base_address.into(),
            layer.input_words(),
            layer.weight_words(),
            layer.output_words(),
        ];
        let needed = parts.map(lines).iter().sum::<u64>() * LINE_BYTES;
        let dram = self.memory();
        if needed <= dram.capacity_bytes() {
            return Ok(());
        }
        Err(RunError::Option(format!(
            "the layer needs {} MiB of DRAM, and {} has {} MiB by its channel_size and channels",
            needed.div_ceil(1 << 20),
            dram.name(),
            dram.capacity_bytes() >> 20
        )))
    }

    fn empty_dram(&self, program: &Program) -> Dram {
        Dram::with_timing(
            self.memory().start_at(self.clock, self.dram.jitter),
            program.memory.clone(),
            program.outputs.clone(),
        )
    }
}
