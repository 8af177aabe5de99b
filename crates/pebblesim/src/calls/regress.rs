use std::path::{Path, PathBuf};
use std::process::Command;

use pebblesim_regress::{Baseline, CheckSettings, List, Repeat, Suite, TestCase};
use pebblesim_trace::OutputFile;

use crate::rerun::Rerun;
use crate::setup::check_range;
use crate::{Architecture, Error, Options, Source, SuiteResults, Watch};

/// Checks the RTL on each layer and architecture, or on a list, in parallel. Each job's result is
/// saved as it ends, so a regression that was stopped goes on where it was.
pub fn regress(options: &Options, watch: &Watch) -> Result<SuiteResults, Error> {
    let own = &options.regress;
    if let Some(shard) = own.shard {
        check_range("the shard", Some(shard.number), 1..=shard.count)?;
    }
    let architectures = architectures(options)?;
    let start_worker = own.worker.as_ref().map(|program| {
        move || {
            let mut command = Command::new(program);
            command.args(["worker", "--quiet"]);
            command
        }
    });
    let suite = Suite {
        cases: cases(options, &architectures)?,
        pieces: options.pieces,
        shard: own.shard,
        settings: CheckSettings {
            rtl: options.rtl.clone(),
            plusargs: options.plusargs.clone(),
            traces: options.traces.clone(),
            coverage: own.coverage.clone(),
            quick_build: own.quick_build,
            command: Rerun::new(options, "regress").rtl().to_string(),
        },
        journal: own.out.clone().unwrap_or(PathBuf::from("traces/regress")).join("jobs"),
        fresh: own.fresh,
        fail_fast: own.fail_fast,
        threads: options.threads(),
        baseline: own.baseline.as_deref().map_or_else(Baseline::embedded, Baseline::load)?,
        needs_baseline: own.baseline.is_some(),
        worker: start_worker.as_ref().map(|start| start as _),
        rerun: &|case, repeat| rerun(options, &architectures, case, repeat),
    };
    Ok(suite.run(watch)?)
}

/// Steps the model alone through the jobs of [`regress`], and puts their counters in the baseline
/// at `path`. Its other rows stay.
pub fn update_baseline(options: &Options, path: &Path, watch: &Watch) -> Result<(), Error> {
    let cases = cases(options, &architectures(options)?)?;
    let mut baseline = if path.exists() { Baseline::load(path)? } else { Baseline::default() };
    baseline.record(&cases, options.threads(), watch)?;
    Ok(OutputFile::write_whole(path, baseline.to_csv())?)
}

/// An architecture, with the `--arch` that gives it alone.
type Named = (Architecture, Source<Architecture>);

/// Empty if a list is to run on its own architectures.
fn architectures(options: &Options) -> Result<Vec<Named>, Error> {
    let needs_default = options.arch.is_empty() && options.regress.list.is_none();
    let default = needs_default.then(|| "impl1".into());
    let mut named = Vec::new();
    for source in options.arch.iter().chain(&default) {
        for architecture in source.load()? {
            let is_all = *source == "all".into();
            let alone = if is_all { architecture.name.as_str().into() } else { source.clone() };
            named.push((architecture, alone));
        }
    }
    Ok(named)
}

fn cases(options: &Options, named: &[Named]) -> Result<Vec<TestCase>, Error> {
    let architectures: Vec<_> = named.iter().map(|(it, _)| it.clone()).collect();
    let mut cases = Vec::new();
    if let Some(list) = &options.regress.list {
        cases = List::load(list)?.test_cases(&architectures, &options.layers)?;
    } else {
        let job_options = options.job_options()?;
        let (workload, _) = options.load_workload()?;
        for architecture in architectures {
            for layer in &workload.layers {
                cases.push(TestCase::new(layer.clone(), job_options.clone(), architecture.clone()));
            }
        }
    }
    for case in &mut cases {
        case.check = options.check.unwrap_or(case.check);
        case.tolerance = options.tolerance.or(case.tolerance);
        case.compares_all = options.compare_all;
    }
    Ok(cases)
}

fn rerun(options: &Options, named: &[Named], case: &TestCase, repeat: Repeat) -> String {
    let needs_regress = options.regress.list.is_some() || repeat == Repeat::WithBaseline;
    let mut rerun = Rerun::new(options, if needs_regress { "regress" } else { "cosim" });
    if let Some(list) = &options.regress.list {
        rerun.values("list", [list]).values("layer", [case.name()]);
        rerun.sources("arch", &options.arch).flag("fresh", true);
    } else {
        let own = named.iter().find(|(architecture, _)| *architecture == case.architecture);
        rerun.layer(case.name(), own.map(|(_, source)| source.clone()).as_slice());
    }
    rerun.rtl();
    if needs_regress {
        rerun.path("baseline", options.regress.baseline.as_ref());
    }
    rerun.to_string()
}
