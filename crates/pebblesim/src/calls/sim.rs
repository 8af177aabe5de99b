use pebblesim_job::{Outcome, PreparedJob, RunError, run_jobs, simulate};
use pebblesim_results::{LayerRecord, Settings};

use crate::options::flag::Command;
use crate::setup::{Setup, settings};
use crate::tensors::{load_tensors, warn_of_lost_values};
use crate::{Architecture, Array, DramTraceFormat, Error, Layer, Options, Results, Watch, rerun};

/// Steps the model through each layer, and checks it against the reference and the plan.
pub fn sim(options: &Options, watch: &Watch) -> Result<Results, Error> {
    let layers = ReadyLayers::prepare(options, watch)?;
    let outcomes =
        layers.run(options.threads(), watch, |job, watch| simulate(job, &options.dumps, watch))?;
    layers.results(&outcomes, None, |layer| rerun::layer(Command::Sim, options, &layer.name))
}

/// The layers of `sim` or `cosim`, planned and with any real data loaded.
pub(super) struct ReadyLayers<'a> {
    options: &'a Options,
    setup: Setup,
    architecture: Architecture,
    pub jobs: Vec<PreparedJob>,
    /// Whether the user's tensors held floats, so that the output should too.
    has_floats: bool,
}

impl<'a> ReadyLayers<'a> {
    pub fn prepare(options: &'a Options, watch: &Watch) -> Result<Self, Error> {
        let setup = Setup::load(options)?;
        let architecture = options.one_architecture()?;
        let has_tensors = options.input.is_some() || options.weights.is_some();
        if has_tensors || options.keep_output || !options.dumps.is_empty() {
            setup.check_one_layer("dumps and tensors")?;
        }
        let mut formats = options.dumps.dram_traces.iter().map(|&(format, _)| format);
        if setup.job_options.dram.is_none() && formats.any(|it| it == DramTraceFormat::Dramsim3) {
            tracing::warn!(
                "--dramsim3 counts the core's {} cycles, which DRAMsim3 will take for its own; \
                 --dram gives a real DRAM's clock",
                setup.job_options.clock
            );
        }
        let mut jobs = setup.prepare(&architecture, watch)?;
        let has_floats = load_tensors(options, &mut jobs[0])?;
        Ok(Self { options, setup, architecture, jobs, has_floats })
    }

    /// Runs each layer with `run`, on up to `threads` threads.
    pub fn run(
        &self,
        threads: usize,
        watch: &Watch,
        run: impl Fn(&PreparedJob, &Watch) -> Result<Outcome, RunError> + Sync,
    ) -> Result<Vec<Outcome>, RunError> {
        run_jobs(&self.jobs, threads, watch, |job, watch| {
            let outcome = run(job, watch)?;
            // Memory should follow the layers in flight, and not the layers done.
            Ok(if self.options.keep_output { outcome } else { outcome.without_outputs() })
        })
    }

    /// `rerun` gives the command that repeats a layer that failed.
    pub fn results(
        &self,
        outcomes: &[Outcome],
        verilator: Option<&str>,
        rerun: impl Fn(&Layer) -> String,
    ) -> Result<Results, Error> {
        let Options { seed, frac_bits, keep_output, .. } = *self.options;
        warn_of_lost_values(&self.jobs[0], &outcomes[0], self.has_floats);
        let settings = Settings {
            seed: Some(seed),
            frac_bits: Some(frac_bits),
            kernel: Some(self.jobs[0].job().kernel.name()),
            verilator: verilator.map(str::to_owned),
            ..settings(&self.setup.job_options)
        };
        let layers = self.jobs.iter().zip(outcomes);
        let layers: Vec<_> = layers.map(|(job, ran)| LayerRecord::simulated(job, ran)).collect();
        let mut results = self.setup.record(&self.architecture, settings).results(&layers, rerun);
        if keep_output && results.passed() {
            let shape = results.layers[0].output_shape;
            let as_floats = self.has_floats.then_some(frac_bits);
            results.output = Some(Array::of_words(shape, &outcomes[0].outputs, as_floats)?);
        }
        Ok(results)
    }
}
