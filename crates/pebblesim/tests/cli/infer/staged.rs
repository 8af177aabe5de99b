//! Whole networks on an architecture that has the output stage.

use pebblesim_workload::test_models::npy;
use serde_json::{Value, json};

use super::runs::sandbox_with;
use crate::export::manifest;

const BLOCK: &str = "input x 1x3x8x8
    weight w 6x3x3x3\n weight b 6\n weight v 6x6x1x1
    a = Conv x w b pads=1,1,1,1\n r = Relu a
    c = Conv r v\n s = Add c r\n h = HardSwish s
    y = MaxPool h kernel_shape=2,2 strides=2,2
    output y";
const INFER: &str = "infer m.onnx --input x.npy --arch staged.toml";

fn each(results: &Value, list: &str, field: &str) -> Value {
    results[list].as_array().unwrap().iter().map(|it| it[field].clone()).collect()
}

#[test]
fn every_command_makes_the_same_steps() {
    let sandbox = sandbox_with(BLOCK, &[1, 3, 8, 8]).with_stage(16);
    let inferred = sandbox.results(&format!("{INFER} --cosim --min-snr 60"));
    assert_eq!(each(&inferred, "layers", "name"), json!(["a", "c", "y"]));
    assert_eq!(inferred["host_steps"], json!([]));
    for command in ["sim", "cosim"] {
        let results = sandbox.results(&format!("{command} m.onnx --arch staged.toml"));
        assert_eq!(each(&results, "layers", "counters"), each(&inferred, "layers", "counters"));
    }
}

#[test]
fn an_export_is_one_job_between_two_conversions_and_offers_their_words() {
    let sandbox = sandbox_with(BLOCK, &[1, 3, 8, 8]).with_stage(16);
    sandbox.run(&format!("{INFER} --export out")).exits(0);
    let manifest = manifest(&sandbox);
    assert_eq!(each(&manifest, "steps", "operation"), json!(["to_words", "layer", "from_words"]));
    for (side, shape) in [("inputs", [1, 3, 8, 8]), ("outputs", [1, 6, 4, 4])] {
        let words = &manifest[side][0]["words"];
        let tensor = &manifest["tensors"][words["tensor"].as_u64().unwrap() as usize];
        assert_eq!(tensor["shape"], json!(shape));
        assert_eq!(words["factors"].as_array().unwrap().len(), shape[1]);
    }
}

#[test]
fn a_step_of_the_host_ends_a_job_and_is_listed() {
    let network = BLOCK.replace("c = Conv r v", "t = Softmax r axis=1\n c = Conv t v");
    let sandbox = sandbox_with(&network, &[1, 3, 8, 8]).with_stage(16);
    let results = sandbox.results(&format!("{INFER} --export out --min-snr 60"));
    assert_eq!(results["host_steps"], json!([{"node": "t", "operator": "Softmax", "words": 768}]));
    let operations = each(&manifest(&sandbox), "steps", "operation");
    assert_eq!(operations.as_array().unwrap().iter().filter(|it| **it == "layer").count(), 2);
}

#[test]
fn a_calibration_repeats_its_run_and_one_without_the_stage_is_refused() {
    let sandbox = sandbox_with(BLOCK, &[1, 3, 8, 8]).with_stage(16);
    sandbox.run(&format!("{INFER} --save-calibration own.json --output first.npy")).exits(0);
    sandbox.run(&format!("{INFER} --calibration own.json --output again.npy")).exits(0);
    let [first, again] =
        ["first.npy", "again.npy"].map(|it| std::fs::read(sandbox.path(it)).unwrap());
    assert_eq!(first, again);
    sandbox.run("infer m.onnx --input x.npy --save-calibration bare.json").exits(0);
    sandbox.run(&format!("{INFER} --calibration bare.json")).exits(2).says("these fused layers");
}

#[test]
fn wide_sums_keep_more_of_the_answer_and_need_their_own_calibration() {
    let network = "input x 1x64x4x4\n weight w 8x64x3x3\n a = Conv x w\n t = Transpose a perm=0,1,3,2\n y = MatMul a t\n output y";
    let sandbox = sandbox_with(network, &[1, 64, 4, 4]);
    let ratio = |sandbox: &crate::sandbox::Sandbox| {
        let results = sandbox.results(&format!("{INFER} --save-calibration own.json"));
        let simulated = sandbox.results("sim m.onnx --arch staged.toml");
        assert_eq!(each(&simulated, "layers", "counters"), each(&results, "layers", "counters"));
        results["inference"]["outputs"][0]["snr_db"].as_f64().unwrap()
    };
    let sandbox = sandbox.with_stage(16);
    let narrow = ratio(&sandbox);
    let sandbox = sandbox.with_stage(24);
    sandbox
        .run(&format!("{INFER} --calibration own.json"))
        .exits(2)
        .says("sums of 16 bits, not 24");
    let wide = ratio(&sandbox);
    assert!(wide > narrow + 10.0, "{narrow} and {wide}");
}

#[test]
fn a_curve_is_the_hosts_only_after_a_product_whose_input_the_host_made() {
    let network = "input x 4x8\n weight w 8x8\n a = MatMul x w\n first = Tanh a\n s = Softmax first\n \
                   b = MatMul s w\n second = Tanh b\n y = MatMul second w\n output y";
    let results = sandbox_with(network, &[4, 8]).with_stage(16).results(INFER);
    assert_eq!(each(&results, "host_steps", "node"), json!(["s", "second"]));
}

#[test]
fn any_sample_calibrates_what_an_int8_model_leaves_in_float() {
    let rounded = |from: &str, to: &str| {
        format!("{to}q = QuantizeLinear {from} step zero\n {to} = DequantizeLinear {to}q step zero")
    };
    let start = format!(
        "input x 1x3x6x6\n scalar step 0.02137\n scalar none 0\n zero = Cast none to=3
        weight w 4x3x3x3\n weight v 4x2x2x2\n weight c 4x1x1\n {}\n {}\n a = Conv i k\n {}",
        rounded("x", "i"),
        rounded("w", "k"),
        rounded("a", "r")
    );
    for last in [
        "y = GlobalAveragePool r",
        "y = Sub c r",
        "y = ConvTranspose r v strides=2,2",
        "y = MatMul r r",
        "y = Conv i k",
    ] {
        let network = format!("{start}\n {last}\n output y");
        let sandbox = sandbox_with(&network, &[1, 3, 6, 6]).with_stage(32);
        sandbox.write("zeros.npy", npy(&[1, 3, 6, 6], &[0.0; 108]));
        let infer = INFER.replace("x.npy", "zeros.npy");
        sandbox.run(&format!("{infer} --save-calibration c.json")).exits(0);
        sandbox.run(&format!("{INFER} --calibration c.json --min-snr 50")).exits(0);
    }
}

#[test]
fn a_residual_of_zeros_makes_no_export() {
    let network = "input x 1x3x4x4\n input s 1x3x4x4\n weight w 3x3x1x1\n a = Conv x w\n y = Add a s\n output y";
    let sandbox = sandbox_with(network, &[1, 3, 4, 4]).with_stage(16);
    sandbox.write("s.npy", npy(&[1, 3, 4, 4], &[0.0; 48]));
    let infer = "infer m.onnx --input x=x.npy --input s=s.npy --arch staged.toml";
    sandbox.run(infer).exits(0);
    sandbox.run(&format!("{infer} --export out")).exits(2).says("a tensor of node \"y\" all zero");
}
