//! Right RTL with what real designs have must pass, and a run must say what happened to it.

use std::process::Stdio;

use crate::sandbox::{Sandbox, wait_until};

const COSIM: &str = "cosim one.csv --arch tiny.toml --rtl rtl";
const REGRESS: &str = "regress one.csv --arch tiny.toml --rtl rtl";

/// Random cases start from many states, and reset the core in mid-layer.
fn passes_random_cases(sandbox: &Sandbox, options: &str) {
    sandbox.write("list.toml", "architectures = ['tiny.toml']\n[random]\ncases = 40\nseed = 7");
    sandbox
        .run(&format!("regress --list list.toml --rtl rtl {options}"))
        .exits(0)
        .says("40 passed");
}

#[test]
fn an_asynchronous_reset_on_a_stopped_clock_is_seen() {
    let sandbox = Sandbox::new();
    sandbox.add_to_top(
        "logic [15:0] mask_q;
         always_ff @(negedge rst_ni) mask_q <= '0;
         always_ff @(posedge clk_i) if (rst_ni) assert (mask_q == '0);",
    );
    passes_random_cases(&sandbox, "");
}

#[test]
fn a_slow_reset_passes_once_the_map_asks_for_its_cycles() {
    let sandbox = Sandbox::new();
    sandbox.edit_rtl("accelerator.sv", "      .idle_o,", "      .idle_o(is_idle),");
    sandbox.edit_rtl(
        "accelerator.sv",
        "  cycle_e cycle;",
        "cycle_e cycle; logic is_idle; logic [2:0] awake_q;
         always_ff @(posedge clk_i) awake_q <= {awake_q[1:0], rst_ni};
         assign idle_o = is_idle && awake_q[2];
         always_ff @(posedge clk_i) if (start_i) assert (awake_q == '1);",
    );
    sandbox.run(COSIM).exits(1);
    sandbox.edit_rtl("probes.toml", "# reset_cycles = 4", "reset_cycles = 3");
    passes_random_cases(&sandbox, "");
    passes_random_cases(&sandbox, "--check outputs");
    sandbox.edit_rtl("probes.toml", "reset_cycles = 3", "reset_cycles = 0");
    sandbox.run(&format!("{COSIM} --check outputs")).exits(2).says("reset_cycles is 0");
}

#[test]
fn added_inputs_are_tied_and_every_run_says_so() {
    let sandbox = Sandbox::new();
    let ports =
        "input logic [3:0] test_i, input logic mbist_ni, output logic done_o, input logic rst_ni,";
    sandbox.edit_rtl("accelerator.sv", "input logic rst_ni,", ports);
    sandbox.edit_rtl(
        "accelerator.sv",
        "      .start_i,",
        ".start_i(start_i && test_i == '0 && mbist_ni),",
    );
    sandbox.add_to_top("assign done_o = test_i;");
    sandbox.run(COSIM).exits(1).says("tied to 0: test_i, mbist_ni;");
    sandbox.edit_rtl("probes.toml", "# mbist_ni = 1", "mbist_ni = 1");
    for command in [COSIM, COSIM, REGRESS, REGRESS] {
        sandbox.run(command).exits(0).says("tied to 0: test_i;").says("%Warning-WIDTH");
    }
    passes_random_cases(&sandbox, "--check outputs");
    sandbox.edit_rtl("probes.toml", "mbist_ni = 1", "mbist_n = 1");
    sandbox.run(COSIM).exits(3).says("[ties] has `mbist_n`");
}

#[test]
fn delays_includes_and_lregs_in_each_pe_pass_in_lockstep() {
    let sandbox = Sandbox::new();
    sandbox.edit_rtl("pe.sv", "product_q <= ", "product_q <= #`DELAY ");
    sandbox.edit_rtl("pe.sv", "module pe", "`include \"delays.inc\"\nmodule pe");
    sandbox.write("rtl/delays.inc", "`define DELAY 1\n");
    let row = sandbox.read("rtl/pe_row.sv");
    sandbox.write(
        "rtl/pe_row.sv",
        row[..row.find("  logic [PeColumns*SumBits").unwrap()].to_owned()
            + "for (genvar c = 0; c < PeColumns; c++) begin : gen_pe
                 word_t sums_q[Lregs], sum;
                 assign read_data_o[c] = sums_q[address_i];
                 pe u_pe (.clk_i, .frac_bits_i, .input_i(inputs_i[c/GroupColumns]), .weight_i(weights_i[c]),
                          .enable_i(1'b1), .first_i, .psum_i(read_data_o[c]), .psum_o(sum));
                 always_ff @(posedge clk_i) if (columns_t'(c) < write_columns_i) sums_q[address_i] <= sum;
               end
               endmodule\n",
    );
    sandbox.edit_rtl("probes.toml", "u_pes.lregs_q", "u_pes.gen_pe[{column}].sums_q");
    sandbox.run(COSIM).exits(0).says("the LRegs that either side could write");
    passes_random_cases(&sandbox, "--compare-all");
    sandbox
        .run(&format!("{COSIM} --inject lreg:1,1,3,0@90"))
        .exits(1)
        .says("PE row 1, column 1, LReg 3");
}

#[test]
fn what_the_rtl_prints_is_shown_and_its_own_endings_are_named() {
    let sandbox = Sandbox::new();
    sandbox.add_to_top(
        r#"int level = 0;
        initial void'($value$plusargs("level=%d", level));
        always @(posedge clk_i) if (start_i && level == 1) $display("start at level %0d", level);
        always @(posedge clk_i) if (write_valid_o && rst_ni && level == 2) $finish;
        final if (level == 3) $error("the monitor is unhappy"); else $display("goodbye");"#,
    );
    assert!(!sandbox.run(COSIM).exits(0).says("goodbye").stderr.contains("start at"));
    sandbox.run(&format!("{COSIM} --plusarg level=1")).exits(0).says("start at level 1");
    sandbox
        .run(&format!("{REGRESS} --plusarg level=1"))
        .exits(0)
        .says("a on tiny: start at level 1");
    let finished = sandbox.run(&format!("{REGRESS} --plusarg level=2")).exits(1);
    assert!(
        !finished
            .says("the RTL called $finish")
            .says("--plusarg 'level=2'")
            .stdout
            .contains("assertion")
    );
    sandbox.run(&format!("{COSIM} --plusarg level=3")).exits(1).says("the monitor is unhappy");
}

#[test]
fn a_missing_probe_or_table_is_one_error_under_regress() {
    for (edit, text) in [
        (("probes.toml", "lregs_q", "sums_q"), "for the probe `lregs`"),
        (
            ("pe.sv", "endmodule", "logic rom[2]; initial $readmemb(\"no.bin\", rom); endmodule"),
            "reads `no.bin`",
        ),
    ] {
        let sandbox = Sandbox::new();
        sandbox.edit_rtl(edit.0, edit.1, edit.2);
        sandbox.run(COSIM).exits(3).says(text);
        let run = sandbox.run("regress --list smoke --arch tiny.toml --rtl rtl").exits(3);
        assert_eq!(
            (run.stderr.matches(text).count(), run.stdout.as_str()),
            (1, ""),
            "{}",
            run.stderr
        );
    }
}

#[test]
fn saving_a_file_during_a_regression_does_not_crash_it() {
    let sandbox = Sandbox::new();
    // The time makes this RTL new to the cache.
    let unique = format!("// {:?}\nmodule pe", std::time::SystemTime::now());
    sandbox.edit_rtl("pe.sv", "module pe", &unique);
    sandbox.write(
        "other.toml",
        sandbox
            .read("tiny.toml")
            .replace("\"tiny\"", "\"other\"")
            .replace("lregs = 8", "lregs = 6"),
    );
    let log = std::fs::File::create(sandbox.path("log")).unwrap();
    let mut command = sandbox.command(&format!("{REGRESS} --arch other.toml"));
    let running = command.stdout(Stdio::piped()).stderr(log).spawn().unwrap();
    wait_until(|| sandbox.read("log").contains("building the RTL"));
    sandbox.edit_rtl("pe.sv", "module pe", "// saved\nmodule pe");
    crate::sandbox::Run::from(running.wait_with_output().unwrap()).exits(0).says("2 passed");
    // The saved results are those of the RTL as it now is.
    sandbox.run(&format!("{REGRESS} --arch other.toml")).exits(0).says("reusing 2 of 2");
}
