//! Networks that run.

use std::fs;

use pebblesim_workload::test_models::{model, model_of_operator_set, npy, seeded};
use pebblesim_workload::{Array, read_arrays, write_archive};
use serde_json::{Value, json};

use crate::sandbox::Sandbox;

/// Every kind of layer: plain, depthwise, transposed, of two activations, and dense.
const NETWORK: &str = "input x batchx2x6x6\n weight w 4x2x3x3\n weight b 4\n weight d 4x1x3x3
    weight u 4x2x3x3\n weight v 5x72\n a = Conv x w b strides=2,2 pads=1,1,1,1\n r = Relu a
    <i> = Conv r d group=4 pads=1,1,1,1\n t = ConvTranspose <i> u strides=2,2 output_shape=6,6
    m = MatMul t x\n f = Flatten m\n y = Gemm f v transB=1\n output y";

pub fn sandbox_with(network: &str, shape: &[u64]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("m.onnx", model(network));
    sandbox.write("x.npy", npy(shape, &seeded(shape.iter().product::<u64>() as usize, 1.0, 7)));
    sandbox
}

fn infer(sandbox: &Sandbox, options: &str) -> Value {
    sandbox.results(&format!("infer m.onnx {options}"))
}

fn array(sandbox: &Sandbox, name: &str) -> Array {
    read_arrays(&sandbox.path(name)).unwrap().remove(0).1
}

#[track_caller]
fn assert_near(found: &Array, shape: &[u64], expected: &[f64]) {
    let values: Vec<f64> = found.values().collect();
    assert_eq!((found.shape(), values.len()), (shape, expected.len()));
    assert!(values.iter().zip(expected).all(|(a, b)| (a - b).abs() < 0.005), "{values:?}");
}

fn each(results: &Value, key: &str) -> Vec<Value> {
    results["layers"].as_array().unwrap().iter().map(|layer| layer[key].clone()).collect()
}

#[test]
fn a_network_gives_the_answers_worked_out_on_paper() {
    let sandbox = Sandbox::new();
    let network = "input x 1x1x3\n floats w 1x1x2 1,-2\n floats b 1 0.5\n external v 2x2 v.bin
        floats c 2 1,0\n a = Conv x w b\n r = Relu a\n f = Flatten r
        y = Gemm f v c alpha=2.0\n output y 1x2";
    sandbox.write("m.onnx", model(network));
    sandbox.write("v.bin", [1.0_f32, 2.0, 3.0, -1.0].map(f32::to_le_bytes).concat());
    sandbox.write("x.npy", npy(&[3, 1, 3], &[3., 1., 1., 0., 1., -1., 0., 0., 0.]));
    sandbox.write("labels.npy", npy(&[3], &[1., 0., 1.]));
    let results = infer(&sandbox, "--input x.npy --output y.npy --labels labels.npy");
    assert_near(&array(&sandbox, "y.npy"), &[3, 2], &[4., 6., 22., -7., 5., 1.]);
    let (summary, output) = (&results["inference"], &results["inference"]["outputs"][0]);
    assert_eq!(summary["cycles_of_all_turns"], 3 * results["total"]["cycles"].as_u64().unwrap());
    let shares = ["top1_agreement", "accuracy", "float_accuracy"].map(|key| output[key].as_f64());
    assert_eq!(shares, [1.0, 2.0 / 3.0, 2.0 / 3.0].map(Some));
}

#[test]
fn results_are_those_of_sim_with_the_error_beside_them() {
    let sandbox = sandbox_with(NETWORK, &[1, 2, 6, 6]);
    let hardware = "--arch tiny.toml --dram-latency 9";
    let results = infer(&sandbox, &format!("--input x.npy --csv r.csv --html r.html {hardware}"));
    let simulated = sandbox.results(&format!("sim m.onnx {hardware}"));
    for key in ["name", "cycles", "counters", "useful_macs"] {
        assert_eq!(each(&results, key), each(&simulated, key));
    }
    assert_eq!(each(&results, "clipped_outputs"), [0; 5]);
    for (ratio, row) in each(&results, "snr_db").iter().zip(sandbox.rows("r.csv")) {
        assert!((55.0..100.0).contains(&ratio.as_f64().unwrap()), "{ratio}");
        assert!((ratio.as_f64().unwrap() - row["snr_db"].parse::<f64>().unwrap()).abs() < 1e-9);
    }
    let page = sandbox.read("r.html");
    assert!(
        page.matches("<svg").count() == 2 && page.contains("&lt;i&gt;") && !page.contains("<i>")
    );
    sandbox
        .run("infer m.onnx --input x.npy")
        .exits(0)
        .says("time is not in the cycles")
        .says("dB against");
}

#[test]
fn lockstep_gives_the_same_bits_and_finds_a_wrong_rtl() {
    let sandbox = sandbox_with(NETWORK, &[2, 2, 6, 6]);
    infer(&sandbox, "--input x.npy --output model.npy -j1");
    let results = infer(&sandbox, "--input x.npy --output rtl.npy --arch tiny.toml --cosim");
    assert_eq!(array(&sandbox, "model.npy"), array(&sandbox, "rtl.npy"));
    assert!(
        results["total"]["compared"]["cycles"].as_u64()
            >= results["inference"]["cycles_of_all_turns"].as_u64()
    );

    sandbox.edit_rtl("pe.sv", "(product_t'(1) << frac_bits_i) >> 1", "'0");
    let command = "infer m.onnx --input x.npy --output bad.npy --arch tiny.toml --cosim --rtl rtl";
    sandbox.run(command).exits(1).says("of a on tiny").says("pebblesim infer m.onnx");
    assert!(!sandbox.path("bad.npy").exists());
}

#[test]
fn saved_scales_repeat_a_run_and_clip_on_larger_inputs() {
    let sandbox = sandbox_with(NETWORK, &[3, 2, 6, 6]);
    infer(&sandbox, "--input x.npy --output a.npy --save-calibration c.json");
    infer(&sandbox, "--input x.npy --output b.npy --calibration c.json");
    assert_eq!(array(&sandbox, "a.npy"), array(&sandbox, "b.npy"));

    sandbox.write("loud.npy", npy(&[1, 2, 6, 6], &seeded(72, 50.0, 1)));
    let loud = sandbox.run("infer m.onnx --json --input loud.npy --calibration c.json").exits(1);
    let loud = loud.says("--headroom").json();
    for key in ["clipped_operands", "clipped_outputs"] {
        assert!(each(&loud, key).iter().any(|count| count.as_u64() > Some(0)), "{key}");
    }
    assert!(loud["inference"]["outputs"][0]["snr_db"].as_f64() < Some(10.0));

    let saved = sandbox.read("c.json");
    for (text, cause) in [
        (saved.replace("\"format\": 2", "\"format\": 3"), "its format is 3"),
        (
            saved.replacen("\"input_scales\": [", "\"input_scales\": [-1,", 1),
            "needs a positive one",
        ),
        (saved[..saved.len() / 2].into(), "no calibration file"),
    ] {
        sandbox.write("bad.json", text);
        sandbox.run("infer m.onnx --input x.npy --calibration bad.json").exits(2).says(cause);
    }
    sandbox.write("m.onnx", model(&format!("\n{NETWORK}")));
    sandbox
        .run("infer m.onnx --input x.npy --calibration c.json")
        .exits(2)
        .says("c.json: the calibration is for another model");
}

#[test]
fn with_shared_scales_the_size_of_a_turn_changes_no_answer() {
    let sandbox = sandbox_with(
        "input x 2xbatchx3\n weight w 3x4\n y = MatMul x w\n output y 2xbatchx4",
        &[2, 5, 3],
    );
    for (batch, turns) in [(5, 1), (2, 3), (1, 5)] {
        let files = format!("--output y{batch}.npy --save-calibration c.json");
        let results = infer(&sandbox, &format!("--input x.npy --batch {batch} {files}"));
        assert_eq!(results["inference"]["turns"], turns);
        assert_eq!(array(&sandbox, &format!("y{batch}.npy")), array(&sandbox, "y5.npy"));
    }
}

#[test]
fn a_dynamic_axis_that_is_no_batch_stays_whole() {
    for (axis, product) in [("N", "Gemm x x transB=1"), ("tokens", "MatMul x w")] {
        let network = format!("input x {axis}x3\n weight w 3x4\n y = {product}\n output y");
        let results = infer(&sandbox_with(&network, &[4, 3]), "--input x.npy");
        assert_eq!(results["inference"]["turns"], 1);
        assert_eq!(results["inference"]["outputs"][0]["shape"], json!([4, 4]));
    }
}

#[test]
fn a_dynamic_batch_that_works_only_at_1_runs_in_turns() {
    let network =
        "input x Nx3\n const s 1,3\n weight w 3x4\n r = Reshape x s\n y = MatMul r w\n output y";
    let results = infer(&sandbox_with(network, &[2, 3]), "--input x.npy");
    assert_eq!(results["inference"]["outputs"][0]["shape"], json!([2, 4]));
}

#[test]
fn a_linear_resize_stays_within_its_border() {
    let sandbox = Sandbox::new();
    let network = "input x 1x2\n floats w 2x2 1,0,0,1\n floats s 2 1,2\n a = MatMul x w
        y = Resize a _ s mode=linear\n output y";
    sandbox.write("m.onnx", model(network));
    sandbox.write("x.npy", npy(&[1, 2], &[1., 5.]));
    infer(&sandbox, "--input x.npy --output y.npy");
    assert_near(&array(&sandbox, "y.npy"), &[1, 4], &[1., 2., 4., 5.]);
}

#[test]
fn several_inputs_and_outputs_go_by_name() {
    let sandbox = Sandbox::new();
    let network = "tokens ids 1x2\n input gain 1x1\n floats table 3x1 1,2,3\n e = Gather table ids
        y = MatMul e gain\n top = ArgMax y axis=1 keepdims=0\n output y\n output top";
    sandbox.write("m.onnx", model(network));
    let ids = Array::new("u1", vec![2, 2], vec![0, 2, 1, 0]).unwrap();
    let mut archive = Vec::new();
    write_archive(&mut archive, &[("ids".into(), ids)]).unwrap();
    sandbox.write("ids.npz", archive);
    sandbox.write("g.npy", npy(&[2, 1], &[2.0, 0.5]));
    let inputs = "--input ids.npz --input gain=g.npy";
    infer(&sandbox, &format!("{inputs} --output all.npz --output top=top.npy"));
    let all = read_arrays(&sandbox.path("all.npz")).unwrap();
    assert_eq!((all[0].0.as_str(), &all[1].1), ("y", &array(&sandbox, "top.npy")));
    assert_near(&all[0].1, &[2, 2, 1], &[2., 6., 1., 0.5]);
    assert_near(&all[1].1, &[2, 1], &[1., 0.]);
    assert_eq!(all[1].1.element_type(), "i8");

    let before = fs::read(sandbox.path("g.npy")).unwrap();
    for (options, cause) in [
        (format!("{inputs} --output y.npy"), "several outputs"),
        (format!("{inputs} --output z=y.npy"), "no output \"z\""),
        (format!("{inputs} --output y=g.npy"), "is an input"),
        ("--input ids.npz".into(), "input \"gain\" is missing"),
        ("--input ids.npz --input g.npy".into(), "an input has no name"),
    ] {
        sandbox.run(&format!("infer m.onnx {options}")).exits(2).says(cause);
    }
    assert_eq!(fs::read(sandbox.path("g.npy")).unwrap(), before);
}

#[test]
fn causal_attention_with_equal_scores_is_a_running_mean() {
    let sandbox = Sandbox::new();
    let network = "input x 1x3x1\n floats k 1x3x1 1,1,1
        y = Attention x k x is_causal=1 q_num_heads=1 kv_num_heads=1\n output y";
    sandbox.write("m.onnx", model(network));
    sandbox.write("x.npy", npy(&[1, 3, 1], &[1., 3., 8.]));
    assert_eq!(
        each(&infer(&sandbox, "--input x.npy --output y.npy"), "name"),
        ["y/scores", "y/context"]
    );
    assert_near(&array(&sandbox, "y.npy"), &[1, 3, 1], &[1., 2., 4.]);
}

#[test]
fn macs_that_stay_on_the_host_are_listed() {
    let network = "input x 3x1x2\n weight w 2x2\n weight in 1x4x2\n weight back 1x4x4
        a = MatMul x w\n y = RNN a in back hidden_size=4\n output y";
    let sandbox = sandbox_with(network, &[3, 1, 2]);
    let results = infer(&sandbox, "--input x.npy --html r.html");
    assert_eq!(results["not_run"], json!([{"node": "y", "operator": "RNN", "macs": 72}]));
    assert!(sandbox.read("r.html").contains("<td>RNN</td>"));
    sandbox.run("infer m.onnx --input x.npy -q").exits(0).says("no total has the 72 MACs");
}

#[test]
fn old_operator_sets_have_a_slope_for_each_channel_and_a_mask_of_floats() {
    let sandbox = Sandbox::new();
    sandbox.write("x.npy", npy(&[1, 2, 2], &[-1., -2., -3., -4.]));
    let start = "input x 1x2x2\n floats w 2x2 1,0,0,1\n floats s 2 0.5,0.25\n a = MatMul x w";
    for (operator_set, node, expected) in [
        (6, "y = PRelu a s", [-0.5, -1., -0.75, -1.]),
        (7, "y = PRelu a s", [-0.5, -0.5, -1.5, -1.]),
        (7, "kept,y = Dropout a", [1.; 4]),
    ] {
        sandbox.write(
            "m.onnx",
            model_of_operator_set(operator_set, &format!("{start}\n {node}\n output y")),
        );
        infer(&sandbox, "--input x.npy --output y.npy");
        assert_near(&array(&sandbox, "y.npy"), &[1, 2, 2], &expected);
        assert_eq!(array(&sandbox, "y.npy").element_type(), "f4");
    }
}

#[test]
fn a_lone_array_may_have_any_name_and_weights_may_lie_beside_the_models_real_file() {
    let sandbox = Sandbox::new();
    sandbox
        .write("blobs/1", model("input x 1x1\n external w 1x1 w.bin\n y = MatMul x w\n output y"));
    sandbox.write("blobs/2", 3_f32.to_le_bytes());
    sandbox.write("secret", 3_f32.to_le_bytes());
    sandbox
        .shell("mkdir snapshot; ln -s ../blobs/1 snapshot/m.onnx; ln -s ../blobs/2 snapshot/w.bin")
        .exits(0);
    let two = Array::new("f4", vec![1, 1], 2_f32.to_le_bytes().into()).unwrap();
    write_archive(fs::File::create(sandbox.path("x.npz")).unwrap(), &[("images".into(), two)])
        .unwrap();
    let command = "infer snapshot/m.onnx --input x.npz --output";
    sandbox.run(&format!("{command} y.npy")).exits(0);
    assert_near(&array(&sandbox, "y.npy"), &[1, 1], &[6.]);

    sandbox.run(&format!("{command} snapshot/w.bin")).exits(2).says("is an input");
    sandbox.run("plan snapshot/m.onnx --csv blobs/2").exits(2).says("is an input");
    sandbox.shell("ln -sf ../secret snapshot/w.bin").exits(0);
    sandbox.run(&format!("{command} y.npy")).exits(2).says("outside the model directory");
}

#[test]
fn a_dynamic_axis_is_cut_only_where_that_gives_the_whole_inputs_answer() {
    for (rest, turns, shape) in [
        ("y = Relu a", 8, [8, 8]),
        ("const s -1,4\n y = Reshape a s", 8, [16, 4]),
        ("scalar axis 0\n y = CumSum a axis", 1, [8, 8]),
        ("const from 0\n const to 2\n y = Slice a from to", 1, [2, 8]),
        ("input b C\n y = Add a b", 1, [8, 8]),
    ] {
        // Long rows leave only three for the trial.
        for terms in [4, 4096] {
            let network = format!(
                "input x Nx{terms}\n weight w {terms}x8\n a = MatMul x w\n {rest}\n output y"
            );
            let sandbox = sandbox_with(&network, &[8, terms]);
            let mut x = seeded(8 * terms as usize, 1.0, 1);
            x[..terms as usize].fill(0.0);
            sandbox.write("x.npy", npy(&[8, terms], &x));
            sandbox.write("b.npy", npy(&[8], &seeded(8, 1.0, 2)));
            let b = if rest.contains("input b") { "--input b=b.npy" } else { "" };
            let results = sandbox.results(&format!("infer m.onnx --input x=x.npy {b}"));
            let inference = &results["inference"];
            assert_eq!(inference["turns"], turns, "{rest} of {terms}");
            assert_eq!(inference["outputs"][0]["shape"], serde_json::json!(shape), "{rest}");
        }
    }
}
