//! A run waits for no more than it needs: the report precedes the waves, and only edits are compiled.

use std::fs;
use std::io::{BufRead, BufReader, Read};
use std::process::Stdio;

use crate::sandbox::{Run, Sandbox};

const COSIM: &str = "cosim one.csv --arch tiny.toml --rtl rtl";

#[test]
fn the_report_and_its_trace_come_before_the_waves_are_built() {
    let sandbox = Sandbox::new();
    // The comment keeps the cache from having this build.
    let bug = format!("so_far - term; // {}", sandbox.path("").display());
    sandbox.edit_rtl("pe.sv", "so_far + term;", &bug);
    let [trace, waves] = ["csv", "fst"].map(|ending| format!("traces/a-tiny/mismatch.{ending}"));
    sandbox.write(&waves, "of an earlier failure");
    let real = std::env::var("VERILATOR").unwrap_or("verilator".into());
    let gate = sandbox.path("open");
    sandbox.write(
        "gated",
        format!(
            "#!/bin/sh\ncase \"$*\" in *--trace*) \
             for _ in $(seq 3000); do [ -e '{}' ] || sleep 0.1; done;; esac\nexec '{real}' \"$@\"\n",
            gate.display()
        ),
    );
    sandbox.shell("chmod +x gated").exits(0);

    let mut command = sandbox.command(COSIM);
    let mut cosim = command.env("VERILATOR", "./gated").stdout(Stdio::piped()).spawn().unwrap();
    let mut stdout = BufReader::new(cosim.stdout.take().unwrap());
    let mut printed = String::new();
    while !printed.contains("rerun") {
        assert_ne!(stdout.read_line(&mut printed).unwrap(), 0, "{printed}");
    }
    assert!(printed.contains(&trace) && printed.contains(&waves), "{printed}");
    assert!(sandbox.path(&trace).exists() && !sandbox.path(&waves).exists());

    fs::write(gate, "").unwrap();
    stdout.read_to_string(&mut printed).unwrap();
    assert_eq!(cosim.wait().unwrap().code(), Some(1));
    wellen::simple::read(sandbox.path(&waves)).unwrap();
    // From the cache the waves take no time, and all that is printed is the same.
    assert_eq!(printed, sandbox.run(COSIM).exits(1).stdout);
    assert_eq!(printed.matches("rerun").count(), 1, "{printed}");
}

#[test]
fn only_what_an_edit_changes_is_compiled_and_the_cache_keeps_to_its_limit() {
    let sandbox = Sandbox::new();
    let run = |options: &str, limit: &str| -> Run {
        let mut command = sandbox.command(&format!("{COSIM} -v {options}"));
        command.env("PEBBLESIM_CACHE", "cache").env("PEBBLESIM_CACHE_MIB", limit);
        command.output().unwrap().into()
    };
    let compiled = |run: &Run| -> Vec<String> {
        run.stderr
            .lines()
            .filter_map(|line| Some(line.split_once("DEBUG compiled ")?.1.into()))
            .collect()
    };
    let libraries = || sandbox.files("cache").iter().filter(|name| name.ends_with(".so")).count();
    sandbox.write("cache/notes.txt", "a user's own");
    sandbox.add_to_top("final if ($test$plusargs(\"stop\")) $error(\"asked to\");");
    assert!(compiled(&run("", "").exits(0)).len() > 3);

    sandbox.edit("rtl/pe.sv", "so_far + term", "so_far - ~term - 1'b1");
    let after_an_edit = compiled(&run("", "").exits(0));
    assert!(after_an_edit.iter().any(|unit| unit.contains("pe_row")), "{after_an_edit:?}");
    assert!(!after_an_edit.iter().any(|unit| unit.contains("greg")), "{after_an_edit:?}");

    let top = format!("// A comment.\n{}", sandbox.read("rtl/accelerator.sv"));
    sandbox.write("rtl/accelerator.sv", &top);
    assert_eq!(compiled(&run("", "").exits(0)), [""; 0]);
    assert_eq!(libraries(), 3);
    let line = 1 + top.lines().position(|line| line.contains("asked to")).unwrap();
    // With no folder for its files, this failure builds no waves.
    run("--plusarg stop --traces one.csv", "").exits(1).says(&format!("accelerator.sv:{line}:"));

    sandbox.write("rtl/accelerator.sv", format!("// Another.\n{top}"));
    run("", "0").exits(0);
    assert_eq!(libraries(), 1);
    assert_eq!(sandbox.read("cache/notes.txt"), "a user's own");
    run("", "1G").exits(3).says("PEBBLESIM_CACHE_MIB: \"1G\" is not a whole number");
}

#[test]
fn a_save_during_the_build_is_read_unless_it_changes_the_sizes() {
    let with_a_save = |file: &str, change: &str| -> Run {
        let sandbox = Sandbox::new();
        sandbox.run("rtl rtl --arch tiny.toml").exits(0);
        // The comment keeps the cache from having this build.
        sandbox.add_to_top(&format!("// {}", sandbox.path("").display()));
        let real = std::env::var("VERILATOR").unwrap_or("verilator".into());
        let [file, saved] = [file, "saved"].map(|it| sandbox.path(it).display().to_string());
        sandbox.write(
            "saving",
            format!(
                "#!/bin/sh\ncase \"$*\" in *'--top-module harness'*) \
                 mkdir '{saved}' 2>/dev/null && sed -i '{change}' '{file}';; esac\n\
                 exec '{real}' \"$@\"\n"
            ),
        );
        sandbox.shell("chmod +x saving").exits(0);
        let mut command = sandbox.command("regress one.csv --rtl rtl --fail-fast");
        command.env("VERILATOR", "./saving").output().unwrap().into()
    };
    with_a_save("rtl/pe.sv", "s/so_far + term/so_far - term/").exits(1).says("LReg differs");
    with_a_save("rtl/architecture_pkg.sv", "s/Lregs = [0-9]*/Lregs = 32/")
        .exits(2)
        .says("the sizes in the RTL's package changed during the build");
}
