//! Folded rows, padded planes, and the layouts that allow them.

use serde_json::{Value, json};

use crate::sandbox::Sandbox;

const HEADER: &str = "name,h,w,kh,kw,channels,filters,stride,padding,groups,batch\n";

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("depthwise.csv", format!("{HEADER}dw,21,16,3,3,3,3,1,1,3,2\n"));
    sandbox.write("planes.csv", format!("{HEADER}planes,256,128,3,3,1,16,1,1,1,1\n"));
    sandbox.write("patches.csv", format!("{HEADER}patches,8,8,2,2,3,24,2,0,1,4\n"));
    sandbox
}

fn layer(sandbox: &Sandbox, command: &str) -> Value {
    sandbox.results(command)["layers"][0].take()
}

#[test]
fn a_depthwise_layer_is_folded_and_keeps_its_macs_and_its_output() {
    let sandbox = sandbox();
    let folded = layer(&sandbox, "sim depthwise.csv --output folded.npy");
    let plain = layer(&sandbox, "sim depthwise.csv --tiling 1,1,21,16 --output plain.npy");
    assert!(folded["folded_rows"].as_u64() > Some(1) && plain["folded_rows"].is_null());
    assert!(2 * folded["cycles"].as_u64().unwrap() < plain["cycles"].as_u64().unwrap());
    assert_eq!(folded["macs"], 2 * 3 * 21 * 16 * 9);
    assert!(folded["counters"]["lreg_writes"].as_u64() > plain["counters"]["lreg_writes"].as_u64());
    sandbox.shell("cmp folded.npy plain.npy").exits(0);
    assert_eq!(layer(&sandbox, "sim depthwise.csv --layout nchw")["cycles"], folded["cycles"]);
    assert!(layer(&sandbox, "plan depthwise.csv --objective dram")["folded_rows"].is_null());
}

#[test]
fn a_failure_in_a_folded_layer_names_the_output_as_it_was_written() {
    let sandbox = sandbox();
    let command = "cosim depthwise.csv --arch tiny.toml --objective time";
    assert_eq!(layer(&sandbox, command)["folded_rows"], 2);
    // The second column computes the second row of the first channel.
    let run = sandbox.run(&format!("{command} --inject lreg:0,1,0,3@100 --json")).exits(1);
    assert_eq!(run.json()["layers"][0]["mismatch"]["element"], json!([0, 0, 1, 0]));
}

#[test]
fn planes_in_one_bank_are_padded_unless_the_layout_forbids_it() {
    let sandbox = sandbox();
    let padded = layer(&sandbox, "sim planes.csv --dram ddr3-800 --output padded.npy");
    let run = sandbox.run("sim planes.csv --dram ddr3-800 --layout nchw --output plain.npy --json");
    let plain = &run.exits(0).says("planes gets few row hits").json()["layers"][0];
    assert!(padded["plane_padding"]["outputs"].as_u64() > Some(0));
    assert!(plain["plane_padding"].is_null() && plain["limit"] == "banks");
    assert!(2 * padded["cycles"].as_u64().unwrap() < plain["cycles"].as_u64().unwrap());
    sandbox.shell("cmp padded.npy plain.npy").exits(0);
    assert!(layer(&sandbox, "plan planes.csv")["plane_padding"].is_null());
}

#[test]
fn export_pads_only_when_asked_and_names_what_it_reshaped() {
    let sandbox = sandbox();
    let export = |arguments: &str| {
        let run = sandbox.run(&format!("export {arguments} --out out --force")).exits(0);
        let mut manifest: Value = serde_json::from_str(&sandbox.read("out/manifest.json")).unwrap();
        (run.stdout, manifest["layers"][0].take())
    };
    let plane_bytes = |layer: Value| layer["outputs"]["steps"][2].as_u64().unwrap();
    assert_eq!(plane_bytes(export("planes.csv --dram ddr3-800").1), 2 * 256 * 128);
    assert!(plane_bytes(export("planes.csv --dram ddr3-800 --layout auto").1) > 2 * 256 * 128);

    let (said, layer) = export("patches.csv");
    assert!(
        said.contains("patches is laid out as a matrix product") && layer["as_product"] == true
    );
    let (said, layer) = export("patches.csv --layout nchw");
    assert!(!said.contains("product") && layer["as_product"] == false);
}
