//! The deprecated wrappers give what the product gives.

use std::path::{Path, PathBuf};
use std::process::Command;

use pebblesim::Options;
use pebblesim_analysis::{
    DramBytes, EnergyTable, LayerRun, Metrics, ReportExtras, ReportInput, Sweep, html_report_with,
    sweep_points,
};
use pebblesim_cosim::{Dumps, Outcome, Watch, simulate};
use pebblesim_regress::{
    Baseline, Check, List, RegressError, Regression, RegressionResults, Run, Status, Tally,
    WorkerSettings, load_architectures, load_dram,
};
use pebblesim_results::{Results, WithNotRun, json_document};
use pebblesim_spec::Architecture;
use pebblesim_workload::Workload;

fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../testbench/compat").join(name)
}

/// The options for the stored layers on a real DRAM, and the same run by the released calls.
fn both_ways() -> (Options, Architecture, Vec<LayerRun>, Vec<Outcome>) {
    let [layers, hardware] = ["inputs/layers.csv", "inputs/architecture.toml"]
        .map(|name| stored(name).display().to_string());
    let architecture = load_architectures(&hardware).unwrap().remove(0);
    let dram = load_dram("ddr3-800").unwrap();
    let run = |layer: &pebblesim_spec::Layer| {
        let job = Run::default().with_layer(layer);
        let job = job.job_on(&architecture, dram.as_ref(), &EnergyTable::default());
        let job = job.prepare().unwrap();
        let outcome = simulate(&job, &Dumps::default(), &Watch::default()).unwrap();
        let plan = job.plan().clone();
        (LayerRun { layer: layer.clone(), plan, counters: outcome.counters }, outcome)
    };
    let workload = Workload::load(&layers, &Default::default()).unwrap();
    let (runs, outcomes) = workload.layers.iter().map(run).unzip();
    (Options::new(layers, hardware, "ddr3-800"), architecture, runs, outcomes)
}

#[test]
fn results_sweeps_and_reports_are_those_of_the_library() {
    let (options, architecture, runs, outcomes) = both_ways();
    let table = EnergyTable::default();
    let watch = Watch::default();
    let mut sim = pebblesim::sim(&options, &watch).unwrap();
    // A released `LayerRun` has no place for the mapper's prediction of the cycles.
    sim.total.pace = None;
    sim.layers.iter_mut().for_each(|layer| layer.figures.pace = None);
    let settings = sim.settings.clone();
    let released =
        Results::new("layers", &architecture, settings, &table, &runs, &outcomes, |_| "".into());
    assert_eq!(released.with_coverage(&Default::default()), sim);

    let bytes = sim.total.dram.dram_bytes;
    assert_eq!(Metrics::moving(&architecture, &table, &runs, Some(bytes)), sim.total.metrics);
    assert!(
        Metrics::new(&architecture, &table, &runs).energy_pj.dram
            < sim.total.metrics.energy_pj.dram
    );

    let point = sweep_points(&architecture, 6.4, &[]).unwrap().remove(0);
    let sweep = Sweep::new(&table, &[(point, runs.clone())], "ddr3-800", &[bytes]);
    assert_eq!(
        json_document(&WithNotRun::new(&sweep, &Default::default())),
        pebblesim::sweep(&options, &watch).unwrap().to_json()
    );

    let moved = |it: &Outcome| DramBytes::new(it.dram_traffic.bytes, it.dram_traffic.useful_bytes);
    let mut extras = ReportExtras::default();
    extras.dram = Some("ddr3-800".into());
    extras.dram_bytes = vec![outcomes.iter().map(moved).collect()];
    let input = ReportInput {
        workload: "layers".into(),
        dram_gbps: 6.4,
        dram_latency: sim.settings.dram_latency,
        energy_table: table,
        architectures: vec![(architecture, runs)],
        compare_with_paper: false,
    };
    // The section on limits needs those predictions too.
    let mut page = pebblesim::report(&options, &watch).unwrap();
    for (from, to) in
        [("<a href=\"#limits\">", "</a>"), ("<section id=\"limits\">", "</section>\n")]
    {
        let start = page.find(from).unwrap();
        let end = start + page[start..].find(to).unwrap() + to.len();
        page.replace_range(start..end, "");
    }
    assert_eq!(html_report_with(&input, &extras), page);
}

#[test]
fn a_lists_trials_give_the_baseline_that_the_release_stored() {
    let load = |name| List::load(stored(name).to_str().unwrap()).unwrap();
    let list = load("inputs/fixed.toml");
    let mut baseline = Baseline::default();
    baseline.update_trials(&list.trials(&[], &[]).unwrap(), 1, &Watch::default()).unwrap();
    assert_eq!(baseline, Baseline::load(&stored("003e7f6/baseline.csv")).unwrap());
    assert!(
        load("inputs/checks.toml")
            .cases(&[], &[])
            .unwrap_err()
            .to_string()
            .contains("needs a real DRAM")
    );
    let not_toml = stored("inputs/layers.csv");
    assert!(matches!(
        load_architectures(not_toml.to_str().unwrap()),
        Err(RegressError::File { .. })
    ));
}

#[test]
fn stored_regression_results_read_and_write_whole() {
    let text = |name| std::fs::read_to_string(stored(name)).unwrap();
    let mut results = RegressionResults::merge(&[stored("003e7f6/regress-checks.json")]).unwrap();
    assert_eq!(json_document(&results), text("003e7f6/regress-checks.json"));
    assert_eq!(results.to_csv(), text("003e7f6/regress-checks.csv").into_bytes());
    assert!(results.passed());
    results.layers[0].status = Status::Fail;
    assert!(!results.passed());
}

#[test]
fn a_regression_starts_its_worker_and_fills_its_tally() {
    let folder = tempfile::tempdir().unwrap();
    let list = List::load(stored("inputs/fixed.toml").to_str().unwrap()).unwrap();
    let regression = Regression {
        cases: list.cases(&[], &[]).unwrap(),
        shard: None,
        settings: WorkerSettings { quick_build: true, ..Default::default() },
        journal: folder.path().into(),
        fresh: false,
        fail_fast: false,
        threads: 1,
        baseline: Baseline::default(),
        needs_baseline: false,
        worker: &|| Command::new("false"),
        rerun: &|case, check: Check| format!("{} {check:?}", case.label()),
    };
    let tally = Tally::default();
    let results = regression.run(&Watch::default(), &tally).unwrap();
    assert_eq!(results.layers[0].status, Status::Crash);
    let rerun = &results.layers[0].mismatch.as_ref().unwrap().rerun;
    assert_eq!(*rerun, format!("{} Lockstep", regression.cases[0].label()));
    let total = tally.total.into_inner();
    assert!(total > 0 && tally.done.into_inner() == total);
}
