//! The library and its examples, held to the command.

use std::path::{Path, PathBuf};
use std::process::Command;

use pebblesim::{Architecture, Axis, Error, Layer, Options, Source, Status, Watch};

use crate::sandbox::{BINARY, Run, Sandbox, repository, wait_until};

/// The path of an example. A whole `cargo test` has built it already, but one of this file has not.
pub fn example(name: &str) -> PathBuf {
    let mut build = Command::new(env!("CARGO"));
    build.args(["build", "--quiet", "--workspace", "--examples"]).current_dir(repository());
    // Other features than this test's would have cargo build everything again.
    build.args(cfg!(feature = "infer").then_some("--features=pebblesim/infer"));
    build.args(cfg!(feature = "golden").then_some("--features=pebblesim/golden"));
    Run::from(build.output().unwrap()).exits(0);
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("../debug/examples").join(name)
}

fn options_for(sandbox: &Sandbox, workload: &str) -> Options {
    let path = |name| sandbox.path(name).display().to_string();
    let mut options = Options::new(path(workload), path("tiny.toml"), "ddr3-800");
    options.traces = sandbox.path("traces");
    options.regress.out = Some(sandbox.path("saved"));
    options
}

#[test]
fn the_examples_run() {
    let sandbox = Sandbox::new();
    let run = |name| Run::from(sandbox.program(example(name)).output().unwrap()).exits(0);
    let command = sandbox.run("sim resnet18 --dram ddr3-800 --json").exits(0);
    assert_eq!(run("network").stdout, command.stdout);
    run("own_layer").says("all 6,272 outputs equal the reference\nPASS");
    let command = sandbox.run("sweep alexnet --vary lregs=32,128").exits(0);
    assert_eq!(run("progress").stdout, command.stdout);
}

#[test]
fn each_call_gives_what_its_command_prints() {
    let sandbox = Sandbox::new();
    let mut options = options_for(&sandbox, "one.csv");
    options.vary = vec!["lregs=4,8".parse().unwrap()];
    let watch = Watch::default();
    for (command, json) in [
        ("plan --dram ddr3-800", pebblesim::plan(&options, &watch).unwrap().to_json()),
        ("sim --dram ddr3-800", pebblesim::sim(&options, &watch).unwrap().to_json()),
        ("cosim --dram ddr3-800", pebblesim::cosim(&options, &watch).unwrap().to_json()),
        ("dataflows", pebblesim::dataflows(&options, &watch).unwrap().to_json()),
        (
            "sweep --dram ddr3-800 --vary lregs=4,8",
            pebblesim::sweep(&options, &watch).unwrap().to_json(),
        ),
    ] {
        assert_eq!(sandbox.run(&format!("{command} one.csv --arch tiny.toml --json")).stdout, json);
    }
    assert!(watch.total() > 0 && watch.done() == watch.total());
}

#[test]
fn a_dense_layer_takes_the_commands_shape_and_not_the_one_it_is_written_in() {
    let dense = Layer { batch: 64, ..Layer::square("dense", 256, 256, Axis::new(1, 1, 1, 0)) };
    let impl1 = Architecture::preset("impl1").unwrap();
    let options =
        Options::new(Source::Value(vec![dense.clone()]), Source::Value(impl1.clone()), "ideal");
    let results = pebblesim::sim(&options, &Watch::default()).unwrap();
    let written = pebblesim_job::Job::new(dense, impl1).prepare().unwrap();
    let written = pebblesim_job::simulate(&written, &options.dumps, &Watch::default()).unwrap();
    assert_eq!(results.layers[0].runs_as_product, Some([64, 256, 256]));
    assert!(2 * results.total.cycles.unwrap() < written.counters[pebblesim::Counter::Cycles]);
}

#[test]
fn a_regression_runs_with_or_without_a_worker() {
    let sandbox = Sandbox::new();
    let command = sandbox.run("regress one.csv --arch tiny.toml --dram ddr3-800 --json").json();
    let mut options = options_for(&sandbox, "one.csv");
    for worker in [None, Some(BINARY.into())] {
        options.regress.worker = worker;
        let results = pebblesim::regress(&options, &Watch::default()).unwrap();
        let mut json: serde_json::Value = serde_json::from_str(&results.to_json()).unwrap();
        json["suite"] = command["suite"].clone();
        assert_eq!(json, command);
    }
    // No saved result may stand in for that of another worker.
    options.regress.worker = Some("false".into());
    let results = pebblesim::regress(&options, &Watch::default()).unwrap();
    assert_eq!(results.layers[0].status, Status::Crash);
    options.regress.worker = Some(sandbox.path("absent"));
    let error = pebblesim::regress(&options, &Watch::default()).unwrap_err();
    assert!(error.to_string().contains("cannot read the worker"), "{error}");
}

#[test]
fn a_failed_check_is_a_result_whose_rerun_is_a_command() {
    let sandbox = Sandbox::new();
    let mut options = options_for(&sandbox, "one.csv");
    options.inject = vec!["lreg:0,0,0,3@90".parse().unwrap()];
    let results = pebblesim::cosim(&options, &Watch::default()).unwrap();
    let mismatch = results.mismatches().next().unwrap();
    assert!(!results.passed());
    let rerun = mismatch.rerun.strip_prefix("pebblesim ").unwrap();
    sandbox.run(rerun).exits(1).says("mismatch at cycle 90");
}

#[test]
fn another_thread_can_cancel_a_run() {
    let watch = Watch::default();
    let ended = std::thread::scope(|scope| {
        let running = scope.spawn(|| pebblesim::sim(&Options::default(), &watch));
        wait_until(|| watch.done() > 0);
        watch.cancel();
        running.join().unwrap()
    });
    assert!(matches!(ended, Err(Error::Interrupted)) && watch.done() < watch.total());
}

#[test]
fn bad_options_are_errors_that_leave_the_watch_usable() {
    let sandbox = Sandbox::new();
    let watch = Watch::default();
    type Spoil = fn(&mut Options);
    let cases: [(Spoil, &str); 8] = [
        (|it| it.frac_bits = Some(16), "--frac-bits is 16"),
        (|it| it.dram_gbps = Some(f64::NAN), "--dram-gbps is NaN"),
        (|it| it.dram_latency = Some(3), "is for the ideal DRAM"),
        (|it| it.batch = Some(0), "--batch is 0"),
        (|it| it.arch = vec!["all".into()], "only regress and report"),
        (|it| it.workload = Source::Value(Vec::new()), "no layers"),
        (|it| it.workload = Source::Value(vec![Layer::gemm("a", 0, 1, 1)]), "layer \"a\""),
        (|it| it.dumps.memories = Some((1 << 40, "/dev/null".into())), "nothing to dump"),
    ];
    for (spoil, cause) in cases {
        let mut options = options_for(&sandbox, "one.csv");
        spoil(&mut options);
        let error = pebblesim::sim(&options, &watch).unwrap_err();
        assert!(matches!(&error, Error::Input(text) if text.contains(cause)), "{error}");
    }
    assert!(pebblesim::sim(&options_for(&sandbox, "one.csv"), &watch).unwrap().passed());
}

#[cfg(feature = "infer")]
#[test]
fn a_trained_network_gives_the_commands_answers() {
    let sandbox = Sandbox::new();
    for name in ["model.onnx", "samples.npy"] {
        let stored = repository().join("testbench/compat/inputs").join(name);
        std::fs::copy(stored, sandbox.path(name)).unwrap();
    }
    let mut options = options_for(&sandbox, "model.onnx");
    options.infer.inputs = vec![sandbox.path("samples.npy")];
    let results = pebblesim::infer(&options, &Watch::default()).unwrap();
    let command = "infer model.onnx --input samples.npy --arch tiny.toml --dram ddr3-800 --json";
    assert_eq!(sandbox.run(command).exits(0).stdout, results.to_json());

    let (name, array) = &results.outputs[0];
    let mut classify = sandbox.program(example("classify"));
    Run::from(classify.args(["model.onnx", "samples.npy"]).output().unwrap())
        .exits(0)
        .says(&format!("{name}: {:?}", array.values().collect::<Vec<_>>()));
}
