//! RTL that only a polite host or DRAM would let pass.

use crate::sandbox::Sandbox;

const COSIM: &str = "cosim layers.csv --arch tiny.toml --rtl rtl";

fn edited(file: &str, from: &str, to: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.edit_rtl(file, from, to);
    sandbox
}

#[test]
fn every_run_has_ready_without_valid_garbage_and_early_starts() {
    let regress = |sandbox: Sandbox| {
        sandbox.write("layers.csv", "name,m,n,k\na,3,3,5000\n");
        sandbox.run(
            "regress layers.csv --arch tiny.toml --rtl rtl --quick-build --fail-fast --tiling 1,2,1,2",
        )
    };
    regress(edited("pe.sv", "endmodule", "endmodule")).exits(0);
    for (file, from, to) in [
        ("output_fifo.sv", "= write_valid_o && write_ready_i;", "= write_ready_i;"),
        ("load_path.sv", ".push_i (beat_valid_i &&", ".push_i (beat_i.words != '0 &&"),
        ("controller.sv", "if (idle_o && start_i) descriptor_q", "if (start_i) descriptor_q"),
    ] {
        regress(edited(file, from, to)).exits(1).says("0 passed, 1 failed");
    }
}

#[test]
fn a_clock_gate_on_the_falling_edge_sees_the_inputs_of_its_own_cycle() {
    let gated = "logic enable_q;
        always_ff @(negedge clk_i) enable_q <= push_i;
        always_ff @(posedge clk_i) begin
          if (enable_q) entries_q";
    let plain = "always_ff @(posedge clk_i) begin\n    if (push_i) entries_q";
    edited("fifo.sv", plain, gated).run("cosim one.csv --arch tiny.toml --rtl rtl").exits(0);
}

#[test]
fn a_request_can_be_taken_in_the_cycle_of_a_reset() {
    let late = "level_q <= level_q + 2'(closes_page) - 2'(empties_page);\n    end";
    let outlasts_reset = "if (!rst_ni && pop && is_old_q) channel_q <= 1;
        is_old_q <= rst_ni && level_q != '0 && $time > 0;";
    let sandbox = edited("output_fifo.sv", late, &format!("{late}\n{outlasts_reset}"));
    sandbox.edit_rtl("output_fifo.sv", "logic head_q,", "logic is_old_q = 0;\n  logic head_q,");
    let smoke = "regress --list smoke --arch tiny.toml --rtl rtl --quick-build --fail-fast";
    let names: String = (0..300).map(|number| format!(" --layer random-{number}")).collect();
    sandbox.run(&format!("{smoke}{names}")).exits(1).says("mismatch at cycle");
}

#[test]
fn a_core_that_falls_asleep_fails_only_after_a_long_enough_wait() {
    let sleepy = "naps_q <= rst_ni && idle_o ? naps_q + 9'(!naps_q[8]) : '0;
        if (idle_o && start_i && !naps_q[8]) descriptor_q";
    let sandbox = edited("controller.sv", "if (idle_o && start_i) descriptor_q", sleepy);
    let declared = "logic [8:0] naps_q;\n  descriptor_t descriptor_q;";
    sandbox.edit_rtl("controller.sv", "descriptor_t descriptor_q;", declared);
    let case = |cycles| format!("[[case]]\nname = 'wait-{cycles}'\nidle_cycles = {cycles}\n");
    sandbox
        .write("list.toml", format!("architectures = ['tiny.toml']\n{}{}", case(255), case(256)));
    let results = sandbox.run("regress --list list.toml --rtl rtl --json").exits(1).json();
    let [awake, asleep] = [0, 1].map(|index| &results["layers"][index]);
    assert_eq!([&awake["status"], &asleep["status"]], ["pass", "fail"]);
    assert!(awake["cycles"].as_u64() < Some(255), "an idle cycle is not counted");
    assert!(asleep["mismatch"]["cycle"].as_u64() > Some(256));
    assert!(!asleep["mismatch"]["report"].as_str().unwrap().contains("did not fail alike"));
}

#[test]
fn smoke_reaches_the_last_pe_row_of_the_rtls_own_package() {
    let sandbox = Sandbox::new();
    sandbox.write("tall.toml", sandbox.read("tiny.toml").replace("pe_rows = 2", "pe_rows = 9"));
    sandbox.run("rtl rtl --arch tall.toml").exits(0);
    let wrong = ".frac_bits_i(row == 8 && frac_bits_i == 13 ? 4'd12 : frac_bits_i),";
    sandbox.edit("rtl/pe_array.sv", ".frac_bits_i,", wrong);
    let smoke = "regress --list smoke --rtl rtl --quick-build --fail-fast --layer every-pe";
    sandbox.run(&format!("{smoke}-12")).exits(0);
    sandbox.run(&format!("{smoke}-13")).exits(1).says("PE row 8");
}

#[test]
fn at_its_own_pace_a_request_may_rise_late_but_not_with_its_ready() {
    let valid = "assign write_valid_o = level_q != '0;";
    let late = "logic awake_q;
        always_ff @(negedge clk_i) awake_q <= level_q != '0;
        assign write_valid_o = level_q != '0 && awake_q;";
    let outputs = format!("{COSIM} --check outputs");
    let sandbox = edited("output_fifo.sv", valid, late);
    sandbox.write("layers.csv", "name,m,n,k\na,40,9,3\n");
    sandbox.run(&outputs).exits(0);
    sandbox.edit_rtl("output_fifo.sv", "&& awake_q;", "&& (awake_q && write_ready_i);");
    sandbox.run(&outputs).exits(1).says("output channel: valid fell");
}

#[test]
fn at_its_own_pace_a_valid_that_waits_for_its_ready_hangs() {
    let waits = "logic invited_q;
        always_ff @(posedge clk_i) invited_q <= rst_ni && (write_valid_o ? !write_ready_i : write_ready_i);
        assign write_valid_o = level_q != '0 && invited_q;";
    let sandbox = edited("output_fifo.sv", "assign write_valid_o = level_q != '0;", waits);
    sandbox.write("layers.csv", "name,m,n,k\na,40,9,3\n");
    for check in ["writes", "outputs"] {
        let run = sandbox.run(&format!("{COSIM} --check {check} --traces layers.csv"));
        run.exits(1).says("a valid must not wait for its ready");
    }
}
