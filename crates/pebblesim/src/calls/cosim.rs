use pebblesim_cosim::{Cosim, RtlReader, failure_folder};
use pebblesim_job::{Outcome, PreparedJob, RunError};
use pebblesim_results::Settings;
use pebblesim_verilated::Builder;

use super::sim::ReadyLayers;
use crate::options::flag::Command;
use crate::{Dumps, Error, Injection, Layer, Options, Pieces, Results, Watch, rerun};

/// Steps the model and the RTL in lockstep through each layer. It needs Verilator, g++ and make.
pub fn cosim(options: &Options, watch: &Watch) -> Result<Results, Error> {
    let mut rtl = options.rtl_reader();
    let architecture = options.one_architecture_for(&mut rtl)?;
    let layers = ReadyLayers::prepare(options, architecture, watch)?;
    if options.keep_output && matches!(options.pieces, Pieces::Only(_)) {
        return Err(Error::input("--output needs every piece of the layer"));
    }
    let threads = options.threads();
    let total = layers.jobs.iter().map(PreparedJob::cost).fold(0, u64::saturating_add);
    let pieces_of = |job: &PreparedJob| options.pieces.for_layer(job.cost(), total, threads);
    let mut all_pieces = Vec::new();
    let mut most_pieces = 1;
    for job in &layers.jobs {
        Cosim::validate(job, &options.inject, &options.dumps)?;
        let about_layer = |error| Error::from(error).about(&job.job().layer.name);
        let pieces = Cosim::cut(job, pieces_of(job), &options.dumps).map_err(about_layer)?;
        most_pieces = most_pieces.max(pieces.len());
        all_pieces.extend(pieces);
    }
    let builder = build_rtl(rtl, options, &options.inject, &options.dumps, &all_pieces, watch)?;
    let cosim = check_for(options, &options.inject, &options.dumps, &builder);

    let rerun = |layer: &Layer| rerun::layer(Command::Cosim, options, &layer.name);
    // The pieces of a layer run side by side, so fewer layers do.
    let outcomes = layers.run((threads / most_pieces).max(1), watch, |job, watch| {
        let mut cosim = cosim.clone();
        cosim.pieces = pieces_of(job);
        check(cosim, job, options, rerun(&job.job().layer), watch)
    })?;
    layers.results(&outcomes, settings_of(&builder, &layers.jobs[0], watch)?, rerun)
}

/// What the results record of the build for a job.
pub(super) fn settings_of(
    builder: &Builder,
    job: &PreparedJob,
    watch: &Watch,
) -> Result<Settings, RunError> {
    let own = builder.own_sizes(&watch.cancel)?;
    Ok(Settings {
        verilator: Some(builder.verilator_version().into()),
        replaced_sizes: own.map(|own| own.replaced_by(&job.job().architecture)).unwrap_or_default(),
        ..Settings::default()
    })
}

/// Builds the RTL for these jobs, which share one architecture.
pub(super) fn build_rtl(
    rtl: RtlReader,
    options: &Options,
    faults: &[Injection],
    dumps: &Dumps,
    jobs: &[PreparedJob],
    watch: &Watch,
) -> Result<Builder, Error> {
    let view = options.check.unwrap_or_default().view();
    Ok(rtl.build(view, |builder| {
        let cosim = check_for(options, faults, dumps, &builder);
        cosim.validate_check()?;
        cosim.tune_for(jobs, watch)?;
        builder.load(&jobs[0].job().architecture, cosim.build(), view, &watch.cancel)?;
        Ok(builder)
    })?)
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
    cosim.threads = options.threads();
    cosim.injections = faults.into();
    cosim.dumps = dumps.clone();
    cosim
}

/// Checks one layer. A failure leaves its files in a folder of its own.
pub(super) fn check(
    mut cosim: Cosim,
    job: &PreparedJob,
    options: &Options,
    rerun: String,
    watch: &Watch,
) -> Result<Outcome, RunError> {
    cosim.failure_folder = Some(failure_folder(&options.traces, job.job()));
    cosim.rerun = Some(rerun);
    cosim.run(job, watch)
}
