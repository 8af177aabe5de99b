//! Inputs that must give the right answer, or be refused, with no option.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Command;

use pebblesim_workload::{Array, read_array};

use crate::{Fallible, plan, require, run, totals};

const NETWORKS: [&str; 3] = ["uneven-channels", "long-sum", "one-outlier"];
const NETWORK_DB: f64 = 40.0;
const LAYER_DB: f64 = 45.0;

/// Holds each entry along the first axis to `least_db`.
fn check_samples(
    name: &str,
    found: &[f64],
    expected: &[f64],
    samples: usize,
    least_db: f64,
) -> Fallible {
    require(found.len() == expected.len(), || format!("there are {} outputs", found.len()))?;
    let ratio = |(found, expected): (&[f64], &[f64])| {
        let signal: f64 = expected.iter().map(|value| value * value).sum();
        let noise: f64 = expected.iter().zip(found).map(|(a, b)| (a - b).powi(2)).sum();
        10.0 * (signal / noise).log10()
    };
    let length = expected.len() / samples;
    let ratios = Vec::from_iter(found.chunks(length).zip(expected.chunks(length)).map(ratio));
    println!("{name}: {ratios:.1?} dB");
    require(ratios.iter().all(|&ratio| ratio >= least_db), || format!("it needs {least_db} dB"))
}

fn values(path: &Path) -> Fallible<Vec<f64>> {
    Ok(read_array(path)?.values().collect())
}

fn check_network(pebblesim: &Path, folder: &Path, name: &str) -> Fallible {
    let output = tempfile::NamedTempFile::with_suffix(".npy")?;
    let mut infer = Command::new(pebblesim);
    infer.arg("infer").arg(folder.join(format!("{name}.onnx")));
    infer.arg("--input").arg(folder.join(format!("{name}-input.npy")));
    run(infer.arg("--output").arg(output.path()))?;
    let expected = folder.join(format!("{name}-expected.npy"));
    let samples = read_array(&expected)?.shape()[0] as usize;
    check_samples(name, &values(output.path())?, &values(&expected)?, samples, NETWORK_DB)
}

/// The layer has one image, no padding and a stride of 1.
fn check_float_layer(pebblesim: &Path, folder: &Path) -> Fallible {
    let [input, weights] =
        ["input", "weights"].map(|it| folder.join(format!("float-layer-{it}.npy")));
    let output = tempfile::NamedTempFile::with_suffix(".npy")?;
    let mut sim = Command::new(pebblesim);
    sim.arg("sim").arg(folder.join("float-layer.csv")).arg("--input").arg(&input);
    run(sim.arg("--weights").arg(&weights).arg("--output").arg(output.path()))?;

    let (input, weights) = (read_array(&input)?, read_array(&weights)?);
    let [side, kernel] = [&input, &weights].map(|array| array.shape()[3] as usize);
    let (filters, outputs) = (weights.shape()[0] as usize, side - kernel + 1);
    let terms = weights.values().len() / filters;
    let sum = |at: usize| {
        let (filter, y, x) = (at / outputs / outputs, at / outputs % outputs, at % outputs);
        let term = |term: usize| {
            let (channel, row, column) =
                (term / kernel / kernel, term / kernel % kernel, term % kernel);
            weights.value(filter * terms + term)
                * input.value((channel * side + y + row) * side + x + column)
        };
        (0..terms).map(term).sum::<f64>()
    };
    let expected = Vec::from_iter((0..filters * outputs * outputs).map(sum));
    check_samples("float-layer", &values(output.path())?, &expected, 1, LAYER_DB)
}

/// ResNet-8 must not pass with the scales of its first picture times `gain`.
fn check_bad_calibration(pebblesim: &Path, networks: &Path, gain: f64) -> Fallible {
    let scratch = tempfile::tempdir()?;
    let [dim, scales] = ["dim.npy", "scales.json"].map(|name| scratch.path().join(name));
    let all = networks.join("resnet8-input.npy");
    let pictures = read_array(&all)?;
    let shape = [1, pictures.shape()[1], pictures.shape()[2], pictures.shape()[3]];
    let first = pictures.values().take(shape.iter().product::<u64>() as usize);
    Array::of_floats(shape, &Vec::from_iter(first.map(|it| (it * gain) as f32)))?
        .write(File::create(&dim)?)?;
    let status = |input: &Path, flag: &str| {
        let mut infer = Command::new(pebblesim);
        infer.arg("infer").arg(networks.join("resnet8.onnx")).arg("--input").arg(input);
        Fallible::Ok(infer.arg(flag).arg(&scales).output()?.status.code())
    };
    let statuses = [status(&dim, "--save-calibration")?, status(&all, "--calibration")?];
    let wanted = if gain == 0.0 { [2, 2] } else { [0, 1] };
    require(statuses == wanted.map(Some), || format!("the statuses are {statuses:?}"))
}

pub fn check_all(pebblesim: &Path, data: &Path) -> Fallible<Vec<(PathBuf, Fallible)>> {
    let [lists, folder] = ["lists", "networks"].map(|name| data.join("defaults").join(name));
    let mut outcomes = Vec::new();
    let mut table =
        csv::ReaderBuilder::new().delimiter(b'\t').from_path(lists.join("expected.tsv"))?;
    for row in table.deserialize() {
        let (name, macs, may_be_refused): (String, String, String) = row?;
        let outcome = match plan(pebblesim, &lists.join(&name))? {
            Ok(layers) => {
                require(totals(&layers)[1] == macs, || format!("found {:?}", totals(&layers)))
            }
            Err(message) => require(may_be_refused == "yes", || message),
        };
        outcomes.push((lists.join(name), outcome));
    }
    outcomes
        .extend(NETWORKS.map(|name| (folder.join(name), check_network(pebblesim, &folder, name))));
    outcomes.push((folder.join("float-layer"), check_float_layer(pebblesim, &folder)));
    for gain in [0.0, 0.002] {
        let outcome = check_bad_calibration(pebblesim, &data.join("networks"), gain);
        outcomes.push((format!("resnet8 with a calibration at a gain of {gain}").into(), outcome));
    }
    Ok(outcomes)
}
