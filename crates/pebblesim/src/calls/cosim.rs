use pebblesim_cosim::{Cosim, failure_folder};
use pebblesim_job::{Outcome, PreparedJob, RunError};
use pebblesim_verilated::{Builder, Sources};

use super::sim::ReadyLayers;
use crate::rerun::Rerun;
use crate::{CheckLevel, Error, Options, Results, Watch};

/// Steps the model and the RTL in lockstep through each layer. It needs Verilator, g++ and make.
pub fn cosim(options: &Options, watch: &Watch) -> Result<Results, Error> {
    let layers = ReadyLayers::prepare(options, watch)?;
    for job in &layers.jobs {
        Cosim::validate(job, &options.inject, &options.dumps)?;
    }
    let builder = builder(options)?;
    let mut cosim = plain_cosim(options, &builder);
    cosim.injections = options.inject.clone();
    cosim.dumps = options.dumps.clone();
    cosim.validate_check()?;
    cosim.tune_for(&layers.jobs, watch)?;

    let outcomes = layers.run(watch, |job, watch| check(&cosim, job, options, watch))?;
    layers.results(&outcomes, Some(builder.verilator_version()), |layer| {
        let mut rerun = Rerun::new(options, "cosim");
        rerun.layer(&layer.name, &options.arch).rtl().values("inject", &options.inject).to_string()
    })
}

/// Reads the RTL, and finds the tools.
pub(super) fn builder(options: &Options) -> Result<Builder, Error> {
    let sources = Sources::choose(options.rtl.as_deref()).map_err(Error::input)?;
    if options.check != Some(CheckLevel::Outputs) {
        sources.probe_map().map_err(Error::input)?;
    }
    Ok(Builder::new(sources).map_err(RunError::from)?)
}

/// The check that the options ask for, with no faults or dumps.
pub(super) fn plain_cosim<'a>(options: &Options, builder: &'a Builder) -> Cosim<'a> {
    let mut cosim = Cosim::new(builder);
    cosim.check = options.check.unwrap_or_default();
    cosim.compares_all = options.compare_all;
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
