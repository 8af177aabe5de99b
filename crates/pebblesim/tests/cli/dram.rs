//! Real DRAMs.

use crate::sandbox::{HEADER, Sandbox, repository};

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    let config =
        std::fs::read_to_string(repository().join("crates/dram/devices/ddr3-800.ini")).unwrap();
    sandbox.write("mine.ini", &config);
    sandbox.write("hbm.ini", config.replace("= DDR3", "= HBM"));
    sandbox.write("wide.csv", format!("{HEADER}wide,20,96,3,3,6,40,1,1\n"));
    sandbox
}

#[test]
fn results_count_and_charge_the_bytes_that_cross_the_pins() {
    let sandbox = sandbox();
    let run = |options: &str| sandbox.results(&format!("sim wide.csv {options}"));
    let (ideal, narrow) = (run("--tiling 1,40,20,6"), run("--tiling 1,40,20,6 --dram mine.ini"));
    let bytes = |results: &serde_json::Value| results["total"]["dram_bytes"].as_f64().unwrap();
    assert_eq!((&ideal["dram"], &narrow["dram"]), (&"ideal".into(), &"mine.ini".into()));
    assert_eq!(ideal["total"]["dram_useful_share"], 1.0);
    assert!(bytes(&narrow) > 3.0 * bytes(&ideal) && bytes(&narrow) % 64.0 == 0.0);
    let total = &narrow["total"];
    assert!(
        (total["dram_useful_share"].as_f64().unwrap() - bytes(&ideal) / bytes(&narrow)).abs()
            < 1e-3
    );
    assert!((1.0..bytes(&narrow) / 64.0).contains(&total["dram_row_hits"].as_f64().unwrap()));
    let by_table = run("--tiling 1,40,20,6 --dram mine.ini --dram-energy table");
    let picojoules = by_table["total"]["energy_pj"]["dram"].as_f64().unwrap();
    assert!((picojoules - 427.9 * bytes(&narrow) / 2.0).abs() < 1.0);
    assert_eq!(narrow["total"], run("--tiling 1,40,20,6 --dram ddr3-800")["total"]);

    let chosen = run("--dram ddr3-800");
    assert!(bytes(&chosen) < 0.4 * bytes(&narrow));
    let planned = sandbox.results("plan wide.csv --dram ddr3-800");
    assert_eq!(planned["total"]["dram_bytes"], chosen["total"]["dram_bytes_predicted"]);
}

#[test]
fn every_command_takes_a_real_dram() {
    let sandbox = sandbox();
    let run = |command: &str| {
        sandbox.run(&format!("{command} one.csv --arch tiny.toml --dram mine.ini")).exits(0)
    };
    run("plan").says("mine.ini should move about");
    run("cosim --dram-jitter").says("row hits").says("PASS");
    run("regress").says("1 passed");
    run("report");
    assert!(sandbox.read("report.html").contains("Moved and not used"));
    let point = &run("sweep --vary lregs=4,8 --json").json()["points"][1];
    assert_eq!((&point["lregs"], &point["dram"]), (&8.into(), &"mine.ini".into()));
    assert_eq!(point["dram_bytes"], run("sim --json").json()["total"]["dram_bytes"]);
}

#[test]
fn what_a_real_dram_cannot_do_is_refused() {
    let sandbox = sandbox();
    sandbox.write("huge.csv", format!("{HEADER}huge,20000,20000,1,1,2,2,1,0\n"));
    for (command, cause) in [
        ("sim one.csv --dram hbm.ini", "hbm.ini: line 4: [dram_structure] protocol is `HBM`"),
        ("sim one.csv --dram ddr9", "unknown DRAM `ddr9`"),
        ("sim one.csv --dram ddr3-800 --dram-gbps 6.4", "--dram-gbps is for the ideal DRAM"),
        ("sweep one.csv --dram ddr3-800 --vary dram_gbps=1,2", "dram_gbps is for the ideal DRAM"),
        (
            "plan huge.csv --dram mine.ini",
            "huge: the layer needs 3052 MiB of DRAM, and mine.ini has 2048",
        ),
        ("sim one.csv --dram mine.ini --csv mine.ini", "is an input"),
    ] {
        sandbox.run(command).exits(2).says(cause);
    }
}

#[test]
fn a_request_trace_is_in_the_drams_own_clock() {
    let sandbox = sandbox();
    let results = sandbox.results("sim wide.csv --dram ddr3-1600 --dramsim3 a.txt");
    let text = sandbox.read("a.txt");
    let clocks: Vec<f64> =
        text.lines().map(|line| line.rsplit(' ').next().unwrap().parse().unwrap()).collect();
    assert_eq!(64 * clocks.len(), results["total"]["dram_bytes"]);
    let nanoseconds = 2.0 * results["total"]["cycles"].as_f64().unwrap();
    assert!(
        clocks.is_sorted() && (clocks[clocks.len() - 1] * 1.25 / nanoseconds - 1.0).abs() < 0.02
    );
    sandbox.run("sim one.csv --dramsim3 b.txt").exits(0).says("counts the core's 500 MHz cycles");
}

#[test]
fn currents_charge_each_device_its_own_energy() {
    let sandbox = sandbox();
    let energy = |arguments: &str| {
        let results = sandbox.results(&format!("{arguments} wide.csv"));
        results["total"]["energy_pj"]["dram"].as_f64().unwrap()
    };
    let ddr4 = energy("sim --dram ddr4-2400 --dram-energy currents");
    assert!(ddr4 > 2.0 * energy("sim --dram lpddr4-2400 --dram-energy currents"));
    let planned = energy("plan --dram ddr4-2400 --dram-energy currents");
    assert!((planned / ddr4 - 1.0).abs() < 0.15, "{planned} {ddr4}");
    assert_eq!(energy("sim --dram ddr4-2400"), ddr4);
    sandbox.run("sim wide.csv --dram ddr4-2400").says("DDR4's VPP supply");
    sandbox.write("priced.toml", "dram_pj = 427.9");
    sandbox.write("unpriced.toml", "mac_pj = 1");
    assert_eq!(energy("sim --dram ddr4-2400 --energy unpriced.toml"), ddr4);
    assert_eq!(
        energy("sim --dram ddr4-2400 --energy priced.toml"),
        energy("sim --dram ddr4-2400 --dram-energy table")
    );

    sandbox.run("sim wide.csv --dram-energy currents").exits(2).says("needs a real DRAM");
    sandbox.edit("mine.ini", "IDD4R", "; IDD4R");
    sandbox.run("sim wide.csv --dram mine.ini --dram-energy table").exits(0);
    sandbox.run("sim wide.csv --dram mine.ini").exits(2).says("IDD4R");
}

#[test]
fn a_single_x16_chip_runs_and_a_misspelt_key_is_refused() {
    let sandbox = sandbox();
    sandbox.edit("mine.ini", "bus_width = 64", "bus_width = 16");
    sandbox.run("cosim one.csv --arch tiny.toml --dram mine.ini --dram-jitter").exits(0);
    sandbox.edit("mine.ini", "row_buf_policy", "row_buffer_policy");
    sandbox
        .run("sim one.csv --dram mine.ini")
        .exits(2)
        .says("did you mean [system] row_buf_policy?");
}

#[test]
fn leakage_is_paid_in_every_cycle_of_a_plan_too() {
    let sandbox = sandbox();
    sandbox.write("leaky.toml", "static_mw = 5");
    for (command, cycles) in [("plan", "predicted_cycles"), ("sim", "cycles")] {
        let total = &sandbox
            .results(&format!("{command} wide.csv --dram-gbps 0.1 --energy leaky.toml"))["total"];
        assert_eq!(total["energy_pj"]["static"], 10.0 * total[cycles].as_f64().unwrap());
    }
}
