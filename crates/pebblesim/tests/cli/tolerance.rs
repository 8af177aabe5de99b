//! RTL whose arithmetic was changed on purpose.

use pebblesim_workload::read_tensor;
use serde_json::json;

use crate::sandbox::Sandbox;

const COSIM: &str = "cosim one.csv --arch tiny.toml --rtl rtl --check outputs";

fn with_truncation() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.edit_rtl("pe.sv", "(product_t'(1) << frac_bits_i) >> 1", "'0");
    sandbox
}

#[test]
fn the_error_is_that_of_the_rtls_own_words() {
    let sandbox = with_truncation();
    sandbox.run(COSIM).exits(1).says("add --tolerance");
    sandbox.run("sim one.csv --output exact.npy").exits(0);
    let results = sandbox.results(&format!("{COSIM} --tolerance any --output own.npy --csv r.csv"));
    let [exact, own] = ["exact.npy", "own.npy"]
        .map(|name| read_tensor(&sandbox.path(name), [1, 3, 5, 5]).unwrap().to_words(0).unwrap());
    let errors: Vec<f64> = exact.iter().zip(&own).map(|(a, b)| a.abs_diff(*b).into()).collect();
    let largest = errors.iter().copied().fold(0.0, f64::max) as u16;
    let signal: f64 = exact.iter().map(|&word| f64::from(word).powi(2)).sum();
    let noise: f64 = errors.iter().map(|error| error * error).sum();
    assert!(largest > 1);
    assert_eq!(
        results["total"]["output_error"],
        json!({ "tolerance": "any", "largest": largest, "mean": errors.iter().sum::<f64>() / 75.0, "snr_db": 10.0 * (signal / noise).log10() })
    );
    assert_eq!(sandbox.rows("r.csv")[0]["largest_error"], largest.to_string());

    let passed = sandbox.run(&format!("{COSIM} --tolerance {largest}")).exits(0);
    assert!(!passed.says("NOT held exactly").stdout.contains("equal the reference"));
    let failed = sandbox.run(&format!("{COSIM} --tolerance {} --json", largest - 1)).exits(1);
    let failed = failed.says(&format!("it is off by {largest}")).json();
    sandbox
        .shell(failed["layers"][0]["mismatch"]["rerun"].as_str().unwrap())
        .exits(1)
        .says("the tolerance is");
}

#[test]
fn every_other_rule_still_holds() {
    let sandbox = with_truncation();
    sandbox
        .run(&format!("{COSIM} --tolerance any --inject dram:stop@60"))
        .exits(1)
        .says("nothing moves");
    sandbox.run("cosim one.csv --tolerance 1").exits(2).says("needs --check outputs");
    sandbox.run("regress one.csv --tolerance 1").exits(2).says("needs the check `outputs`");
    sandbox.run(&format!("{COSIM} --tolerance=-1")).exits(2).says("expected 0 to 65535");
}

#[test]
fn a_list_gives_each_case_its_tolerance() {
    let sandbox = with_truncation();
    let list = |tolerance: &str| {
        let text = format!(
            "architectures = ['tiny.toml']\ncheck = 'outputs'\ntolerance = 'any'\n[random]\ncases = 20\nseed = 1
             [[case]]\nname = 'own'\nin_channels = 30\ntolerance = {tolerance}"
        );
        sandbox.write("list.toml", text);
        sandbox.run("regress --list list.toml --rtl rtl")
    };
    list("30").exits(0).says("in 21 jobs values were NOT held exactly");
    let merged = sandbox.results("merge traces/regress/results.json --out again");
    assert_eq!(merged["notes"]["own on tiny"]["output_error"]["tolerance"], 30);
    list("1").exits(1).says("20 passed, 1 failed");
    list("1.5").exits(2).says("line 10").says("expected 0 to 65535");
}

#[cfg(feature = "infer")]
#[test]
fn a_network_runs_on_the_rtls_own_words() {
    let sandbox = with_truncation();
    for name in ["model.onnx", "samples.npy"] {
        let stored = crate::sandbox::repository().join("testbench/compat/inputs").join(name);
        std::fs::copy(stored, sandbox.path(name)).unwrap();
    }
    let snr_db = |options: &str| {
        let run = sandbox.run(&format!(
            "infer model.onnx --input samples.npy --arch tiny.toml --json {options}"
        ));
        run.exits(0).json()["inference"]["outputs"][0]["snr_db"].as_f64().unwrap()
    };
    assert!(snr_db("--cosim --rtl rtl --check outputs --tolerance any") < snr_db("") - 3.0);
}
