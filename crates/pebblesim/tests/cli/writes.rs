//! `--check writes`, on RTL with one more pipeline stage in its PEs.

use crate::sandbox::{HEADER, Sandbox};

const COSIM: &str = "cosim one.csv --arch tiny.toml --rtl rtl";
const WRITES: &str = "cosim one.csv --arch tiny.toml --rtl rtl --check writes";

/// One build holds every bug, and a plusarg turns each on.
fn retimed() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("one.csv", format!("{HEADER}a,14,14,3,3,12,8,1,0\n"));
    sandbox.edit_rtl("pe.sv", "product_t product_q,", "product_t early_q, product_q,");
    sandbox.edit_rtl("pe.sv", "product_q <= ", "product_q <= early_q; early_q <= ");
    let array = |from, to| sandbox.edit("rtl/pe_array.sv", from, to);
    array("mac_t multiply_q,", "mac_t multiply_q, scale_q,");
    array(
        "rst_ni ? multiply_q : '0;",
        "rst_ni ? scale_q : '0; scale_q <= rst_ni ? multiply_q : '0;",
    );
    array(
        "operands_valid_o = multiply_q.valid",
        "operands_valid_o = multiply_q.valid || scale_q.valid",
    );
    sandbox.edit(
        "rtl/pe_row.sv",
        "if (write_columns_i != '0) lregs_q[address_i] <= write_data;",
        r#"if (write_columns_i != '0) begin
            automatic bit is_due = $time >= 2 * 9000 && address_i == 2;
            if (is_due && $test$plusargs("value")) lregs_q[address_i] <= write_data ^ 'h30000;
            else if (is_due && $test$plusargs("stray")) lregs_q[address_i + 3] <= write_data;
            else if (!is_due || !$test$plusargs("missing")) lregs_q[address_i] <= write_data;
        end"#,
    );
    array("rst_ni && multiply_q.valid", "rst_ni && scale_q.valid");
    array("(multiply_q.columns)", r#"(scale_q.columns) + count_t'($test$plusargs("count"))"#);
    array(
        "Row < active_rows_i ?",
        r#"Row < active_rows_i && !(row == 1 && $test$plusargs("dead")) ?"#,
    );
    sandbox
}

#[test]
fn retimed_rtl_passes_whole_in_pieces_and_in_a_regression() {
    let sandbox = retimed();
    sandbox.run(COSIM).exits(1).says("may be only timing").says("--check writes");
    sandbox.run(WRITES).exits(0).says("LReg writes against the model's").says("cycles stepped");
    for options in ["", "--pieces 3", "--compare-all --dram ddr3-800 --dram-jitter"] {
        let results = sandbox.run(&format!("{WRITES} {options} --json")).exits(0).json();
        let total = &results["total"];
        assert_eq!(results["check"], "writes");
        assert_eq!(total["compared"]["cycles"], total["rtl_cycles"]);
        assert!(total["compared"]["lreg_words"].as_u64() >= total["macs"].as_u64());
    }
    let list = "architectures = ['tiny.toml']\ncheck = 'writes'\n[random]\ncases = 200\nseed = 5";
    sandbox.write("list.toml", list);
    sandbox
        .run("regress --list list.toml --rtl rtl")
        .exits(0)
        .says("200 jobs were checked by their LReg writes");
}

#[test]
fn a_wrong_write_is_named_with_its_operands_and_replayed() {
    let sandbox = retimed();
    let found = sandbox.mismatch(&format!("{WRITES} --plusarg value"));
    let report = found["report"].as_str().unwrap();
    assert!(report.contains("PE row 0, column 1, LReg 2 = output"), "{report}");
    assert!(report.contains("the model agrees, the RTL is wrong"), "{report}");
    assert!(!report.contains("did not fail alike") && report.contains("mismatch.fst"), "{report}");

    // The last two writes of that LReg differ by the product of the operands.
    let trace = sandbox.rows("traces/a-tiny/mismatch.csv");
    let [last, before] = [0, 1].map(|back| {
        trace.iter().rev().filter(|row| row["written_address"] == "2").nth(back).unwrap()
    });
    let [input, weight, sum] = ["input", "weight", "psum"]
        .map(|name| last[&format!("pe_0_1_{name}")].parse::<i32>().unwrap());
    assert_ne!(input * weight, 0);
    assert_eq!(sum, before["pe_0_1_psum"].parse::<i32>().unwrap() + ((input * weight + 128) >> 8));
    assert_eq!(last["rtl_pe_0_1_psum"], (sum ^ 3).to_string());
    assert!(
        report.contains(&format!("input {:#06x}   weight {:#06x}", input as u16, weight as u16)),
        "{report}"
    );
    assert!(before["cycle"].parse::<u64>().unwrap() < 9000, "an earlier write was wrong too");
    assert_eq!(last["cycle"], found["cycle"].to_string());
    sandbox.run("trace diff traces/a-tiny/mismatch.csv").exits(1).says("pe_0_1_psum");
}

#[test]
fn each_other_check_of_the_writes_can_fail() {
    let sandbox = retimed();
    let fails = |options: &str| sandbox.run(&format!("{WRITES} {options}")).exits(1);
    fails("--plusarg missing").says("LReg 2").says("the RTL went on to LReg 3 without this write");
    fails("--plusarg stray").says("LReg 5").says("is not the model's next write in this row");
    fails("--plusarg dead")
        .says("PE row 1, column 0, LReg 0")
        .says("the RTL never made this write");
    fails("--plusarg count").says("counter differs").says("lreg_writes");
    let run = fails("--inject lreg:1,0,2,9@17000 -v")
        .says("mismatch at cycle 17000")
        .says("PE row 1, column 0, LReg 2");
    assert!(!run.says("replaying from cycle").stderr.contains("from cycle 0"));
    // Among these are the LRegs that the model writes next, and next but one.
    for address in 0..8 {
        fails(&format!("--inject lreg:1,1,{address},9@3000 --traces one.csv"))
            .says(&format!("PE row 1, column 1, LReg {address}"))
            .says("(1 of 2 words differs)");
    }
    sandbox.run(&format!("{WRITES} --tolerance 1")).exits(2).says("needs --check outputs");
    sandbox.run(&format!("{WRITES} --trace t.csv")).exits(2).says("--trace needs --check cycles");
}
