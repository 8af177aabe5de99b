use std::path::PathBuf;

use crate::{Error, Shard, Source, SuiteResults};
use clap::Args;
use pebblesim_trace::OutputFile;

use crate::cli::console::Console;
use crate::cli::exit::Verdict;
use crate::cli::flags::*;

/// A list sets these for each of its cases.
const NOT_WITH_A_LIST: [&str; 5] =
    ["workload", "batch", "input_shapes", "HardwareFlags", "DataFlags"];

#[derive(Debug, Args)]
pub struct Flags {
    #[command(flatten)]
    workload: WorkloadFlags,
    /// Run a list in place of a workload: smoke, vgg, awkward, random or a TOML file. --layer chooses among its cases
    #[arg(long, value_name = "NAME|FILE", conflicts_with_all = NOT_WITH_A_LIST)]
    list: Option<String>,
    /// A preset, a TOML file or `all`; may repeat [default: impl1, or a list's own]
    #[arg(long, value_name = "NAME|FILE", help_heading = "Hardware")]
    arch: Vec<String>,
    #[command(flatten)]
    hardware: HardwareFlags,
    #[command(flatten)]
    data: DataFlags,
    #[command(flatten)]
    rtl: RtlFlags,
    #[command(flatten)]
    pieces: PiecesFlag,
    /// Build without optimisation, which suits a few small cases
    #[arg(long, help_heading = "RTL")]
    quick_build: bool,
    /// Write Verilator's coverage counts of each job here
    #[arg(long, value_name = "DIR", help_heading = "RTL")]
    coverage: Option<PathBuf>,
    #[command(flatten)]
    files: ResultFlags,
    #[command(flatten)]
    jobs: JobsFlag,

    /// Run only share K of N, counted from 1
    #[arg(long, value_name = "K/N", help_heading = "Regression")]
    shard: Option<Shard>,
    /// Run jobs again even if their results are saved
    #[arg(long, help_heading = "Regression")]
    fresh: bool,
    /// Start no job after the first failure
    #[arg(long, help_heading = "Regression")]
    fail_fast: bool,
    /// The counters that every job must give [default: those of the built-in lists]
    #[arg(long, value_name = "FILE.csv", help_heading = "Regression")]
    baseline: Option<PathBuf>,
    /// Step the model alone, and put its counters in that file
    #[arg(long, requires = "baseline", conflicts_with = "shard", help_heading = "Regression")]
    update_baseline: bool,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Results")]
pub struct ResultFlags {
    /// The folder for results.json, .csv and .xml, and for saved jobs
    #[arg(long, value_name = "DIR", default_value = "traces/regress")]
    out: PathBuf,
    /// Also write the JUnit XML here
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    #[command(flatten)]
    output: OutputFlags,
}

impl ResultFlags {
    /// Opens the files first, so that a bad path is found before the work.
    pub fn write(
        &self,
        stem: &str,
        console: &Console,
        work: impl FnOnce() -> Result<SuiteResults, Error>,
    ) -> Result<Verdict, Error> {
        let output = self.output.open()?;
        let junit = self.junit.as_deref().map(OutputFile::create).transpose()?;
        let results = work()?;
        let path = |ending| self.out.join(format!("{stem}.{ending}"));
        OutputFile::write_whole(&path("json"), results.to_json())?;
        OutputFile::write_whole(&path("csv"), results.to_csv())?;
        OutputFile::write_whole(&path("xml"), results.to_junit())?;
        junit.map_or(Ok(()), |file| file.finish_with(results.to_junit()))?;
        tracing::info!("wrote {}.json, .csv and .xml", self.out.join(stem).display());
        let printed =
            output.finish(console, results.to_json(), results.to_csv(), results.to_text());
        Verdict::of(results.passed()).after(printed)
    }
}

pub fn run(flags: Flags, console: &Console) -> Result<Verdict, Error> {
    let Flags { workload, hardware, data, rtl, pieces, jobs, .. } = &flags;
    let mut options = console.options(&[workload, hardware, data, rtl, pieces, jobs]);
    options.arch = flags.arch.iter().map(Source::from).collect();
    options.regress.list = flags.list;
    options.regress.worker = Some(console.launcher.clone().unwrap_or_else(this_program));
    options.regress.out = Some(flags.files.out.clone());
    options.regress.shard = flags.shard;
    options.regress.fresh = flags.fresh;
    options.regress.fail_fast = flags.fail_fast;
    options.regress.baseline = flags.baseline.clone();
    options.regress.quick_build = flags.quick_build;
    options.regress.coverage = flags.coverage;

    let watch = console.watch_signals()?;
    if flags.update_baseline
        && let Some(path) = flags.baseline
    {
        crate::update_baseline(&options, &path, &watch)?;
        tracing::info!("updated {}", path.display());
        return Ok(Verdict::Pass);
    }
    let stem = match flags.shard {
        Some(Shard { number, count }) => format!("results-{number}-of-{count}"),
        None => "results".into(),
    };
    let regress = || console.with_progress(&watch, || crate::regress(&options, &watch));
    flags.files.write(&stem, console, regress)
}

fn this_program() -> PathBuf {
    // This path still leads to the running program after a rebuild has replaced its file.
    let running = PathBuf::from(format!("/proc/{}/exe", std::process::id()));
    if running.exists() { running } else { std::env::current_exe().unwrap_or_default() }
}
