//! `infer --export`. `make soc-network` runs what it writes on the hardware.

use std::fs;

use pebblesim_test_models::{model, npy};
use serde_json::{Value, json};

use super::runs::sandbox_with;
use crate::export::{manifest, number};
use crate::sandbox::{Sandbox, repository};

const DENSE: &str = "input x 1x3\n weight w 3x2\n y = MatMul x w\n output y";
const EXPORT: &str = "infer m.onnx --input x.npy --arch tiny.toml --export out";

fn tensor<'a>(manifest: &'a Value, name: &str) -> &'a Value {
    manifest["tensors"].as_array().unwrap().iter().find(|it| it["name"] == name).unwrap()
}

fn contents(sandbox: &Sandbox, place: &Value) -> Vec<u8> {
    let image = fs::read(sandbox.path("out/network.bin")).unwrap();
    image[number(&place["offset"])..][..number(&place["bytes"])].into()
}

#[test]
fn the_manifest_finds_the_sample_and_the_real_weights_in_the_image() {
    let sandbox = sandbox_with(DENSE, &[1, 3]);
    sandbox.write("m.onnx", model(&DENSE.replace("weight w 3x2", "floats w 3x2 1,-8,2,4,-4,0")));
    sandbox.write("x.npy", npy(&[2, 3], &[1., 0., 0., 0., 1., 0.]));
    sandbox.run(&format!("{EXPORT} --output y.npy --headroom 1")).exits(0).says("manifest.json");
    let manifest = manifest(&sandbox);
    assert_eq!(manifest["format"], 1);

    let sample = fs::read(sandbox.path("out/input-0.bin")).unwrap();
    assert_eq!(sample, [1_f32, 0., 0.].map(f32::to_le_bytes).concat());
    assert_eq!(contents(&sandbox, &manifest["inputs"][0]), sample);
    let outputs = fs::read(sandbox.path("y.npy")).unwrap();
    assert_eq!(
        fs::read(sandbox.path("out/expected-0.bin")).unwrap(),
        outputs[outputs.len() - 16..][..8]
    );

    // Each filter's largest weight fills a word.
    let weights = tensor(&manifest, "y: weight words");
    assert_eq!(weights["parts"][0]["shape"], json!([1, 1, 3, 1, 1, 2]));
    let words = [8192_i16, -32767, 16384, 16384, -32767, 0];
    assert_eq!(contents(&sandbox, weights), words.map(i16::to_le_bytes).concat());
    for name in ["pebblesim_network.c", "pebblesim_network.h", "pebblesim.c"] {
        let source = fs::read_to_string(repository().join("crates/host/driver").join(name));
        assert_eq!(sandbox.read(&format!("out/{name}")), source.unwrap());
    }
}

#[test]
fn a_deeper_network_needs_no_more_room_for_activations() {
    let room = |depth: usize| {
        let layer = |at| {
            format!("weight w{at} 64x64\n s{at} = MatMul x{at} w{at}\n x{} = Relu s{at}\n", at + 1)
        };
        let layers: String = (0..depth).map(layer).collect();
        let sandbox = sandbox_with(&format!("input x0 1x64\n {layers} output x{depth}"), &[1, 64]);
        sandbox.run(EXPORT).exits(0);
        ["constants", "activations"].map(|part| number(&manifest(&sandbox)["image"][part]["bytes"]))
    };
    let ([_, shallow], [constants, deep]) = (room(3), room(9));
    assert_eq!(shallow, deep);
    let weights = 9 * 64 * 64 * 2;
    assert!((weights..weights + weights / 10).contains(&constants), "{constants}");
}

#[test]
fn another_operator_is_refused_by_its_node_and_nothing_is_written() {
    let sandbox = sandbox_with(&DENSE.replace("output y", "z = Tanh y\n output z"), &[1, 3]);
    let before = sandbox.files("");
    let run = sandbox.run(&format!("{EXPORT} --output y.npy"));
    run.exits(2).says("m.onnx: Tanh node \"z\": it cannot be exported");
    let noisy = "r = RandomNormal shape=1,2\n z = Add y r\n output z";
    sandbox.write("m.onnx", model(&DENSE.replace("output y", noisy)));
    sandbox.run(EXPORT).exits(2).says("RandomNormal node \"r\"");
    assert_eq!(sandbox.files(""), before);
}

#[test]
fn nothing_is_replaced_unasked() {
    let sandbox = sandbox_with(DENSE, &[1, 3]);
    sandbox.run("infer m.onnx --input x.npy --force").exits(2).says("--export");
    sandbox.run("export one.csv --out out").exits(0);
    sandbox.run(EXPORT).exits(2).says("--force");
    sandbox.run(&format!("{EXPORT} --force")).exits(0).says("stale").says("layers/a");
    sandbox.run(&format!("{EXPORT} --force --csv out/manifest.json")).exits(2).says("two outputs");
    sandbox
        .run("export one.csv --arch tiny.toml --out out --force")
        .exits(0)
        .says("stale")
        .says("network.bin");
}
