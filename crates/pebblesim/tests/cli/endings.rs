//! Ctrl-C, a full disk and a closed pipe end cleanly, and leave no file that looks whole.

use std::process::Stdio;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::sandbox::{Run, Sandbox, wait_until};

#[test]
fn an_interrupt_removes_unfinished_files() {
    let sandbox = Sandbox::new();
    let mut command =
        sandbox.command("sim --layer conv5_1 --trace out/t.csv.gz --cycles 0.. --csv out/r.csv");
    let child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    wait_until(|| sandbox.files("out").len() == 2);
    kill(Pid::from_raw(child.id() as i32), Signal::SIGINT).unwrap();
    Run::from(child.wait_with_output().unwrap()).exits(130).says("interrupted");
    assert_eq!(sandbox.files("out"), [""; 0]);
}

#[test]
fn an_interrupted_export_leaves_the_old_one_and_nothing_unfinished() {
    let sandbox = Sandbox::new();
    sandbox.run("export one.csv --out out").exits(0);
    let before = (sandbox.read("out/manifest.json"), sandbox.files("out"));
    let child =
        sandbox.command("export vgg16 --out out --force").stderr(Stdio::piped()).spawn().unwrap();
    wait_until(|| sandbox.files("out") != before.1);
    kill(Pid::from_raw(child.id() as i32), Signal::SIGINT).unwrap();
    Run::from(child.wait_with_output().unwrap()).exits(130);
    assert_eq!((sandbox.read("out/manifest.json"), sandbox.files("out")), before);
    assert_eq!(sandbox.shell("find . -name '*.partial'").stdout, "");
}

#[test]
fn a_full_disk_is_named_and_keeps_the_old_file() {
    let sandbox = Sandbox::new();
    sandbox.run("cosim one.csv --arch tiny.toml --waves out/w.fst").exits(0);
    let before = std::fs::read(sandbox.path("out/w.fst")).unwrap();
    for dump in ["--trace out/t.csv", "--waves out/w.fst", "--waves out/w.vcd"] {
        sandbox
            .shell(&format!("ulimit -f 8; $0 cosim one.csv --arch tiny.toml {dump}"))
            .exits(3)
            .says("cannot write out/");
    }
    assert_eq!(sandbox.files("out"), ["w.fst"]);
    assert_eq!(std::fs::read(sandbox.path("out/w.fst")).unwrap(), before);
    sandbox.shell("$0 plan > /dev/full").exits(3).says("No space left");
}

#[test]
fn a_file_size_limit_leaves_nothing_behind_in_any_command() {
    let sandbox = Sandbox::new();
    for command in [
        "plan one.csv --csv out/a.csv",
        "workloads vgg16 --csv out/a.csv",
        "dataflows one.csv --csv out/a.csv",
        "sim one.csv --output out/y.npz",
        "rtl out",
    ] {
        sandbox.shell(&format!("ulimit -f 0; $0 {command}")).exits(3).says("cannot write out/");
        assert_eq!(sandbox.files("out"), [""; 0], "{command}");
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let script =
        "set -o pipefail; $0 sim --layer conv5_1 --trace /dev/stdout --cycles 0.. | head -1";
    let run = Sandbox::new().shell(script).exits(141);
    assert!(run.stdout.starts_with("cycle,state,") && run.stderr.is_empty(), "{}", run.stderr);
}
