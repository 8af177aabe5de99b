use pebblesim_analysis::{MeasuredLayer, SweepPoint, sweep_points};
use pebblesim_job::{Outcome, PreparedJob, run_jobs, simulate};

use crate::rerun::Rerun;
use crate::setup::{Setup, settings};
use crate::{Dumps, Error, Options, Sweep, Watch};

/// Simulates every combination of the values in [`Options::vary`], and marks the Pareto front.
pub fn sweep(options: &Options, watch: &Watch) -> Result<Sweep, Error> {
    let mut setup = Setup::load(options)?;
    let dram = setup.job_options.dram_name().to_owned();
    if setup.job_options.dram.is_some() && options.vary.iter().any(|it| it.field() == "dram_gbps") {
        let cause = format!("dram_gbps is for the ideal DRAM, and {dram} has timings of its own");
        return Err(Error::Input(cause));
    }
    let gbps = settings(&setup.job_options).dram_gbps;
    let points = sweep_points(&options.one_architecture()?, gbps, &options.vary);
    let mut points = points.map_err(Error::input)?;

    let mut groups = vec![Vec::new(); points.len()];
    for (point, jobs) in points.iter_mut().zip(&mut groups).filter(|(it, _)| it.invalid.is_none()) {
        setup.job_options.dram_gbps = point.dram_gbps;
        match setup.prepare(&point.architecture, watch) {
            Ok(prepared) => *jobs = prepared,
            // A forced tiling can suit some points and not others.
            Err(Error::Input(cause)) => point.invalid = Some(cause),
            Err(other) => return Err(other),
        }
    }
    check_some_can_run(&points)?;

    let measured = simulate_groups(&groups, options, watch)?;
    let results: Vec<_> = points.into_iter().zip(measured).collect();
    let mut sweep = Sweep::of(&setup.energy_table, &results, &dram);
    sweep.not_run = Some(setup.coverage.not_run);
    Ok(sweep)
}

fn check_some_can_run(points: &[SweepPoint]) -> Result<(), Error> {
    let causes: Vec<_> = points.iter().flat_map(|point| &point.invalid).collect();
    let Some(cause) = causes.first() else { return Ok(()) };
    if causes.len() == points.len() {
        return Err(Error::Input(format!("no point can run: {cause}")));
    }
    tracing::warn!(
        "{} of {} points cannot run, the first because {cause}",
        causes.len(),
        points.len()
    );
    Ok(())
}

/// Simulates the jobs of all groups together, and gives their figures group by group.
pub(super) fn simulate_groups(
    groups: &[Vec<PreparedJob>],
    options: &Options,
    watch: &Watch,
) -> Result<Vec<Vec<MeasuredLayer>>, Error> {
    let jobs = groups.concat();
    let outcomes = run_jobs(&jobs, options.threads(), watch, |job, watch| {
        simulate(job, &Dumps::default(), watch).map(Outcome::without_outputs)
    })?;
    for (job, outcome) in jobs.iter().map(PreparedJob::job).zip(&outcomes) {
        if let Some(failure) = &outcome.failure {
            let rerun = Rerun::whole(options).to_string();
            let report = failure.report(&job.layer.name, &job.architecture.name, &rerun);
            return Err(Error::CheckFailed(report));
        }
    }
    let mut measured = jobs.iter().zip(&outcomes).map(|(job, outcome)| outcome.measured(job));
    Ok(groups.iter().map(|group| measured.by_ref().take(group.len()).collect()).collect())
}
