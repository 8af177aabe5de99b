//! `regress`, `merge`, and the worker that runs a regression's jobs.

use std::io::{self, BufReader};
use std::path::PathBuf;

use pebblesim_trace::OutputFiles;
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt;
use tracing_subscriber::prelude::*;

use crate::cli::capture::Forms;
use crate::cli::console::{Console, survive_file_size_limit};
use crate::cli::exit::Verdict;
use crate::cli::flags::Given;
use crate::cli::output::{Output, create};
use crate::{Error, Shard, SuiteResults};

pub fn regress(mut given: Given, console: &Console) -> Result<Verdict, Error> {
    given.options.regress.worker = Some(console.launcher.clone().unwrap_or_else(this_program));
    let options = &given.options;
    let watch = console.watch_signals()?;
    if let Some(path) = options.regress.baseline.as_ref().filter(|_| given.update_baseline) {
        crate::update_baseline(options, path, &watch)?;
        tracing::info!("updated {}", path.display());
        return Ok(Verdict::Pass);
    }
    let stem = match options.regress.shard {
        Some(Shard { number, count }) => format!("results-{number}-of-{count}"),
        None => "results".into(),
    };
    let run = || console.with_progress(&watch, || crate::regress(options, &watch));
    write_results(&given, &stem, console, run)
}

pub fn merge(given: Given, console: &Console) -> Result<Verdict, Error> {
    console.watch_signals()?;
    write_results(&given, "results", console, || SuiteResults::merge(&given.parts))
}

/// Opens the files first, so that a bad path is found before the work.
fn write_results(
    given: &Given,
    stem: &str,
    console: &Console,
    work: impl FnOnce() -> Result<SuiteResults, Error>,
) -> Result<Verdict, Error> {
    let output = Output::open(given)?;
    let junit = create(&given.junit)?;
    let results = work()?;
    let forms = Forms::new(results.to_json(), results.to_csv(), results.to_text());
    let path = given.options.regress.folder().join(stem);
    let mut files = OutputFiles::default();
    files.add(&path.with_extension("json"), &forms.json)?;
    files.add(&path.with_extension("csv"), &forms.csv)?;
    files.add(&path.with_extension("xml"), results.to_junit())?;
    files.finish()?;
    junit.map_or(Ok(()), |file| file.finish_with(results.to_junit()))?;
    tracing::info!("wrote {}.json, .csv and .xml", path.display());
    Verdict::of(results.passed()).after(output.finish(console, forms))
}

fn this_program() -> PathBuf {
    // This path still leads to the running program after a rebuild has replaced its file.
    let running = PathBuf::from(format!("/proc/{}/exe", std::process::id()));
    if running.exists() { running } else { std::env::current_exe().unwrap_or_default() }
}

/// Checks a regression's cases. What the RTL prints goes with the replies, and the regression shows it.
pub fn worker() -> u8 {
    let lines = fmt::layer().with_ansi(false).with_level(false).with_target(false).without_time();
    let of_the_rtl = Targets::new().with_target("pebblesim::rtl", Level::INFO);
    tracing_subscriber::registry().with(lines).with(of_the_rtl).init();
    survive_file_size_limit();
    // It fails only when the regression has gone, and then nobody is listening.
    let served = crate::regress::serve(BufReader::new(io::stdin()), io::stdout());
    served.is_err().into()
}
