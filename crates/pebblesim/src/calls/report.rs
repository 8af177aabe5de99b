use pebblesim_dram::{DramConfig, DramModel};
use pebblesim_job::{Outcome, PreparedJob, run_jobs, simulate};
use pebblesim_results::{MeasuredLayer, ReportContents};

use super::measured;
use crate::setup::{Setup, settings};
use crate::{Architecture, Dumps, Error, Options, Watch};

/// Simulates the workload on each architecture, and gives one HTML page of tables and plots.
pub fn report(options: &Options, watch: &Watch) -> Result<String, Error> {
    let mut setup = Setup::load(options)?;
    let architectures = options.architectures(&mut options.rtl_reader())?;
    let groups = architectures.iter().map(|architecture| {
        setup.lower(architecture)?;
        setup.prepare(architecture, watch)
    });
    let groups = groups.collect::<Result<Vec<_>, _>>()?;
    check_have_the_same_layers(&groups)?;
    let measured = simulate_groups(&groups, options, watch)?;

    let settings = settings(&setup.job_options);
    let vgg16 = Options::default().load_workload()?;
    let is_preset = |it: &Architecture| {
        !it.has_output_stage() && Architecture::preset(&it.name).as_ref() == Some(it)
    };
    let contents = ReportContents {
        compare_with_paper: setup.workload.layers == vgg16.layers
            && settings.dram_gbps == DramConfig::default().gbps
            && setup.job_options.clock == Default::default()
            && architectures.iter().all(is_preset),
        workload: setup.workload.name,
        coverage: setup.workload.coverage,
        real_dram: setup.job_options.dram.map(|device| device.name().into()),
        dram_gbps: settings.dram_gbps,
        dram_latency: settings.dram_latency,
        energy_table: setup.energy_table,
        area_table: setup.area_table,
        architectures: architectures.into_iter().zip(measured).collect(),
    };
    Ok(contents.to_html())
}

/// The page sets the architectures side by side, layer by layer.
fn check_have_the_same_layers(groups: &[Vec<PreparedJob>]) -> Result<(), Error> {
    let names =
        |jobs: &[PreparedJob]| Vec::from_iter(jobs.iter().map(|it| it.job().layer.name.clone()));
    let Some(other) = groups.iter().find(|jobs| names(jobs) != names(&groups[0])) else {
        return Ok(());
    };
    let [first, other] = [&groups[0], other].map(|jobs| &jobs[0].job().architecture.name);
    Err(Error::Input(format!(
        "{first} and {other} leave different work to the host, so each needs a report of its own"
    )))
}

/// Simulates the jobs of all groups together, and gives their figures group by group.
fn simulate_groups(
    groups: &[Vec<PreparedJob>],
    options: &Options,
    watch: &Watch,
) -> Result<Vec<Vec<MeasuredLayer>>, Error> {
    let jobs = groups.concat();
    let outcomes = run_jobs(&jobs, options.threads(), watch, |job, watch| {
        simulate(job, &Dumps::default(), watch).map(Outcome::without_outputs)
    })?;
    let mut layers =
        jobs.iter().zip(&outcomes).map(|(job, outcome)| measured(job, outcome, options));
    groups.iter().map(|group| layers.by_ref().take(group.len()).collect()).collect()
}
