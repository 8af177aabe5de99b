//! Trained networks and models of single operators, against the outputs that ONNX Runtime gave.

use std::path::{Path, PathBuf};
use std::process::Command;

use pebblesim_workload::{Array, read_arrays};
use serde_json::Value;

use crate::{Fallible, json, require};

/// What a model must reach.
#[derive(Clone, Copy)]
struct Target {
    /// For each of its outputs.
    least_db: f64,
    /// If it classifies, the samples on which its top class may be another than ONNX Runtime's.
    most_other_classes: Option<usize>,
    /// Whether 16-bit sums lose some sample's answer, so that `infer` must fail.
    is_spoilt: bool,
}

const fn float(least_db: f64, most_other_classes: Option<usize>) -> Target {
    Target { least_db, most_other_classes, is_spoilt: false }
}

/// Each network, the name of its input, and its target.
const NETWORKS: [(&str, &str, Target); 7] = [
    ("mnist", "mnist", float(60.0, Some(0))),
    ("resnet8", "resnet8", float(50.0, Some(0))),
    ("resnet8-int8", "resnet8", Target { is_spoilt: true, ..float(20.0, Some(2)) }),
    ("vww", "vww", float(50.0, Some(0))),
    ("lcnet", "lcnet", float(60.0, Some(0))),
    ("ultraface", "ultraface", float(60.0, None)),
    ("fastestdet", "fastestdet", float(50.0, None)),
];
const OPERATOR: Target = float(45.0, None);

/// The samples whose top class has less than the highest of the expected scores.
fn other_classes(found: &Array, expected: &Array) -> usize {
    let classes = found.values().len() / found.shape()[0] as usize;
    let [found, expected] = [found, expected].map(|scores| Vec::from_iter(scores.values()));
    let top = |row: &[f64]| (0..row.len()).rev().max_by(|&a, &b| row[a].total_cmp(&row[b]));
    let differs = |(found, expected): &(&[f64], &[f64])| {
        top(found).map(|class| expected[class]) != top(expected).map(|class| expected[class])
    };
    found.chunks(classes).zip(expected.chunks(classes)).filter(differs).count()
}

/// Gives the results of `infer`.
fn check(
    pebblesim: &Path,
    folder: &Path,
    [model, input]: [&str; 2],
    target: Target,
) -> Fallible<Value> {
    let outputs = tempfile::NamedTempFile::with_suffix(".npz")?;
    let mut infer = Command::new(pebblesim);
    infer.arg("infer").arg(folder.join(format!("{model}.onnx")));
    infer.arg("--input").arg(folder.join(format!("{input}-input.npy")));
    let ended = infer.arg("--output").arg(outputs.path()).arg("--json").output()?;
    let complaint = || format!("{}: {}", ended.status, String::from_utf8_lossy(&ended.stderr));
    require(ended.status.code() == Some(target.is_spoilt.into()), complaint)?;
    let results = serde_json::from_slice(&ended.stdout)?;

    let outputs = read_arrays(outputs.path())?;
    for (name, found) in &outputs {
        let ending = if outputs.len() > 1 { format!("-{name}") } else { String::new() };
        let (_, expected) =
            read_arrays(&folder.join(format!("{model}-expected{ending}.npy")))?.remove(0);
        require(found.shape() == expected.shape(), || format!("{name} is {:?}", found.shape()))?;
        let signal: f64 = expected.values().map(|value| value * value).sum();
        let noise: f64 = expected.values().zip(found.values()).map(|(a, b)| (a - b).powi(2)).sum();
        let ratio = 10.0 * (signal / noise).log10();
        println!("{model}, output {name}: {ratio:.1} dB against ONNX Runtime");
        require(ratio >= target.least_db, || format!("{name} is below {} dB", target.least_db))?;
        if let Some(most) = target.most_other_classes {
            let (others, samples) = (other_classes(found, &expected), found.shape()[0]);
            println!("{model}: another top class on {others} of {samples} samples");
            require(others <= most, || format!("more than {most} top classes differ"))?;
        }
    }
    Ok(results)
}

pub fn check_networks(pebblesim: &Path, folder: &Path) -> Vec<(PathBuf, Fallible)> {
    let check_network = |name, input, target| {
        let not_run = &check(pebblesim, folder, [name, input], target)?["not_run"];
        require(*not_run == Value::Array(Vec::new()), || not_run.to_string())
    };
    NETWORKS
        .map(|(name, input, target)| (folder.join(name), check_network(name, input, target)))
        .into()
}

/// `plan` must also find the layers that `infer` ran.
pub fn check_operators(pebblesim: &Path, folder: &Path) -> Fallible<Vec<(PathBuf, Fallible)>> {
    let entries = folder.read_dir()?;
    let mut models = entries.map(|entry| Ok(entry?.path())).collect::<Fallible<Vec<_>>>()?;
    models.retain(|path| path.extension().is_some_and(|extension| extension == "onnx"));
    models.sort();
    let check_model = |model: &Path| {
        let name = model.file_stem().unwrap_or_default().to_string_lossy();
        let inferred = check(pebblesim, folder, [&name, &name], OPERATOR)?;
        let (_, input) = read_arrays(&folder.join(format!("{name}-input.npy")))?.remove(0);
        let sizes: Vec<String> = input.shape().iter().map(u64::to_string).collect();
        let mut plan = Command::new(pebblesim);
        let (planned, _) =
            json(plan.arg("plan").arg(model).args(["--input-shape", &sizes.join("x")]))?;
        let macs = |results: &Value| results["total"]["macs"].as_u64();
        let turns = inferred["inference"]["turns"].as_u64();
        let (inferred, planned) = (macs(&inferred).zip(turns).map(|(a, b)| a * b), macs(&planned));
        require(inferred == planned && planned.is_some(), || {
            format!("infer ran {inferred:?} MACs, and plan has {planned:?}")
        })
    };
    Ok(models.iter().map(|model| (model.clone(), check_model(model))).collect())
}
