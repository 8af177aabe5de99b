//! Small files that were once miscounted or refused.

use std::fs;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use crate::{Fallible, json, require, run};

/// A file, the options to plan it with, its useful MACs, and part of the warnings.
const COUNTS: [(&str, &str, u64, &str); 10] = [
    ("unet.onnx", "", 1_179_648 + 524_288 + 32_768, ""),
    ("c3d.onnx", "", 52_920 + 15_876, ""),
    ("tokens_dyn.onnx", "", 2_048, "--input-shape x=<sequence_length>x32"),
    ("clip.onnx", "--batch 4", 2_624, ""),
    ("sfix.onnx", "--batch 4", 8_192, "--batch replaces axis 0 of input \"x\" (50x1x32)"),
    ("past0.onnx", "--input-shape x=1x5x16 --input-shape past=1x0x16", 1_680, ""),
    // Its MatMuls, and the two products of its attention.
    ("ortgqa.onnx", "", 64_000 + 2 * 1_600, ""),
    ("op_splitseq.onnx", "", 36_288, ""),
    ("pool_big.onnx", "", 1, ""),
    ("reordered_header.csv", "", 1_036_800, ""),
];

/// A file, the options to simulate it with, and the range of one figure.
const FIGURES: [(&str, &str, &str, RangeInclusive<u64>); 3] = [
    ("gemm_k_cliff.csv", "--layer k64", "cycles", 1..=440_000),
    ("gemm2d.onnx", "", "cycles", 1..=341_000),
    ("sat.csv", "--input sat_x.npy --weights sat_w.npy --frac-bits 0", "clipped_outputs", 1..=1),
];

fn count(pebblesim: &Path, file: &Path, options: &str, macs: u64, warning: &str) -> Fallible {
    let mut plan = Command::new(pebblesim);
    let (results, warnings) = json(plan.arg("plan").arg(file).args(options.split_whitespace()))?;
    let found = &results["total"]["useful_macs"];
    require(*found == macs, || format!("{found} useful MACs, and not {macs}"))?;
    require(results["not_run"] == Value::Array(Vec::new()), || warnings.clone())?;
    require(warnings.contains(warning), || format!("no {warning:?} in {warnings:?}"))
}

/// The total of one figure that `sim` gives, which must be within `range`.
fn simulated(
    pebblesim: &Path,
    file: &Path,
    options: &str,
    figure: &str,
    range: RangeInclusive<u64>,
) -> Fallible {
    let mut sim = Command::new(std::path::absolute(pebblesim)?);
    sim.arg("sim").arg(std::path::absolute(file)?).args(options.split_whitespace());
    let (results, _) = json(sim.current_dir(file.parent().ok_or("it has no folder")?))?;
    let found = results["total"][figure].as_u64();
    require(found.is_some_and(|found| range.contains(&found)), || format!("{figure} is {found:?}"))
}

fn legacy_encoding(pebblesim: &Path, file: &Path) -> Fallible {
    let [_, warnings] =
        run(Command::new(pebblesim).args(["plan", "--layer", "conv5_1", "--arch"]).arg(file))?;
    require(warnings.contains("UTF-8"), || "there is no warning".into())
}

fn semicolon_name(pebblesim: &Path, file: &Path) -> Fallible {
    let export = tempfile::NamedTempFile::with_suffix(".csv")?;
    for command in ["plan", "workloads"] {
        run(Command::new(pebblesim).arg(command).arg(file).arg("--csv").arg(export.path()))?;
        let text = fs::read_to_string(&export)?;
        require(!text.split([',', ';']).any(|cell| cell.starts_with('=')), || text.clone())?;
    }
    let [table, _] = run(Command::new(pebblesim).arg("workloads").arg(export.path()))?;
    require(table.contains("\na;=5+5 "), || table.clone())
}

pub fn check_all(pebblesim: &Path, folder: &Path) -> Vec<(PathBuf, Fallible)> {
    let mut outcomes = Vec::new();
    let mut check = |name: &str, check: &dyn Fn(&Path) -> Fallible| {
        outcomes.push((folder.join(name), check(&folder.join(name))));
    };
    for (name, options, macs, warning) in COUNTS {
        check(name, &|file| count(pebblesim, file, options, macs, warning));
    }
    for (name, options, figure, range) in FIGURES {
        check(name, &|file| simulated(pebblesim, file, options, figure, range.clone()));
    }
    check("cp1251_arch.toml", &|file| legacy_encoding(pebblesim, file));
    check("semicolon_name.csv", &|file| semicolon_name(pebblesim, file));
    outcomes
}
