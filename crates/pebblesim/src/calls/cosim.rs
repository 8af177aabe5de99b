use pebblesim_cosim::{Cosim, failure_folder};
use pebblesim_job::{Outcome, PreparedJob, RunError};
use pebblesim_verilated::{Builder, Flavour, Sources, restart_after_edits};

use super::sim::ReadyLayers;
use crate::rerun::Rerun;
use crate::{Dumps, Error, Injection, Options, Results, Watch};

/// Steps the model and the RTL in lockstep through each layer. It needs Verilator, g++ and make.
pub fn cosim(options: &Options, watch: &Watch) -> Result<Results, Error> {
    let layers = ReadyLayers::prepare(options, watch)?;
    for job in &layers.jobs {
        Cosim::validate(job, &options.inject, &options.dumps)?;
    }
    let builder = build_rtl(options, &options.inject, &options.dumps, &layers.jobs, watch)?;
    let cosim = check_for(options, &options.inject, &options.dumps, &builder);

    let outcomes = layers.run(watch, |job, watch| check(&cosim, job, options, watch))?;
    layers.results(&outcomes, Some(builder.verilator_version()), |layer| {
        let mut rerun = Rerun::new(options, "cosim");
        rerun.layer(&layer.name, &options.arch).rtl().values("inject", &options.inject).to_string()
    })
}

/// Reads the RTL, finds the tools, and builds it for these jobs, which share one architecture.
pub(super) fn build_rtl(
    options: &Options,
    faults: &[Injection],
    dumps: &Dumps,
    jobs: &[PreparedJob],
    watch: &Watch,
) -> Result<Builder, Error> {
    restart_after_edits(|| {
        let view = options.check.unwrap_or_default().view();
        let sources = Sources::choose(options.rtl.as_deref()).map_err(Error::input)?;
        sources.check_map(view).map_err(Error::input)?;
        let builder =
            Builder::new(sources.with_plusargs(&options.plusargs)).map_err(RunError::from)?;
        let cosim = check_for(options, faults, dumps, &builder);
        cosim.validate_check()?;
        cosim.tune_for(jobs, watch)?;
        let flavour = if dumps.waves.is_some() { Flavour::Waves } else { cosim.flavour };
        builder
            .load(&jobs[0].job().architecture, flavour, view, &watch.cancel)
            .map_err(RunError::from)?;
        Ok(builder)
    })
}

/// The check that the options ask for.
pub(super) fn check_for<'a>(
    options: &Options,
    faults: &[Injection],
    dumps: &Dumps,
    builder: &'a Builder,
) -> Cosim<'a> {
    let mut cosim = Cosim::new(builder);
    cosim.check = options.check.unwrap_or_default();
    cosim.tolerance = options.tolerance;
    cosim.compares_all = options.compare_all;
    cosim.injections = faults.into();
    cosim.dumps = dumps.clone();
    cosim
}

/// Checks one layer. A failure leaves its files in a folder of its own.
pub(super) fn check(
    cosim: &Cosim,
    job: &PreparedJob,
    options: &Options,
    watch: &Watch,
) -> Result<Outcome, RunError> {
    let mut cosim = cosim.clone();
    cosim.failure_folder = Some(failure_folder(&options.traces, job.job()));
    cosim.run(job, watch)
}
