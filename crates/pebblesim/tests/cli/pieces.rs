//! A layer that is checked in pieces gives the whole layer's results, and misses no tile.

use serde_json::{Value, json};

use crate::sandbox::{HEADER, Sandbox};

const COSIM: &str = "cosim one.csv --arch tiny.toml";
const REGRESS: &str = "regress one.csv --arch tiny.toml";

/// Its layer has edge tiles along every axis.
fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("one.csv", format!("{HEADER}a,9,7,3,3,2,7,1,1\n"));
    sandbox
}

/// Flips a bit of the last write of the layer's last tile, and of no other.
fn plant_a_bug_in_the_last_tile(sandbox: &Sandbox) {
    sandbox.run("sim one.csv --arch tiny.toml --trace t.csv").exits(0);
    let rows = sandbox.rows("t.csv");
    let last = rows.iter().rfind(|row| row["dram_output_words"] != "0").unwrap();
    let flip = format!("beat_data_t'(write_o.address == {})", last["dram_output_address"]);
    sandbox.edit_rtl(
        "output_fifo.sv",
        "[head_q][channel_q];",
        &format!("[head_q][channel_q] ^ {flip};"),
    );
}

#[test]
fn the_figures_and_the_output_are_those_of_the_whole_layer() {
    let sandbox = sandbox();
    let options = "--dram ddr3-800 --dram-jitter --json --output";
    let sim =
        sandbox.run(&format!("sim one.csv --arch tiny.toml {options} sim.npy")).exits(0).json();
    for check in ["cycles", "outputs"] {
        let run =
            sandbox.run(&format!("{COSIM} --check {check} --pieces 3 {options} y.npy")).exits(0);
        let layer = &run.json()["layers"][0];
        for (key, value) in sim["layers"][0].as_object().unwrap() {
            assert_eq!(&layer[key], value, "{key}");
        }
        assert_eq!(layer["pieces"]["checked"], json!([1, 2, 3]));
        assert_eq!(layer["pieces"]["outputs"], 7 * 9 * 7);
        let stepped =
            if check == "cycles" { &layer["compared"]["cycles"] } else { &layer["rtl_cycles"] };
        assert_eq!(stepped, &layer["pieces"]["cycles"]);
        sandbox.shell("cmp sim.npy y.npy").exits(0);
    }
    sandbox.run(&format!("{COSIM} --pieces auto --jobs 5")).exits(0).says("checked in 5 pieces");
    let one = sandbox.run(&format!("{COSIM} --pieces 2/3")).exits(0).says("ONLY piece 2 of 3");
    assert!(!one.stdout.contains("all 441 outputs"), "{}", one.stdout);
    assert!(!sandbox.run(COSIM).exits(0).says("all 441 outputs").stdout.contains("piece"));
}

#[test]
fn a_bug_in_the_last_tile_is_caught_in_any_number_of_pieces() {
    let sandbox = sandbox();
    plant_a_bug_in_the_last_tile(&sandbox);
    for check in ["cycles", "outputs"] {
        let fail = |pieces: &str| {
            let run = sandbox.run(&format!("{COSIM} --rtl rtl --check {check} --json {pieces}"));
            run.exits(1).json()["layers"][0]["mismatch"].take()
        };
        let tile_line = |mismatch: &Value| {
            let report = mismatch["report"].as_str().unwrap();
            report.lines().find(|line| line.starts_with("  tile")).unwrap().to_owned()
        };
        let whole = fail("--pieces 1");
        for count in 2..=8 {
            let mismatch = fail(&format!("--pieces {count}"));
            assert_eq!(mismatch["element"], whole["element"]);
            assert_eq!(tile_line(&mismatch), tile_line(&whole));
            assert!(
                mismatch["report"].as_str().unwrap().contains(&format!("piece {count} of {count}"))
            );
            assert!(sandbox.path(mismatch["waves"].as_str().unwrap()).exists());

            let rerun = mismatch["rerun"].as_str().unwrap();
            assert!(rerun.ends_with(&format!("--pieces {count}/{count}")), "{rerun}");
            let again = sandbox.shell(&format!("{rerun} --json")).exits(1).json();
            assert_eq!(again["layers"][0]["mismatch"], mismatch);
        }
    }
    sandbox.run(&format!("{COSIM} --rtl rtl --pieces 7/8")).exits(0);
}

#[test]
fn the_piece_that_fails_soonest_is_reported_however_the_threads_run() {
    let sandbox = sandbox();
    plant_a_bug_in_the_last_tile(&sandbox);
    // The first pieces fail as well, but only at their ends.
    sandbox.add_to_top("final if (counters_o[0] > 0) $error(\"ended\");");
    let report =
        |jobs| sandbox.run(&format!("{COSIM} --rtl rtl --pieces 4 -j{jobs}")).exits(1).stdout;
    let in_turn = report(1);
    assert_eq!(in_turn.matches("rerun").count(), 1, "{in_turn}");
    assert_eq!([report(2), report(4)], [in_turn.clone(), in_turn]);
}

#[test]
fn a_fault_in_a_later_piece_names_the_output_that_its_lreg_holds() {
    let sandbox = sandbox();
    let run = sandbox.run(&format!("{COSIM} --pieces 3/4 --inject lreg:0,0,0,3@150")).exits(1);
    run.says("cycle 150 of piece 3 of 4").says("the model agrees, the RTL is wrong");
}

#[test]
fn shards_of_pieces_merge_into_the_results_of_one_machine() {
    let sandbox = sandbox();
    sandbox.edit_rtl("pe.sv", " + rounding;", ";");
    let regress = format!("{REGRESS} --rtl rtl --check outputs --tolerance any --json");
    let whole = sandbox.run(&regress).exits(0).json();
    let together = sandbox.run(&format!("{regress} --pieces 5")).exits(0).json();
    assert_eq!(together["layers"], whole["layers"]);
    let [notes, whole_notes] = [&together, &whole].map(|results| &results["notes"]["a on tiny"]);
    assert_eq!(notes["output_error"], whole_notes["output_error"]);
    assert_eq!(notes["pieces"]["checked"], json!([1, 2, 3, 4, 5]));

    for shard in ["1/3", "2/3", "3/3", "1/2"] {
        sandbox.run(&format!("{regress} --pieces 5 --shard {shard} --out shards")).exits(0);
    }
    let merge =
        |shards: &str| sandbox.shell(&format!("\"$0\" merge shards/results-{shards}.json --json"));
    let merged = merge("{3,1,2,1}-of-3").exits(0).json();
    assert_eq!([&merged["layers"], &merged["notes"]], [&together["layers"], &together["notes"]]);
    let missing = merge("{1,2}-of-3").exits(1).json()["missing"].to_string();
    assert!(missing.starts_with("[\"a on tiny, piece "), "{missing}");
    merge("{1-of-3,1-of-2}").exits(2).says("has some of its pieces of a on tiny");
}

#[test]
fn a_regression_in_pieces_meets_its_baseline_and_names_the_piece_that_failed() {
    let sandbox = sandbox();
    sandbox.run(&format!("{REGRESS} --baseline b.csv --update-baseline")).exits(0);
    let regress = format!("{REGRESS} --baseline b.csv --pieces 4 --csv r.csv");
    sandbox.run(&regress).exits(0).says("1 jobs had a baseline").says("checked in 4 pieces");
    assert_eq!(sandbox.rows("r.csv")[0]["pieces_checked"], "4");

    plant_a_bug_in_the_last_tile(&sandbox);
    sandbox.run(&format!("{regress} --rtl rtl")).exits(1).says("0 passed, 1 failed");
    sandbox.shell(&sandbox.rows("r.csv")[0]["rerun"]).exits(1).says("piece 4 of 4");
}

#[test]
fn what_pieces_cannot_do_is_refused() {
    let sandbox = sandbox();
    for (options, message) in [
        ("--pieces 0", "expected 1 to 1024 pieces"),
        ("--pieces 900/900", "a: there is no piece 900/900"),
        ("--pieces 2 --trace t.csv", "name one piece as K/N"),
        ("--pieces 1/2 --output y.npy", "needs every piece"),
    ] {
        sandbox.run(&format!("{COSIM} {options}")).exits(2).says(message);
    }
    sandbox.run(&format!("{COSIM} --pieces 2/2 --trace t.csv")).exits(0);
    sandbox.run(&format!("{COSIM} --pieces 1000")).exits(0);
}
