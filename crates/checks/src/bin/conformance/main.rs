//! Checks the `pebblesim` binary against public files, which are read where they are.

mod defaults;
mod faults;
mod networks;

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::time::{Duration, Instant};

use clap::Parser;
use pebblesim_workload::{LoadOptions, Workload, read_tensor};
use serde_json::Value;

const MOST_PLAN_TIME: Duration = Duration::from_secs(10);
/// Cases whose data is not whole numbers, with the fraction bits and the tolerance that they need.
const FRACTIONAL: (&str, u8, f64) = ("conv2d", 12, 0.01);

#[derive(Parser)]
struct Arguments {
    /// The binary to check, with the feature infer
    pebblesim: PathBuf,
    /// A folder with topologies/, onnx/, conv-vectors/, faults/, defaults/, operators/ and networks/
    data: PathBuf,
}

type Fallible<T = ()> = Result<T, Box<dyn Error>>;

fn require(holds: bool, complaint: impl FnOnce() -> String) -> Fallible {
    if holds { Ok(()) } else { Err(complaint().into()) }
}

/// Standard output and standard error of a command that must succeed.
fn run(command: &mut Command) -> Fallible<[String; 2]> {
    let output = command.output()?;
    let texts = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into());
    require(output.status.success(), || texts.concat()).map(|()| texts)
}

/// The results and the warnings of a command that must succeed.
fn json(command: &mut Command) -> Fallible<(Value, String)> {
    let [results, warnings] = run(command.arg("--json"))?;
    Ok((serde_json::from_str(&results)?, warnings))
}

/// The layers of a file, or the message that refuses it.
fn plan(pebblesim: &Path, file: &Path) -> Fallible<Result<Vec<Value>, String>> {
    let started = Instant::now();
    let output = Command::new(pebblesim).args(["plan", "--json"]).arg(file).output()?;
    require(started.elapsed() < MOST_PLAN_TIME, || format!("took {:.1?}", started.elapsed()))?;
    let message = String::from_utf8_lossy(&output.stderr).into_owned();
    match output.status.code() {
        Some(0) => Ok(Ok(serde_json::from_value(
            serde_json::from_slice::<Value>(&output.stdout)?["layers"].take(),
        )?)),
        Some(2) => Ok(Err(message)),
        _ => Err(format!("{}: {message}", output.status).into()),
    }
}

/// The number of layers and their MACs.
fn totals(layers: &[Value]) -> [String; 2] {
    let macs: u64 = layers.iter().filter_map(|layer| layer["macs"].as_u64()).sum();
    [layers.len().to_string(), macs.to_string()]
}

fn check_listed(pebblesim: &Path, file: &Path, expected: &[&str]) -> Fallible {
    let layers = match (plan(pebblesim, file)?, expected[0].strip_prefix("error ")) {
        (Err(message), Some(line)) => {
            return require(message.contains(&format!("{line}:")), || message);
        }
        (Err(message), None) => return Err(message.into()),
        (Ok(layers), _) => layers,
    };
    let is_dense = |layer: &Value| layer["rows"]["input"] == 1 && layer["columns"]["kernel"] == 1;
    let found = if expected.len() == 4 {
        let (dense, convolutions): (Vec<_>, Vec<_>) = layers.into_iter().partition(is_dense);
        [totals(&convolutions), totals(&dense)].concat()
    } else {
        totals(&layers).into()
    };
    require(found == expected, || format!("found {found:?}, expected {expected:?}"))
}

fn check_vector(pebblesim: &Path, folder: &Path) -> Fallible {
    let is_fractional =
        folder.file_name().is_some_and(|name| name.to_string_lossy().starts_with(FRACTIONAL.0));
    let (frac_bits, tolerance) =
        if is_fractional { (FRACTIONAL.1, FRACTIONAL.2) } else { (0, 0.0) };
    let layer_file = folder.join("layer.csv");
    let output_file = tempfile::NamedTempFile::with_suffix(".npy")?;
    let mut cosim = Command::new(pebblesim);
    cosim.args(["cosim", "--rtl", "rtl", "--frac-bits", &frac_bits.to_string()]).arg(&layer_file);
    cosim.arg("--input").arg(folder.join("input.npy"));
    cosim.arg("--weights").arg(folder.join("weights.npy"));
    run(cosim.arg("--output").arg(output_file.path()))?;

    let source = layer_file.to_string_lossy();
    let workload = Workload::load(&source, &LoadOptions::default())?;
    let shape = workload.layers[0].output_shape();
    let found = read_tensor(output_file.path(), shape)?.to_words(frac_bits)?;
    let expected = read_tensor(&folder.join("expected.npy"), shape)?.to_words(frac_bits)?;
    let steps = found.iter().zip(expected).map(|(a, b)| a.abs_diff(b)).max().unwrap_or(0);
    let error = f64::from(steps) / f64::from(1 << frac_bits);
    require(error <= tolerance, || format!("an output is off by {error}"))
}

fn check_all(Arguments { pebblesim, data }: &Arguments) -> Fallible<Vec<(PathBuf, Fallible)>> {
    let mut outcomes = Vec::new();
    for folder in ["topologies", "onnx"].map(|name| data.join(name)) {
        let path = folder.join("expected.tsv");
        let table = csv::ReaderBuilder::new().delimiter(b'\t').from_path(&path);
        let unread = |error| format!("{}: {error}; set DATA to the data's folder", path.display());
        for row in table.map_err(unread)?.records() {
            let row = row?;
            let (file, expected) = (folder.join(&row[0]), row.iter().skip(1).collect::<Vec<_>>());
            outcomes.push((file.clone(), check_listed(pebblesim, &file, &expected)));
        }
    }
    let entries = data.join("conv-vectors").read_dir()?;
    let mut folders = entries.map(|entry| Ok(entry?.path())).collect::<Fallible<Vec<_>>>()?;
    folders.sort();
    for folder in folders.iter().filter(|path| path.is_dir()) {
        outcomes.push((folder.clone(), check_vector(pebblesim, folder)));
    }
    outcomes.extend(faults::check_all(pebblesim, &data.join("faults")));
    outcomes.extend(defaults::check_all(pebblesim, data)?);
    outcomes.extend(networks::check_networks(pebblesim, &data.join("networks")));
    outcomes.extend(networks::check_operators(pebblesim, &data.join("operators"))?);
    Ok(outcomes)
}

fn main() -> ExitCode {
    let outcomes = match check_all(&Arguments::parse()) {
        Ok(outcomes) => outcomes,
        Err(error) => {
            eprintln!("error: {error}");
            return ExitCode::from(2);
        }
    };
    let mut failed = 0;
    for (path, outcome) in &outcomes {
        if let Err(error) = outcome {
            println!("FAIL {}: {error}", path.display());
            failed += 1;
        }
    }
    println!("{} passed, {failed} failed", outcomes.len() - failed);
    ExitCode::from(u8::from(failed > 0))
}
