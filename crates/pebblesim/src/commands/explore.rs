//! `sweep` and `report`, which simulate a workload on several pieces of hardware.

use std::path::PathBuf;

use clap::Args;
use pebblesim_analysis::{
    EnergyTable, LayerRun, ReportInput, SweepAxis, html_report, sweep_csv, sweep_points,
};
use pebblesim_cosim::{Dumps, Outcome, PreparedJob, Watch, simulate};
use pebblesim_regress::{Run, load_architectures};
use pebblesim_spec::{Architecture, Layer};
use pebblesim_trace::OutputFile;
use pebblesim_workload::{LoadOptions, Workload};

use super::{ARCH_HELP, layer_run, prepare, run_jobs};
use crate::console::Console;
use crate::error::{Error, Verdict};
use crate::options::{
    DataOptions, EnergyOption, HardwareOptions, JobsOption, WorkloadOptions, one_architecture,
};
use crate::shell::ShellCommand;

#[derive(Debug, Args)]
struct Common {
    #[command(flatten)]
    workload: WorkloadOptions,
    #[command(flatten)]
    hardware: HardwareOptions,
    #[command(flatten)]
    energy: EnergyOption,
    #[command(flatten)]
    data: DataOptions,
    #[command(flatten)]
    jobs: JobsOption,
}

#[derive(Debug, Args)]
pub struct SweepArguments {
    #[command(flatten)]
    common: Common,
    #[arg(long, value_name = "NAME|FILE", default_value = "impl1", help = ARCH_HELP, help_heading = "Hardware")]
    arch: String,
    /// The values of an architecture field or of dram_gbps; may repeat
    #[arg(long = "vary", value_name = "FIELD=A,B,..", required = true, help_heading = "Hardware")]
    axes: Vec<SweepAxis>,
    /// Write the row of each point here, and not to standard output
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    csv: Option<PathBuf>,
}

#[derive(Debug, Args)]
pub struct ReportArguments {
    #[command(flatten)]
    common: Common,
    /// A preset, a TOML file or `all`; may repeat
    #[arg(long, value_name = "NAME|FILE", default_value = "impl1", help_heading = "Hardware")]
    arch: Vec<String>,
    /// The page to write
    #[arg(long, value_name = "FILE", default_value = "report.html", help_heading = "Results")]
    html: PathBuf,
}

fn prepare_all(
    layers: &[Layer],
    options: &Run,
    architecture: &Architecture,
    table: &EnergyTable,
) -> Result<Vec<PreparedJob>, Error> {
    layers.iter().map(|layer| prepare(options.with_layer(layer).job(architecture, table))).collect()
}

impl Common {
    fn options(&self) -> Run {
        self.data.apply(self.hardware.run())
    }

    /// The runs of each group of jobs, or `None` after reporting a check that failed.
    fn simulate(
        &self,
        groups: &[Vec<PreparedJob>],
        console: &Console,
        watch: &Watch,
    ) -> Result<Option<Vec<Vec<LayerRun>>>, Error> {
        let jobs = groups.concat();
        let run = |job: &PreparedJob| {
            simulate(job, &Dumps::default(), watch).map(Outcome::without_outputs)
        };
        let outcomes = run_jobs(&jobs, self.jobs.threads(), console, watch, run)?;
        if let Some((job, failure)) = jobs
            .iter()
            .zip(&outcomes)
            .find_map(|(job, outcome)| Some((job.job(), outcome.failure.as_ref()?)))
        {
            let report = failure.report(
                &job.layer.name,
                &job.architecture.name,
                &ShellCommand::current().to_string(),
            );
            console.print_aside(&(report + "\n"));
            return Ok(None);
        }
        let mut runs = jobs.iter().zip(&outcomes).map(|(job, outcome)| layer_run(job, outcome));
        Ok(Some(groups.iter().map(|group| runs.by_ref().take(group.len()).collect()).collect()))
    }
}

pub fn sweep(
    SweepArguments { common, arch, axes, csv }: SweepArguments,
    console: &Console,
) -> Result<Verdict, Error> {
    let (workload, table, options) =
        (common.workload.load()?, common.energy.load()?, common.options());
    let mut points =
        sweep_points(&one_architecture(&arch)?, options.dram_gbps, &axes).map_err(Error::input)?;
    let mut groups = Vec::new();
    for point in &mut points {
        let options = Run { dram_gbps: point.dram_gbps, ..options.clone() };
        // A forced tiling can suit some points and not others.
        let jobs = point
            .invalid
            .is_none()
            .then(|| prepare_all(&workload.layers, &options, &point.architecture, &table));
        if let Some(Err(Error::Input(cause))) = &jobs {
            point.invalid = Some(cause.clone());
        }
        groups.push(jobs.and_then(Result::ok).unwrap_or_default());
    }
    let mut causes = points.iter().filter_map(|point| point.invalid.as_ref());
    match (causes.next(), 1 + causes.count()) {
        (Some(cause), count) if count == points.len() => {
            return Err(Error::Input(format!("no point can run: {cause}")));
        }
        (Some(cause), count) => tracing::warn!(
            "{count} of {} points cannot run, the first because {cause}",
            points.len()
        ),
        (None, _) => {}
    }

    let watch = console.watch_signals()?;
    let file = csv.as_deref().map(OutputFile::create).transpose()?;
    let Some(runs) = common.simulate(&groups, console, &watch)? else {
        return Ok(Verdict::CheckFailed);
    };
    let text = sweep_csv(&table, &points.into_iter().zip(runs).collect::<Vec<_>>());
    match file {
        Some(file) => file.finish_with(text)?,
        None => console.print(text)?,
    }
    Ok(Verdict::Pass)
}

pub fn report(
    ReportArguments { common, arch, html }: ReportArguments,
    console: &Console,
) -> Result<Verdict, Error> {
    let (workload, energy_table, options) =
        (common.workload.load()?, common.energy.load()?, common.options());
    let architectures =
        arch.iter().map(|name| load_architectures(name)).collect::<Result<Vec<_>, _>>()?.concat();
    let groups = architectures
        .iter()
        .map(|architecture| prepare_all(&workload.layers, &options, architecture, &energy_table));
    let groups = groups.collect::<Result<Vec<_>, _>>()?;

    let watch = console.watch_signals()?;
    let file = OutputFile::create(&html)?;
    let Some(runs) = common.simulate(&groups, console, &watch)? else {
        return Ok(Verdict::CheckFailed);
    };
    let compare_with_paper = workload.layers
        == Workload::load("vgg16", &LoadOptions::default())?.layers
        && options.dram_gbps == Run::default().dram_gbps
        && architectures.iter().all(|architecture| {
            Architecture::preset(&architecture.name).as_ref() == Some(architecture)
        });
    file.finish_with(html_report(&ReportInput {
        workload: workload.name,
        dram_gbps: options.dram_gbps,
        dram_latency: options.dram_latency,
        energy_table,
        architectures: architectures.into_iter().zip(runs).collect(),
        compare_with_paper,
    }))?;
    console.print(format!("wrote {}\n", html.display()))?;
    Ok(Verdict::Pass)
}
