//! Models and inputs that are refused, each with its place.

use std::fs;

use pebblesim_workload::Array;
use pebblesim_workload::test_models::{model, npy};

use super::runs::sandbox_with;

const DENSE: &str = "input x 1x3\n weight w 3x2\n y = MatMul x w\n output y";

#[test]
fn a_bad_array_names_its_tensor() {
    let sandbox = sandbox_with(DENSE, &[2, 3]);
    let mut bytes = Vec::new();
    Array::new("u1", vec![1, 3], vec![1; 3]).unwrap().write(&mut bytes).unwrap();
    for (file, option, cause) in [
        (
            npy(&[1, 4], &[0.; 4]),
            "--input",
            "input \"x\": the shape is (1, 4), and the model takes (1, 3)",
        ),
        (npy(&[3], &[0.; 3]), "--input", "add an axis for the batch"),
        (npy(&[0, 3], &[]), "--input", "the shape is (0, 3)"),
        (bytes, "--input", "input \"x\": the type is uint8, and the model takes float32"),
        (npy(&[1, 3], &[0., f32::NAN, 0.]), "--input", "NaN at index (0, 1)"),
        (npy(&[2, 3], &[0., 0., 0., f32::INFINITY, 0., 0.]), "--input", "MatMul node \"y\""),
        (npy(&[3], &[0.; 3]), "--input x.npy --labels", "there are 3 labels"),
        (npy(&[2], &[0., 2.]), "--input x.npy --labels", "classes from 0 to 1"),
    ] {
        sandbox.write("bad.npy", file);
        sandbox.run(&format!("infer m.onnx --output y.npy {option} bad.npy")).exits(2).says(cause);
    }
    sandbox.run("infer m.onnx --input x.npy --batch 2").exits(2).says("fixed at 1");
    sandbox.run("infer m.onnx --input x.npy --rtl rtl").exits(2).says("--cosim");
    sandbox.write("m.onnx", model(&DENSE.replace("weight", "input")));
    sandbox.write("bad.npy", npy(&[2, 2], &[0.; 4]));
    let run = sandbox.run("infer m.onnx --input x=x.npy --input w=bad.npy");
    run.exits(2).says("input \"w\": the shape is (2, 2)");
    assert_eq!(sandbox.files(""), ["bad.npy", "m.onnx", "one.csv", "tiny.toml", "x.npy"]);
}

#[test]
fn a_bad_model_names_its_node_or_tensor() {
    let sandbox = sandbox_with(DENSE, &[1, 3]);
    fs::create_dir(sandbox.path("in")).unwrap();
    sandbox.write("w.bin", [0; 24]);
    sandbox.write("in/short.bin", [0; 20]);
    std::os::unix::fs::symlink("../w.bin", sandbox.path("in/link.bin")).unwrap();
    for (from, to, cause) in [
        ("weight w 3x2", "external w 3x2 absent.bin", "tensor \"w\": cannot take its weights from"),
        ("weight w 3x2", "external w 3x2 short.bin", "tensor \"w\": cannot take its weights from"),
        ("weight w 3x2", "external w 3x2 ../w.bin", "inside the model directory"),
        ("weight w 3x2", "external w 3x2 link.bin", "outside the model directory"),
        ("weight w 3x2", "floats w 3x2 1", "tensor \"w\": its weights are missing"),
        ("weight w 3x2", "floats w 3x1 1,NaN,1", "tensor \"w\": it holds a NaN"),
        ("weight w 3x2", "input w 3x2", "give each of [\"x\", \"w\"]"),
        ("weight w 3x2", "", "nothing gives the tensor \"w\""),
        ("3x2", "4x2", "MatMul node \"y\": cannot multiply [1, 3] by [4, 2]"),
        (
            "output y",
            "z = Mystery y\n output z",
            "Mystery node \"z\": the operator \"Mystery\" is not supported",
        ),
        (
            "output y",
            "z = Add y x\n output z",
            "Add node \"z\": the shapes [1, 2] and [1, 3] do not",
        ),
        ("output y", "z = Transpose y perm=7,7\n output z", "Transpose node \"z\""),
        ("output y", "z = Relu y alpha=0.5\n output z", "\"z\": the attribute \"alpha\" is not"),
        ("output y", "z = Elu y alpha=2\n output z", "alpha must be given as float"),
        ("output y", "z = ArgMax y keepdims=2\n output z", "keepdims is 2, and must be 0 or 1"),
        ("output y", "z = Resize y mode=area\n output z", "mode \"area\" is not supported"),
        ("output y", "z = Relu y y\n output z", "at most 1 input"),
        ("output y", "z,more = Relu y\n output z", "its output 1 is not supported"),
        ("output y", "z = Not y\n output z", "Not node \"z\": it is not supported on float32"),
        ("output y", "a = Relu b\n b = Relu a\n output b", "nothing gives the tensor \"b\""),
        ("output y", "const s 99999,99999,2\n z = Expand y s\n output z", "is too large"),
        ("MatMul x w", "Relu x", "no convolution or matrix product"),
    ] {
        sandbox.write("in/m.onnx", model(&DENSE.replace(from, to)));
        let run = sandbox.run("infer in/m.onnx --input x.npy").exits(2).says(cause);
        assert!(!run.stderr.contains("panicked"), "{}", run.stderr);
    }
    sandbox.write("cut.onnx", &model(DENSE)[..40]);
    sandbox.run("infer cut.onnx --input x.npy").exits(2).says("cut short");
}

#[test]
fn what_would_not_fit_in_memory_is_refused_before_any_layer_runs() {
    // One tensor is too large, or the outputs of all samples are.
    for (sizes, samples) in [("20000,20000", 1), ("1000,1000", 900)] {
        let expanded = format!("const s {sizes}\n m = ReduceMax y\n z = Expand m s\n output z");
        let sandbox = sandbox_with(&DENSE.replace("output y", &expanded), &[samples, 3]);
        let run = sandbox.shell("ulimit -v 2000000; $0 infer m.onnx --input x.npy");
        assert!(!run.exits(2).says("MiB are free").stderr.contains("running"));
    }
}

#[test]
fn another_frameworks_model_is_told_how_to_convert() {
    let sandbox = sandbox_with(DENSE, &[1, 3]);
    sandbox.write("m.tflite", b"\x1c\0\0\0TFL3");
    for command in ["infer m.tflite --input x.npy", "plan m.tflite"] {
        sandbox.run(command).exits(2).says("tf2onnx.convert --tflite");
    }
}
