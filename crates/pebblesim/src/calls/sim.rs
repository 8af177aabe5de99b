use pebblesim_job::{Outcome, PreparedJob, RunError, run_jobs, simulate};
use pebblesim_results::{LayerRecord, Settings};

use crate::options::flag::Command;
use crate::setup::{Setup, settings};
use crate::tensors::{Meaning, load_tensors, warn_of_lost_values};
use crate::{Architecture, DramTraceFormat, Error, Layer, Options, Results, Watch, rerun};

/// Steps the model through each layer, and checks it against the reference and the plan.
pub fn sim(options: &Options, watch: &Watch) -> Result<Results, Error> {
    let layers = ReadyLayers::prepare(options, options.one_architecture()?, watch)?;
    let outcomes =
        layers.run(options.threads(), watch, |job, watch| simulate(job, &options.dumps, watch))?;
    layers.results(&outcomes, Settings::default(), |layer| {
        rerun::layer(Command::Sim, options, &layer.name)
    })
}

/// The layers of `sim` or `cosim`, planned and with any real data loaded.
pub(super) struct ReadyLayers<'a> {
    options: &'a Options,
    setup: Setup,
    architecture: Architecture,
    pub jobs: Vec<PreparedJob>,
    meaning: Meaning,
}

impl<'a> ReadyLayers<'a> {
    pub fn prepare(
        options: &'a Options,
        architecture: Architecture,
        watch: &Watch,
    ) -> Result<Self, Error> {
        let mut setup = Setup::load(options)?;
        setup.lower(&architecture)?;
        let has_tensors = options.input.is_some() || options.weights.is_some();
        if options.input.is_some() {
            setup.check_keeps_weights(options, "`infer` runs the trained network")?;
        }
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
        let meaning = load_tensors(options, &mut jobs[0])?;
        Ok(Self { options, setup, architecture, jobs, meaning })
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

    /// `rtl` has the settings of any build, and `rerun` gives the command that repeats a layer that failed.
    pub fn results(
        &self,
        outcomes: &[Outcome],
        rtl: Settings,
        rerun: impl Fn(&Layer) -> String,
    ) -> Result<Results, Error> {
        let Options { seed, keep_output, .. } = *self.options;
        warn_of_lost_values(&self.jobs[0], &outcomes[0], &self.meaning);
        let settings = Settings {
            seed: Some(seed),
            frac_bits: Some(self.jobs[0].job().frac_bits),
            kernel: Some(self.jobs[0].job().kernel.name()),
            verilator: rtl.verilator,
            replaced_sizes: rtl.replaced_sizes,
            ..settings(&self.setup.job_options)
        };
        let layers = self.jobs.iter().zip(outcomes);
        let layers: Vec<_> = layers.map(|(job, ran)| LayerRecord::simulated(job, ran)).collect();
        let mut results = self.setup.record(&self.architecture, settings).results(&layers, rerun);
        if let Meaning::Scaled { scales, snr_db } = &self.meaning {
            results.layers[0].scales = Some(scales.clone());
            results.layers[0].snr_db = Some(*snr_db);
        }
        if keep_output && results.passed() {
            let layer = &self.jobs[0].job().layer;
            results.output = Some(self.meaning.output(layer, &outcomes[0].outputs)?);
        }
        Ok(results)
    }
}
