//! Trained networks, against the outputs that ONNX Runtime gave.

use std::path::{Path, PathBuf};
use std::process::Command;

use pebblesim_workload::{Array, read_arrays};
use serde_json::Value;

use crate::{Fallible, require};

/// Each network, and the least ratio in dB for each of its outputs.
const NETWORKS: [(&str, f64); 4] =
    [("mnist", 60.0), ("resnet8", 50.0), ("lcnet", 60.0), ("ultraface", 60.0)];

fn top_classes(scores: &Array) -> Vec<Option<usize>> {
    let values: Vec<f64> = scores.values().collect();
    let top = |row: &[f64]| (0..row.len()).max_by(|&a, &b| row[a].total_cmp(&row[b]));
    values.chunks(values.len() / scores.shape()[0] as usize).map(top).collect()
}

fn check(pebblesim: &Path, folder: &Path, network: &str, least_db: f64) -> Fallible {
    let file = |ending: &str| folder.join(format!("{network}{ending}"));
    let (outputs, labels) = (tempfile::NamedTempFile::with_suffix(".npz")?, file("-labels.npy"));
    let mut infer = Command::new(pebblesim);
    infer.args(["infer", "--json"]).arg(file(".onnx")).arg("--input").arg(file("-input.npy"));
    if labels.exists() {
        infer.arg("--labels").arg(&labels);
    }
    let run = infer.arg("--output").arg(outputs.path()).output()?;
    require(run.status.success(), || String::from_utf8_lossy(&run.stderr).into())?;
    let results: Value = serde_json::from_slice(&run.stdout)?;
    require(results["not_run"] == Value::Array(Vec::new()), || results["not_run"].to_string())?;

    let outputs = read_arrays(outputs.path())?;
    for (name, found) in &outputs {
        let ending = if outputs.len() > 1 {
            format!("-expected-{name}.npy")
        } else {
            "-expected.npy".into()
        };
        let (_, expected) = read_arrays(&file(&ending))?.remove(0);
        require(found.shape() == expected.shape(), || format!("{name} is {:?}", found.shape()))?;
        let signal: f64 = expected.values().map(|value| value * value).sum();
        let noise: f64 = expected.values().zip(found.values()).map(|(a, b)| (a - b).powi(2)).sum();
        let ratio = 10.0 * (signal / noise).log10();
        println!("{network}, output {name}: {ratio:.1} dB against ONNX Runtime");
        require(ratio >= least_db, || format!("{name} is below {least_db} dB"))?;
        let agrees = !labels.exists() || top_classes(found) == top_classes(&expected);
        require(agrees, || "a top class is not ONNX Runtime's".into())?;
    }
    Ok(())
}

pub fn check_all(pebblesim: &Path, folder: &Path) -> Vec<(PathBuf, Fallible)> {
    let outcome = |(name, least_db)| (folder.join(name), check(pebblesim, folder, name, least_db));
    NETWORKS.map(outcome).into()
}
