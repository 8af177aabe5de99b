//! Everything that decides a run.

use std::sync::Arc;

use pebblesim_mapper::{Objective, Plan, Program, Tiling, plan};
use pebblesim_model::{Dram, DramConfig, MacKernel};
use pebblesim_reference::{Stimulus, Tensors, scratch_bytes};
use pebblesim_spec::{Architecture, Counter, Layer, WORD_BYTES};

use crate::{RunError, host_memory, watch};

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
    /// The DRAM's timing.
    pub dram: DramConfig,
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
}

impl Job {
    /// A job with the command line's defaults.
    pub fn new(layer: Layer, architecture: Architecture) -> Self {
        Self {
            layer,
            architecture,
            objective: Objective::default(),
            tiling: None,
            dram: DramConfig::default(),
            base_address: 0,
            frac_bits: 8,
            seed: 1,
            stimulus: Stimulus::default(),
            inputs: None,
            weights: None,
            kernel: MacKernel::fastest(),
        }
    }

    /// The tiling alone, which has no limit on the layer's size.
    pub fn plan(&self) -> Result<Plan, RunError> {
        self.layer.validate()?;
        self.architecture.validate()?;
        Ok(plan(&self.layer, &self.architecture, self.objective, self.tiling)?)
    }

    /// Plans the job and checks every limit. It allocates no tensor.
    pub fn prepare(self) -> Result<PreparedJob, RunError> {
        if !DramConfig::GBPS.contains(&self.dram.gbps) {
            return Err(RunError::Option(format!(
                "the DRAM's GB/s must be in {:?}",
                DramConfig::GBPS
            )));
        }
        let plan = self.plan()?;
        let program = Program::new(&self.layer, &plan, self.frac_bits, self.base_address)?;
        for (what, words, expected) in [
            ("inputs", &self.inputs, self.layer.input_words()),
            ("weights", &self.weights, self.layer.weight_words()),
        ] {
            if let Some(words) = words.as_ref().filter(|words| words.len() as u64 != expected) {
                return Err(RunError::Option(format!(
                    "{} {what} were given for {expected}",
                    words.len()
                )));
            }
        }
        let prepared = PreparedJob { job: self, plan, program };
        let (needed, free) = (prepared.host_bytes(), host_memory::free_bytes());
        if needed > free {
            return Err(RunError::HostMemory { needed_mib: needed >> 20, free_mib: free >> 20 });
        }
        Ok(prepared)
    }
}

/// A job that is within every limit.
#[derive(Debug, Clone)]
pub struct PreparedJob {
    pub(crate) job: Job,
    pub(crate) plan: Plan,
    pub(crate) program: Program,
}

/// Fills the output before a run, so that a word that was never written does not pass for a 0.
const UNWRITTEN: i16 = 0x5a5a;

impl PreparedJob {
    /// What was asked for.
    pub fn job(&self) -> &Job {
        &self.job
    }

    /// Its tiling and predicted traffic.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// How far a whole run moves [`crate::Watch::done`].
    pub fn work(&self) -> u64 {
        watch::work(&self.plan.predicted)
    }

    /// About how long a run takes, relative to other jobs on any architecture.
    pub fn cost(&self) -> u64 {
        self.work().saturating_mul(self.job.architecture.pes() + 256)
    }

    /// A guess at the cycles, good enough to size a dump.
    pub(crate) fn estimated_cycles(&self) -> u64 {
        let predicted = &self.plan.predicted;
        let cycles = |words: u64| (words as f64 / self.job.dram.words_per_cycle()) as u64;
        let writes = predicted[Counter::DramOutputWrites];
        predicted[Counter::ComputeCycles]
            .max(cycles(predicted.dram_words() - writes))
            .saturating_add(cycles(writes))
    }

    /// Each tensor is held in DRAM and again for the reference.
    pub(crate) fn host_bytes(&self) -> u64 {
        let dram = self.program.memory.end - self.program.memory.start;
        2 * dram * WORD_BYTES + scratch_bytes(&self.job.layer)
    }

    pub(crate) fn tensors(&self) -> Tensors {
        let Job { layer, frac_bits, seed, stimulus, inputs, weights, .. } = &self.job;
        let mut tensors = stimulus.generate(layer, *frac_bits, *seed);
        for (seeded, real) in [(&mut tensors.inputs, inputs), (&mut tensors.weights, weights)] {
            if let Some(real) = real {
                seeded.copy_from_slice(real);
            }
        }
        tensors
    }

    pub(crate) fn load_dram(&self, tensors: &Tensors) -> Dram {
        let program = &self.program;
        let mut dram = Dram::new(self.job.dram, program.memory.clone(), program.outputs.clone());
        dram.words_mut(program.inputs.clone()).copy_from_slice(&tensors.inputs);
        program.pack_weights(&tensors.weights, dram.words_mut(program.weights.clone()));
        dram.words_mut(program.outputs.clone()).fill(UNWRITTEN);
        dram
    }
}
