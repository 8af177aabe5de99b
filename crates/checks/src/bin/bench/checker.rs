//! A user's own bench under today's checker, beside the same under the last release's.

use std::fs;
use std::path::{self, Path, PathBuf};
use std::process::Command;

use pebblesim_spec::Layer;
use pebblesim_workload::Workload;

use crate::measure::{command_usage, in_turns, median};
use crate::{Fallible, note};

const ROUNDS: usize = 9;
const BENCH: [&str; 2] = ["testbench/checker/exported_layer.sv", "testbench/checker/core_bench.sv"];

/// Builds the bench as the manual does, in the folder of a checker and its library.
fn build(checker: &Path) -> Fallible<PathBuf> {
    let folder = path::absolute(checker)?;
    let mut verilator = Command::new(std::env::var_os("VERILATOR").unwrap_or("verilator".into()));
    verilator.args("--binary -j 2 --assert -fno-reloop --timescale 1ns/1ps".split(' '));
    verilator.args(["-F", "rtl/files.f"]).arg(folder.join("pebblesim_checker.sv")).args(BENCH);
    verilator.args(["--top", "core_bench", "--Mdir"]).arg(&folder).arg("-LDFLAGS");
    verilator.arg(format!("-L. -Wl,-rpath,'{}' -lpebblesim_golden", folder.display()));
    command_usage(&verilator)?;
    Ok(folder.join("Vcore_bench"))
}

/// `checkers` has today's in its folder `today`, and the release's in `release`.
pub fn measure(pebblesim: &Path, checkers: &Path, layer: Layer) -> Fallible {
    let (list, export) = (checkers.join("layer.csv"), checkers.join("export"));
    let plusarg = format!("+layer0={}", export.join("layers").join(&layer.name).display());
    fs::write(&list, Workload { layers: vec![layer], ..Workload::default() }.to_csv())?;
    command_usage(Command::new(pebblesim).arg("export").arg(list).arg("--out").arg(export))?;

    let benches = [build(&checkers.join("today"))?, build(&checkers.join("release"))?];
    let run = |bench| command_usage(Command::new(bench).arg(&plusarg));
    let usages = in_turns(ROUNDS, benches.each_ref(), run)?;
    let [ours, theirs] = usages.map(|runs| median(&runs, |it| it.cpu_seconds));
    note(
        "a bench with the checker: speed-up over the release",
        format!("{:.2} ({ours:.2} against {theirs:.2} s)", theirs / ours),
    );
    Ok(())
}
