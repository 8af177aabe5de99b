//! Bad input, real tensors and awkward names.

use pebblesim_workload::test_models::model;
use pebblesim_workload::{read_arrays, read_tensor};

use crate::sandbox::{HEADER, Run, Sandbox};

#[test]
fn impossible_input_exits_2_with_its_cause_before_any_tool_is_needed() {
    let sandbox = Sandbox::new();
    sandbox.write("zero.csv", format!("{HEADER}a,5,5,3,3,0,3,1,1\n"));
    sandbox.write("kernel.csv", format!("{HEADER}a,2,2,5,5,1,1,1,1\n"));
    sandbox.write("huge.csv", format!("{HEADER}big,512,512,1,1,4096,16384,1,0\n"));
    sandbox.write("group.toml", "base = 'impl1'\ngroup_rows = 3");
    sandbox.write("key.toml", "base = 'impl1'\ncolums = 3");
    for (arguments, cause) in [
        ("zero.csv", "zero.csv: line 2"),
        ("kernel.csv", "spans 5 inputs"),
        ("huge.csv", "big: too large to simulate"),
        ("--arch group.toml", "group.toml: group_rows (3) does not divide"),
        ("--arch key.toml", "key.toml: line 2: unknown key `colums`"),
        ("--arch impl9", "unknown architecture"),
        ("--layer conv9_1", "conv9_1"),
        ("--layer conv1_1 --tiling 1,64,32,32", "need 256 LRegs"),
        ("one.csv --inject lreg:16,0,0,0@5", "the last PE row is 15"),
        ("one.csv --inject counter:macs@5", "no counter is called"),
        ("one.csv --trace t.csv --trace-pe 0,16", "no PE 0,16"),
        ("one.csv --waves w.txt", ".fst"),
        ("one.csv --rtl nowhere", "nowhere"),
        ("one.csv --dram-gbps 0", "from 0.001"),
        ("--trace t.csv", "--layer"),
        ("--layer conv3_2 --trace t.csv", "GiB"),
    ] {
        let output =
            sandbox.command(&format!("cosim {arguments}")).env("VERILATOR", "absent").output();
        Run::from(output.unwrap()).exits(2).says(cause);
    }
}

#[test]
fn no_output_replaces_an_input_or_another_output() {
    let sandbox = Sandbox::new();
    let layers = sandbox.read("one.csv");
    sandbox.write("lists/a.toml", "architectures = ['../tiny.toml']\nworkloads = ['../one.csv']");
    std::os::unix::fs::symlink("one.csv", sandbox.path("results.csv")).unwrap();
    for (arguments, cause) in [
        ("sim one.csv --csv ./one.csv", "is an input"),
        ("report one.csv --html results.csv", "is an input"),
        ("plan one.csv --arch tiny.toml --csv tiny.toml", "is an input"),
        ("regress one.csv --out .", "is an input"),
        ("sim one.csv --trace t.csv --csv ./t.csv", "two outputs"),
        ("sim one.csv --csv - --json", "two outputs"),
        ("sim one.csv --csv new/", "is a directory"),
        ("rtl one.csv", "is not a folder"),
        ("plan one.csv --csv new/../one.csv", "a folder that does not exist"),
        ("rtl new/../lists", "a folder that does not exist"),
        ("sim one.csv --trace t.csv --csv new/../t.csv", "two outputs"),
        ("merge one.csv --csv one.csv --out new", "is an input"),
        ("regress --list lists/a.toml --out new --csv one.csv", "is an input"),
        ("regress --list lists/a.toml --out new --junit tiny.toml", "is an input"),
        ("cosim one.csv --rtl . --trace tiny.toml", "is an input"),
    ] {
        sandbox.run(arguments).exits(2).says(cause);
    }
    assert_eq!(sandbox.read("one.csv"), layers);
    sandbox.shell("$0 sim one.csv --csv - > r.csv").exits(0).says("PASS");
    assert_eq!(sandbox.rows("r.csv")[0]["macs"], "1350");
}

#[test]
fn tensors_that_lose_their_meaning_get_a_warning() {
    let sandbox = Sandbox::new();
    let write =
        |name, shape, words: &[i16], frac_bits| sandbox.write_tensor(name, shape, words, frac_bits);
    write("x.npy", [1, 2, 5, 5], &[1; 50], None);
    write("nhwc.npy", [1, 5, 5, 2], &[1; 50], None);
    write("w.npy", [3, 2, 3, 3], &[1; 54], Some(12));
    sandbox
        .run("sim one.csv --frac-bits 8 --input x.npy --weights w.npy")
        .exits(0)
        .says("54 of 54 values round to 0")
        .says("raw words");
    sandbox
        .run("sim one.csv --frac-bits 8 --input x.npy --weights w.npy --saturating")
        .exits(0)
        .says("--saturating has no effect");
    sandbox.run("sim one.csv --input nhwc.npy").exits(2).says("transpose it");
}

#[test]
fn without_verilator_only_lockstep_stops() {
    let sandbox = Sandbox::new();
    let run = |arguments| {
        Run::from(sandbox.command(arguments).env("VERILATOR", "absent").output().unwrap())
    };
    run("cosim one.csv").exits(3).says("apt-get install verilator");
    run("regress one.csv").exits(3).says("apt-get install verilator");
    run("sim one.csv").exits(0).says("PASS");
}

#[test]
fn counted_inputs_give_the_sums_worked_out_on_paper() {
    let sandbox = Sandbox::new();
    for (height, width, kernel, strides, padding, shape, expected) in [
        (6, 6, 3, (2, 2), 0, (2, 2), &[63, 81, 171, 189][..]),
        (7, 5, 3, (2, 1), 0, (3, 3), &[54, 63, 72, 144, 153, 162, 234, 243, 252]),
        (4, 4, 1, (2, 2), 0, (2, 2), &[0, 2, 8, 10]),
        (
            4,
            4,
            3,
            (1, 1),
            1,
            (4, 4),
            &[10, 18, 24, 18, 27, 45, 54, 39, 51, 81, 90, 63, 42, 66, 72, 50],
        ),
    ] {
        let row = format!(
            "a,{height},{width},{kernel},{kernel},1,1,{},{padding},{}",
            strides.0, strides.1
        );
        sandbox.write("layer.csv", format!("{},Stride Width\n{row}\n", HEADER.trim_end()));
        let inputs = ("x.npy", [1, 1, height, width], (0..(height * width) as i16).collect());
        for (name, shape, words) in
            [inputs, ("w.npy", [1, 1, kernel, kernel], vec![1; (kernel * kernel) as usize])]
        {
            sandbox.write_tensor(name, shape, &words, None);
        }
        sandbox
            .run("cosim layer.csv --frac-bits 0 --input x.npy --weights w.npy --output y.npy")
            .exits(0);
        let output = read_tensor(&sandbox.path("y.npy"), [1, 1, shape.0, shape.1]).unwrap();
        assert_eq!((&output.to_words(0).unwrap()[..], output.is_float()), (expected, false));
        let in_one_tile = sandbox.results("sim layer.csv --tiling 1,1,4,4");
        assert!(padding == 0 || in_one_tile["total"]["counters"]["dram_input_reads"] == 16);
    }
}

#[test]
fn names_stay_names_in_paths_files_and_commands() {
    for name in ["../x", "=1+1", "<b>", "-$(touch y) 'z'"] {
        let sandbox = Sandbox::new();
        sandbox.write("named.csv", format!("{HEADER}{name},5,5,3,3,2,3,1,1\n"));
        let failed = sandbox
            .run("cosim named.csv --arch tiny.toml --inject counter:cycles@9 --json --csv r.csv")
            .exits(1)
            .json();
        assert_eq!(failed["layers"][0]["name"], name);
        assert_eq!(
            sandbox.rows("r.csv")[0]["name"],
            if name.starts_with(['=', '-']) { format!("'{name}") } else { name.into() }
        );
        let rerun = failed["layers"][0]["mismatch"]["rerun"].as_str().unwrap();
        sandbox.shell(rerun).exits(1).says(&format!("cycle 9 of {name} on tiny"));
        assert_eq!(sandbox.files(""), ["named.csv", "one.csv", "r.csv", "tiny.toml", "traces"]);
        assert_eq!(sandbox.files("traces").len(), 1);

        sandbox.run("report named.csv --html r.html").exits(0);
        sandbox.run("regress named.csv --arch tiny.toml --junit r.xml").exits(0);
        assert!(!sandbox.read("r.html").contains("<b>") && !sandbox.read("r.xml").contains("<b>"));
        assert!(sandbox.read("r.xml").contains(&*quick_xml::escape::escape(name)));
    }
}

#[test]
fn inserted_zeros_and_work_that_is_not_run_show_in_every_result() {
    let sandbox = Sandbox::new();
    let network = "input x 1x2x5\n weight w 2x1x3\n weight in 1x3x11\n weight back 1x3x3
        up = ConvTranspose x w strides=2,\n <r> = RNN up in back";
    sandbox.write("m.onnx", model(network));
    let not_run = serde_json::json!([{"node": "<r>", "operator": "RNN", "macs": 42}]);
    for command in ["plan", "sim"] {
        let results = sandbox.results(&format!("{command} m.onnx --csv r.csv"));
        assert_eq!([&results["total"]["useful_macs"], &results["total"]["macs"]], [30, 48]);
        assert_eq!(
            (&results["not_run"], &*sandbox.rows("r.csv")[0]["useful_macs"]),
            (&not_run, "30")
        );
        sandbox.run(&format!("{command} m.onnx -q")).says("18 are on inserted zeros").says("RNN");
    }
    for command in ["plan", "sim", "dataflows", "sweep --vary lregs=8"] {
        sandbox.run(&format!("{command} m.onnx --csv r.csv")).exits(0);
        assert_eq!(sandbox.rows("r.csv")[0]["workload_macs_not_run"], "42");
    }
    sandbox.run("sim m.onnx -q").says("left out no total has the 42 MACs");
    sandbox.run("dataflows m.onnx -q").says("no total has the 42 MACs");
    assert_eq!(sandbox.results("dataflows m.onnx")["not_run"], not_run);
    sandbox.run("report m.onnx --html r.html").exits(0);
    let page = sandbox.read("r.html");
    assert!(
        page.contains("<td>&lt;r&gt;</td><td>RNN</td>") && page.contains("<td>48</td><td>30</td>")
    );
}

#[test]
fn every_settings_file_may_have_a_mark_or_a_latin1_comment() {
    let latin1 = |text: &str| [b"# d\xe9j\xe0 vu\r\n", text.as_bytes()].concat();
    let utf16 = |text: &str| {
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()
    };
    for saved in [latin1, utf16] {
        let sandbox = Sandbox::new();
        sandbox.run("rtl rtl").exits(0);
        sandbox.write("arch.toml", saved(&sandbox.read("tiny.toml")));
        sandbox.write("energy.toml", saved("mac_pj = 2"));
        sandbox.write("rtl/probes.toml", saved("reset_cycles = 2"));
        let run =
            sandbox.run("cosim one.csv --arch arch.toml --energy energy.toml --rtl rtl --json");
        let total = &run.exits(0).json()["total"];
        assert_eq!(
            total["energy_pj"]["mac"],
            2.0 * total["counters"]["lreg_writes"].as_f64().unwrap()
        );
    }
}

#[test]
fn an_output_called_npz_is_an_archive() {
    let sandbox = Sandbox::new();
    let [plain, archive] = ["y.npy", "y.npz"].map(|name| {
        sandbox.run(&format!("sim one.csv --output {name}")).exits(0);
        read_arrays(&sandbox.path(name)).unwrap().remove(0)
    });
    assert_eq!(archive, ("output".to_owned(), plain.1));
}

#[test]
fn an_exported_workload_plans_alike() {
    let sandbox = Sandbox::new();
    sandbox.run("workloads").exits(0).says("resnet50");
    sandbox.run("workloads mobilenet --csv m.csv").exits(0);
    let [builtin, exported] =
        ["mobilenet", "m.csv"].map(|source| sandbox.results(&format!("plan {source}")));
    assert_eq!(builtin["layers"], exported["layers"]);
}

#[test]
fn exporting_the_rtl_keeps_a_users_edits() {
    let sandbox = Sandbox::new();
    sandbox.edit_rtl("pe.sv", "endmodule", "// mine\nendmodule");
    sandbox.run("rtl rtl").exits(2).says("pe.sv has other contents");
    sandbox.run("rtl rtl --arch impl5 --force").exits(0);
    assert!(sandbox.read("rtl/architecture_pkg.sv").contains("PeRows = 64;"));
}

#[test]
fn a_failed_run_keeps_an_older_output_and_says_that_it_is_not_its_own() {
    let sandbox = Sandbox::new();
    sandbox.write("y.npy", "older");
    sandbox.write("r.csv", "older");
    let failing = "cosim one.csv --arch tiny.toml --inject counter:cycles@9";
    let run = sandbox.run(&format!("{failing} --output y.npy --csv r.csv -q")).exits(1);
    assert!(!run.says("y.npy was not written").stderr.contains("r.csv"));
    sandbox.run("sim absent.csv --output y.npy").exits(2).says("y.npy was not written");
    assert_eq!(sandbox.read("y.npy"), "older");
}

#[test]
fn the_rtl_builds_in_a_temporary_folder_with_a_space() {
    let sandbox = Sandbox::new();
    let script = r#"mkdir 'a b'; TMPDIR="$PWD/a b" PEBBLESIM_CACHE=cache $0 regress one.csv --arch tiny.toml --quick-build"#;
    sandbox.shell(script).exits(0).says("building the RTL");
}
