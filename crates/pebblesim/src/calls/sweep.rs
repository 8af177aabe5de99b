use std::collections::HashMap;

use pebblesim_job::{JobOptions, Outcome, PreparedJob, run_jobs, simulate};
use pebblesim_results::{DesignPoint, MeasuredLayer, design_points};

use crate::setup::{Setup, settings};
use crate::{Dumps, Error, Options, Sweep, SweepAxis, Watch, rerun};

/// Simulates every combination of the values in [`Options::vary`], and marks the Pareto front.
pub fn sweep(options: &Options, watch: &Watch) -> Result<Sweep, Error> {
    // Each DRAM that is varied is read once, and checked as if `--dram` had named it.
    let on = |dram: &str| Options { dram: dram.into(), ..options.clone() };
    let varied: Vec<_> = options.vary.iter().flat_map(SweepAxis::drams).collect();
    let mut setup = Setup::load(&varied.first().map_or(options.clone(), |first| on(first)))?;
    let base_dram = varied.first().copied().unwrap_or(setup.job_options.dram_name()).to_owned();
    let mut drams = HashMap::from([(base_dram.clone(), setup.job_options.clone())]);
    for &name in varied.iter().skip(1) {
        drams.insert(name.into(), on(name).job_options()?);
    }
    if options.vary.iter().any(|axis| axis.field() == "dram_gbps")
        && let Some(real) = drams.keys().filter(|&name| drams[name].dram.is_some()).min()
    {
        let cause = format!("dram_gbps is for the ideal DRAM, and {real} has timings of its own");
        return Err(Error::Input(cause));
    }
    let base = DesignPoint {
        architecture: options.one_architecture()?,
        dram: base_dram,
        dram_gbps: setup.job_options.dram_gbps,
        clock: setup.job_options.clock,
        invalid: None,
    };
    let mut points = design_points(base, &options.vary).map_err(Error::input)?;

    let mut groups = vec![Vec::new(); points.len()];
    for (point, jobs) in points.iter_mut().zip(&mut groups) {
        let DesignPoint { dram_gbps, clock, .. } = *point;
        setup.job_options = JobOptions { dram_gbps, clock, ..drams[&point.dram].clone() };
        point.dram_gbps = settings(&setup.job_options).dram_gbps;
        if point.invalid.is_some() {
            continue;
        }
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
    let mut sweep = Sweep::of(&setup.energy_table, &results);
    sweep.not_run = setup.workload.coverage.not_run;
    Ok(sweep)
}

fn check_some_can_run(points: &[DesignPoint]) -> Result<(), Error> {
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
            let rerun = rerun::whole(options);
            let report = failure.report(&job.layer.name, &job.architecture.name, &rerun);
            return Err(Error::CheckFailed(report));
        }
    }
    let mut measured =
        jobs.iter().zip(&outcomes).map(|(job, outcome)| MeasuredLayer::simulated(job, outcome));
    Ok(groups.iter().map(|group| measured.by_ref().take(group.len()).collect()).collect())
}
