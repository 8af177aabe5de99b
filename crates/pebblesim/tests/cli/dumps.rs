//! Traces, waves, timelines and DRAM traces agree with the run and with each other.

use std::io::Read;

use serde_json::Value;

use crate::sandbox::Sandbox;

const COSIM: &str = "cosim one.csv --arch tiny.toml --dram-jitter";

#[test]
fn both_sides_of_a_full_trace_end_at_the_runs_counters() {
    let sandbox = Sandbox::new();
    let total =
        sandbox.results(&format!("{COSIM} --trace t.csv --trace-pe 1,0 --trace-pe 0,1"))["total"]
            .take();
    let rows = sandbox.rows("t.csv");
    assert_eq!(total["cycles"], rows.len());
    for (name, count) in total["counters"].as_object().unwrap() {
        assert_eq!(rows[rows.len() - 1][name], count.to_string());
    }
    sandbox.run("trace diff t.csv").exits(0).says("no difference");
    assert!(rows.iter().any(|row| row["rtl_pe_1_0_psum"] != rows[0]["rtl_pe_1_0_psum"]));
}

#[test]
fn a_compressed_window_is_part_of_the_full_trace() {
    let sandbox = Sandbox::new();
    sandbox.run("sim one.csv --trace full.csv").exits(0);
    sandbox.run("sim one.csv --trace part.csv.gz --cycles 30..50").exits(0);
    let mut part = String::new();
    flate2::read::GzDecoder::new(std::fs::File::open(sandbox.path("part.csv.gz")).unwrap())
        .read_to_string(&mut part)
        .unwrap();
    assert!(part.lines().skip(1).eq(sandbox.read("full.csv").lines().skip(31).take(20)));
    sandbox.run("sim one.csv --trace slow.csv --dram-latency 50").exits(0);
    sandbox.run("trace diff full.csv slow.csv").exits(1).says("fifo_level");
    sandbox.run("sim one.csv --trace late.csv --cycles 99999..").exits(2).says("nothing to dump");
    assert!(!sandbox.path("late.csv").exists());
}

#[test]
fn an_independent_reader_finds_the_traces_values_in_the_waves() {
    let sandbox = Sandbox::new();
    for (file, window) in [("w.fst", "0.."), ("w.fst", "100..300"), ("w.vcd", "100..300")] {
        sandbox.run(&format!("{COSIM} --trace t.csv --waves {file} --cycles {window}")).exits(0);
        let rows = sandbox.rows("t.csv");
        let mut waves = wellen::simple::read(sandbox.path(file)).unwrap();
        let numeric = rows[0]
            .keys()
            .filter_map(|column| column.strip_prefix("rtl_"))
            .filter(|&name| name != "state" && name != "stall");
        let names: Vec<_> = numeric.chain(["cycle"]).collect();
        assert!(names.len() > 40);
        for name in names {
            let hierarchy = waves.hierarchy();
            let signal = hierarchy
                [hierarchy.lookup_var(&["TOP", "harness", "trace"], name).expect(name)]
            .signal_ref();
            waves.load_signals(&[signal]);
            let signal = waves.get_signal(signal).unwrap();
            for row in &rows {
                let edge = 2 * row["cycle"].parse::<u64>().unwrap() + 1;
                let step = waves.time_table().binary_search(&edge).unwrap();
                let bits = signal
                    .get_value_at(&signal.get_offset(step as u32).unwrap(), 0)
                    .to_bit_string()
                    .unwrap();
                let expected = row.get(&format!("rtl_{name}")).unwrap_or(&row["cycle"]);
                assert_eq!(
                    u64::from_str_radix(&bits, 2).unwrap().to_string(),
                    *expected,
                    "{name} at {edge} ns in {file}"
                );
            }
        }
    }
}

#[test]
fn the_timeline_and_the_dram_traces_add_up_to_the_counters() {
    let sandbox = Sandbox::new();
    let total = sandbox.results(
        "sim one.csv --arch tiny.toml --timeline t.json --dramsim3 d.txt --ramulator r.txt",
    )["total"]
        .take();
    let timeline: Value = serde_json::from_str(&sandbox.read("t.json")).unwrap();
    let sum = |name: &str, field: &str| -> u64 {
        let events = timeline["traceEvents"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|event| event["name"] == name);
        events.map(|event| event["args"][field].as_u64().unwrap()).sum()
    };
    assert_eq!(
        total["cycles"],
        sum("setup", "cycles") + sum("tile", "cycles") + sum("drain", "cycles")
    );
    assert_eq!(total["counters"]["stall_input_fetch"], sum("stall_input_fetch", "cycles"));
    assert_eq!(total["counters"]["dram_weight_reads"], sum("weight", "words"));

    let (dramsim, ramulator) = (sandbox.read("d.txt"), sandbox.read("r.txt"));
    assert!(
        total["dram_lines"] == dramsim.lines().count()
            && total["dram_lines"] == ramulator.lines().count()
    );
    for (first, second) in dramsim.lines().zip(ramulator.lines()) {
        let [address, kind, cycle] = first.split(' ').collect::<Vec<_>>()[..] else {
            panic!("{first}")
        };
        assert_eq!(u64::from_str_radix(address.strip_prefix("0x").unwrap(), 16).unwrap() % 64, 0);
        assert!(cycle.parse::<u64>().ok() < total["cycles"].as_u64());
        assert_eq!(second, format!("{} {address}", if kind == "READ" { "LD" } else { "ST" }));
    }
}

#[test]
fn a_span_of_the_timeline_ends_where_the_next_begins_at_any_clock() {
    let sandbox = Sandbox::new();
    for clock in [300, 600, 777] {
        sandbox
            .run(&format!("sim one.csv --arch tiny.toml --clock-mhz {clock} --timeline t.json"))
            .exits(0);
        let timeline: serde_json::Value = serde_json::from_str(&sandbox.read("t.json")).unwrap();
        let events = timeline["traceEvents"].as_array().unwrap().iter();
        let nanoseconds = |time: &serde_json::Value| (time.as_f64().unwrap() * 1e3).round();
        let tiles = events.filter(|it| it["ph"] == "X" && it["tid"] == 1);
        let spans = Vec::from_iter(tiles.map(|it| [&it["ts"], &it["dur"]].map(nanoseconds)));
        assert!(
            spans.len() > 4 && spans.windows(2).all(|it| it[0][0] + it[0][1] == it[1][0]),
            "{spans:?}"
        );
    }
}
