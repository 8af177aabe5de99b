use std::path::Path;

use pebblesim_cosim::RtlReader;
use pebblesim_trace::OutputFile;

use crate::options::PAPERS_ENERGY;
use crate::options::flag::Command;
use crate::regress::{Baseline, List, Repeat, Suite, TestCase};
use crate::setup::Setup;
use crate::{
    Architecture, DramEnergy, Error, ObjectiveName, Options, Shard, Source, SuiteResults, Watch,
    rerun,
};

/// Checks the RTL on each layer and architecture, or on a list, in parallel. Each job's result is
/// saved as it ends, so a regression that was stopped goes on where it was.
pub fn regress(options: &Options, watch: &Watch) -> Result<SuiteResults, Error> {
    let own = &options.regress;
    if let Some(Shard { number, count }) =
        own.shard.filter(|it| !(1..=it.count).contains(&it.number))
    {
        return Err(Error::Input(format!("the shard is {number}, and must be 1 to {count}")));
    }
    let mut rtl = options.rtl_reader();
    let architectures = architectures(options, &mut rtl)?;
    let suite = Suite {
        cases: cases(options, &architectures, &mut rtl)?,
        options,
        baseline: own.baseline.as_deref().map_or_else(Baseline::embedded, Baseline::load)?,
        rerun: &|case, repeat| rerun_of(options, &architectures, case, repeat),
    };
    suite.run(rtl, watch)
}

/// Steps the model alone through the jobs of [`regress`], and puts their counters in the baseline
/// at `path`. Its other rows stay.
pub fn update_baseline(options: &Options, path: &Path, watch: &Watch) -> Result<(), Error> {
    let mut rtl = options.rtl_reader();
    let cases = cases(options, &architectures(options, &mut rtl)?, &mut rtl)?;
    let mut baseline = if path.exists() { Baseline::load(path)? } else { Baseline::default() };
    baseline.record(&cases, options.threads(), watch)?;
    Ok(OutputFile::write_whole(path, baseline.to_csv())?)
}

/// An architecture, with the `--arch` that gives it alone, if it needs one.
type Named = (Architecture, Option<Source<Architecture>>);

/// Empty if a list is to run on its own architectures.
fn architectures(options: &Options, rtl: &mut RtlReader) -> Result<Vec<Named>, Error> {
    if options.arch.is_empty() && options.regress.list.is_none() {
        return Ok(vec![(options.one_architecture_for(rtl)?, None)]);
    }
    let mut named = Vec::new();
    for source in &options.arch {
        for architecture in source.load()? {
            let is_all = *source == "all".into();
            let alone = if is_all { architecture.name.as_str().into() } else { source.clone() };
            named.push((architecture, Some(alone)));
        }
    }
    Ok(named)
}

fn cases(options: &Options, named: &[Named], rtl: &mut RtlReader) -> Result<Vec<TestCase>, Error> {
    let architectures: Vec<_> = named.iter().map(|(it, _)| it.clone()).collect();
    let mut cases = Vec::new();
    if let Some(list) = &options.regress.list {
        let own = || options.architectures(rtl);
        cases = List::load(list)?.test_cases(&architectures, own, &options.layers)?;
    } else {
        // A regression reports no energy, and its baselines know tilings that the paper's table chose.
        let mut setup =
            Setup::load(&Options { dram_energy: DramEnergy::Table, ..options.clone() })?;
        for architecture in architectures {
            setup.lower(&architecture)?;
            for layer in &setup.workload.layers {
                let options = setup.job_options.clone();
                cases.push(TestCase::new(layer.clone(), options, architecture.clone()));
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

fn rerun_of(options: &Options, named: &[Named], case: &TestCase, repeat: Repeat) -> String {
    let mut options = options.clone();
    let is_list = options.regress.list.is_some();
    options.regress.fresh = is_list;
    if !is_list {
        let own = named.iter().filter(|(architecture, _)| *architecture == case.architecture);
        options.arch = own.filter_map(|(_, source)| source.clone()).take(1).collect();
    }
    if options.objective == ObjectiveName::Energy {
        options.dram_energy = DramEnergy::Table;
        options.energy = Some(PAPERS_ENERGY.into());
    }
    let needs_regress = is_list || repeat == Repeat::WithBaseline;
    let command = if needs_regress { Command::Regress } else { Command::Cosim };
    rerun::layer(command, &options, case.name())
}
