//! Predicted cycles, what limits them, and the clock.

use serde_json::Value;

use crate::sandbox::{HEADER, Sandbox};

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("conv.csv", format!("{HEADER}conv,20,32,3,3,24,32,1,1\n"));
    sandbox.write("dense.csv", format!("{HEADER}dense,1,1,1,1,512,256,1,0\n"));
    sandbox.write("shallow.csv", format!("{HEADER}shallow,40,40,1,1,1,64,1,0\n"));
    sandbox
}

fn total(sandbox: &Sandbox, command: &str) -> Value {
    sandbox.results(command)["total"].take()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn a_plan_predicts_the_cycles_that_a_run_counts() {
    let sandbox = sandbox();
    let planned = total(&sandbox, "plan conv.csv");
    let counted = total(&sandbox, "sim conv.csv");
    assert!(planned["cycles"].is_null());
    assert_eq!(planned["predicted_cycles"], counted["predicted_cycles"]);
    assert!((number(&planned["predicted_cycles"]) / number(&counted["cycles"]) - 1.0).abs() < 0.02);
    assert_eq!(number(&planned["predicted_time_ms"]), number(&planned["predicted_cycles"]) / 5e5);
    sandbox.run("plan conv.csv").exits(0).says("predicted cycles");
    sandbox.run("sim conv.csv").exits(0).says("plan's cycles");
}

#[test]
fn each_layer_says_what_limits_it() {
    let sandbox = sandbox();
    for (arguments, limit) in [
        ("conv.csv", "array"),
        ("shallow.csv --dram-gbps 100", "drain"),
        ("dense.csv", "bandwidth"),
        ("dense.csv --arch impl5 --dram ddr4-2400", "latency"),
    ] {
        assert_eq!(total(&sandbox, &format!("sim {arguments}"))["limit"], limit, "{arguments}");
    }
    let reached = number(&total(&sandbox, "sim dense.csv")["dram_gbps_reached"]);
    assert!((6.0..=6.4).contains(&reached), "{reached}");
    sandbox.run("report conv.csv --html r.html").exits(0);
    assert!(sandbox.read("r.html").contains("Roofline"));
}

#[test]
fn a_faster_clock_waits_more_cycles_for_the_same_dram() {
    let sandbox = sandbox();
    for dram in ["ideal", "ddr3-800"] {
        let at = |mhz| total(&sandbox, &format!("sim dense.csv --dram {dram} --clock-mhz {mhz}"));
        let [slow, fast] = [1000, 10_000].map(at);
        assert_eq!(number(&slow["time_ms"]), number(&slow["cycles"]) / 1e6);
        // The DRAM takes as long at either clock.
        let ratio = number(&slow["time_ms"]) / number(&fast["time_ms"]);
        assert!((0.95..1.1).contains(&ratio), "{ratio} on {dram}");
    }
    sandbox
        .run("cosim one.csv --arch tiny.toml --dram ddr3-800 --clock-mhz 203")
        .exits(0)
        .says("203 MHz");
    sandbox.run("sim conv.csv --clock-mhz 0").exits(2).says("from 1 to 10000");
}

#[test]
fn a_sweep_varies_the_clock_and_the_dram() {
    let sandbox = sandbox();
    let axes = "--vary clock_mhz=203,500 --vary dram=ideal,ddr4-2400";
    sandbox.run(&format!("sweep dense.csv {axes} --csv s.csv")).exits(0);
    let rows = sandbox.rows("s.csv");
    assert_eq!(rows.len(), 4);
    for row in rows {
        let command =
            format!("sim dense.csv --clock-mhz {} --dram {}", row["clock_mhz"], row["dram"]);
        assert_eq!(total(&sandbox, &command)["cycles"].to_string(), row["cycles"]);
    }
    sandbox
        .run("sweep dense.csv --vary dram=ideal,nothing")
        .exits(2)
        .says("unknown DRAM `nothing`");
}
