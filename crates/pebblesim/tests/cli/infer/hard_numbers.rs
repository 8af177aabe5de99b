//! Values that 16 bits hold only with care. Each run gives the answer, or fails and says why.

use pebblesim_workload::read_array;
use pebblesim_workload::test_models::{model, npy, seeded};
use serde_json::Value;

use crate::sandbox::Sandbox;

const INFER: &str = "infer m.onnx --input x.npy --output y.npy";

fn list(floats: &[f32]) -> String {
    Vec::from_iter(floats.iter().map(f32::to_string)).join(",")
}

/// `x`, with a row for each sample, times one column of weights for each of `filters`.
fn product(x: &[f32], weights: &[f32], filters: usize) -> Sandbox {
    let (sandbox, terms) = (Sandbox::new(), weights.len() / filters);
    let network = format!(
        "input x batchx{terms}\n floats w {terms}x{filters} {}\n y = MatMul x w\n output y",
        list(weights)
    );
    sandbox.write("m.onnx", model(&network));
    sandbox.write("x.npy", npy(&[(x.len() / terms) as u64, terms as u64], x));
    sandbox
}

/// Runs such a product, and gives the ratio of its worst sample.
fn worst_db(x: &[f32], weights: &[f32], filters: usize, options: &str) -> f64 {
    let sandbox = product(x, weights, filters);
    sandbox.run(&format!("{INFER} {options}")).exits(0);
    let found = Vec::from_iter(read_array(&sandbox.path("y.npy")).unwrap().values());
    let ratio = |(row, found): (&[f32], &[f64])| {
        let (mut signal, mut noise) = (0.0, 0.0);
        for (filter, found) in found.iter().enumerate() {
            let terms = row.iter().zip(weights[filter..].iter().step_by(filters));
            let right: f64 = terms.map(|(&a, &b)| f64::from(a) * f64::from(b)).sum();
            signal += right * right;
            noise += (found - right).powi(2);
        }
        10.0 * f64::log10(signal / noise)
    };
    x.chunks(weights.len() / filters).zip(found.chunks(filters)).map(ratio).fold(200.0, f64::min)
}

fn first_output(results: &Value) -> &Value {
    &results["inference"]["outputs"][0]
}

#[test]
fn channels_in_different_units_keep_their_answer_in_an_export_too() {
    let unit = |channel: usize| 10_f32.powi(channel as i32 % 8 - 3);
    let x = Vec::from_iter(seeded(32, 1.0, 1).iter().enumerate().map(|(at, it)| it * unit(at)));
    let weights = seeded(48, 1.0, 2).into_iter().enumerate().map(|(at, it)| it / unit(at / 6));
    let weights = Vec::from_iter(weights);
    assert!(worst_db(&x, &weights, 6, "") > 70.0);
    assert!(worst_db(&x, &weights, 6, "--export out") > 50.0);
}

#[test]
fn a_loud_sample_drowns_no_other_unless_they_must_share_scales() {
    let (mut x, weights) = (seeded(64, 1.0, 1), seeded(48, 1.0, 2));
    x[..8].iter_mut().for_each(|it| *it *= 3e4);
    for options in ["", "--batch 8", "--batch 3"] {
        assert!(worst_db(&x, &weights, 6, options) > 70.0, "{options}");
    }
    let sandbox = product(&x, &weights, 6);
    let run =
        sandbox.run(&format!("{INFER} --batch 8 --export out --save-calibration c.json --json"));
    let results =
        run.exits(1).says("output y is lost in 7 of 8 samples").says("grew in layer y").json();
    let output = first_output(&results);
    assert!(output["snr_db"].as_f64() > Some(60.0) && output["worst_snr_db"].as_f64() < Some(10.0));
    assert_ne!(output["worst_sample"], 0);
    assert_eq!(sandbox.files(""), ["m.onnx", "one.csv", "tiny.toml", "x.npy", "y.npy"]);
}

#[test]
fn a_long_sum_of_equal_terms_is_cut_even_if_the_first_sample_is_blank() {
    const TERMS: usize = 12_289;
    let (x, weights) = ([[0.0; TERMS], [0.7; TERMS]].concat(), [0.3; TERMS]);
    for options in ["", "--export out"] {
        assert!(worst_db(&x, &weights, 1, options) > 55.0, "{options}");
    }
    let sandbox = product(&x, &weights, 1);
    let saved = sandbox.results(&format!("{INFER} --save-calibration c.json"));
    assert_eq!(
        sandbox.results(&format!("{INFER} --calibration c.json"))["layers"],
        saved["layers"]
    );
    let layer = &saved["layers"][0];
    assert!(layer["sum_parts"].as_u64() > Some(1) && layer["sum_parts"] == layer["groups"]);
    assert_eq!(layer["useful_macs"], TERMS);
}

#[test]
fn sums_that_cancel_fail_in_their_own_layer_and_the_output_is_written() {
    let sandbox = Sandbox::new();
    let network = "input x 1x3\n floats one 3x3 1,0,0,0,1,0,0,0,1\n floats w 3x1 1,1,-1
        a = MatMul x one\n b = MatMul a w\n y = Relu b\n output y";
    sandbox.write("m.onnx", model(network));
    sandbox.write("x.npy", npy(&[2, 3], &[1., 2., 1., 1e6, 1., 1e6]));
    let run = sandbox.run(INFER).exits(1).says("output y is lost in 1 of 2 samples: sample 1 has");
    assert!(run.says("the error grew in layer b").stdout.ends_with("\nFAIL\n"));
    assert!(sandbox.path("y.npy").exists());
    sandbox.run(&format!("{INFER} --min-snr=-200")).exits(0);
    sandbox
        .run(&format!("{INFER} --arch tiny.toml --cosim --check outputs --tolerance any"))
        .exits(0);
}

#[test]
fn a_nan_that_float_lacks_fails_even_behind_another_layer() {
    let sandbox = Sandbox::new();
    // In float the sum is 1, and in 16 bits it is 0.
    let network = "input x 1x3\n floats w 3x1 1,1,-1\n floats one 1x1 1\n a = MatMul x w
        d = Div a a\n y = MatMul d one\n output y";
    sandbox.write("m.onnx", model(network));
    sandbox.write("x.npy", npy(&[1, 3], &[1e6, 1., 1e6]));
    sandbox
        .run(INFER)
        .exits(1)
        .says("a NaN or an infinity that float lacks, first in Div node \"d\"");
}

#[test]
fn an_int8_model_that_the_sums_spoil_fails() {
    let sandbox = Sandbox::new();
    // The exact sum is 1, after a peak of half a million.
    let weights = list(&[[127.0; 16].as_slice(), &[1.0], &[-127.0; 16]].concat());
    let network = format!(
        "input x 1x33\n floats w 33x1 {weights}\n v = Cast w to=3\n q = Cast x to=2
        y = MatMulInteger q v\n output y"
    );
    sandbox.write("m.onnx", model(&network));
    sandbox.write("x.npy", npy(&[1, 33], &[[255.0; 16].as_slice(), &[1.0], &[255.0; 16]].concat()));
    sandbox.run(INFER).exits(1).says("an int8 model needs exact sums");
}

#[test]
fn zeros_run_but_make_no_calibration_and_no_export() {
    let sandbox = product(&[0.0; 8], &seeded(8, 1.0, 1), 2);
    for option in ["--save-calibration c.json", "--export out"] {
        sandbox.run(&format!("{INFER} {option}")).exits(2).says("layer \"y\" all zero");
    }
    assert_eq!(sandbox.files(""), ["m.onnx", "one.csv", "tiny.toml", "x.npy"]);
    sandbox.run(INFER).exits(0);
    sandbox.write("real.npy", npy(&[1, 4], &[1.0; 4]));
    sandbox.run("infer m.onnx --input real.npy --save-calibration c.json").exits(0);
    sandbox.run(&format!("{INFER} --calibration c.json --export out")).exits(2).says("all zero");
}

#[test]
fn a_lost_sample_shows_however_the_output_lies_and_beside_a_mask() {
    let mut x = seeded(32, 1.0, 1);
    x[..8].iter_mut().for_each(|it| *it *= 1e5);
    for last in [
        "y = Transpose a",
        "const s -1,1\n y = Reshape a s",
        "floats mask 3 0,0,-1e18\n y = Add a mask",
        "t = Transpose a\n const s -1\n y = Reshape t s",
        "t = Transpose a\n c = Concat t t axis=0\n const s 4,6\n y = Reshape c s",
    ] {
        let sandbox = Sandbox::new();
        sandbox.write(
            "m.onnx",
            model(&format!("input x 4x8\n weight w 8x3\n a = MatMul x w\n {last}\n output y")),
        );
        sandbox.write("x.npy", npy(&[4, 8], &x));
        sandbox.run(INFER).exits(0);
        sandbox.run(&format!("{INFER} --export out")).exits(1).says("is lost in 3 of 4 samples");
    }
}

#[test]
fn a_mask_that_the_output_stage_adds_hides_no_lost_answer() {
    let sandbox = Sandbox::new().with_stage(16);
    let network =
        "input x 2x8\n input mask 2x3\n weight w 8x3\n a = MatMul x w\n y = Add a mask\n output y";
    sandbox.write("m.onnx", model(network));
    sandbox.write("x.npy", npy(&[2, 8], &seeded(16, 1.0, 1)));
    sandbox.write("mask.npy", npy(&[2, 3], &[0.0, -1e9, -1e9, -1e9, 0.0, 0.0]));
    let infer = "infer m.onnx --input x=x.npy --input mask=mask.npy";
    sandbox.run(&format!("{infer} --arch staged.toml")).exits(1).says("with --arch impl1");
    sandbox.run(&format!("{infer} --arch impl1 --min-snr 60")).exits(0);
}
