//! The exported RTL beside other IP.

use crate::sandbox::{Run, Sandbox};

/// Someone else's macro and module, with names that ours might have.
const OTHER_MACRO: &str = "`define ASSERT(name, rule, clock, reset) \\
    name: assert property (@(posedge clock) disable iff (reset) rule);\n";
const OTHER_FIFO: &str = "module fifo (input logic clk_i, rst_i, valid_i);
    `ASSERT(IsValid, valid_i, clk_i, rst_i)
endmodule\n";

fn lint(sandbox: &Sandbox, arguments: &[&str]) -> Run {
    let verilator = std::env::var("VERILATOR").unwrap_or("verilator".into());
    let mut command = sandbox.program(verilator);
    command.args(["--lint-only", "--assert", "-Wall", "-Wno-MULTITOP"]);
    command.args(arguments.iter().flat_map(|it| it.split(' '))).output().unwrap().into()
}

fn beside_other_ip() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("macro.svh", OTHER_MACRO);
    sandbox.write("ip/fifo.sv", OTHER_FIFO);
    sandbox
}

#[test]
fn two_prefixed_configurations_lint_beside_other_ip_in_either_order() {
    let sandbox = beside_other_ip();
    sandbox.run("rtl a --prefix small --arch tiny.toml").exits(0).says("`small_accelerator_axi`");
    sandbox.run("rtl b --prefix big_").exits(0).says("`big_accelerator`");
    let [a, b] = ["-F a/files.f -F a/axi/files.f", "-F b/files.f -F b/axi/files.f"];
    // A module that nothing instantiates is a top, so both shells and the FIFO are elaborated.
    lint(&sandbox, &["macro.svh", a, b, "ip/fifo.sv"]).exits(0);
    lint(&sandbox, &[b, "macro.svh ip/fifo.sv", a]).exits(0);

    sandbox.run("rtl plain --arch tiny.toml").exits(0);
    lint(&sandbox, &["macro.svh ip/fifo.sv -F plain/files.f"]).exits(1).says("MODDUP");
}

#[test]
fn the_plain_rtl_leaves_another_macro_alone() {
    let sandbox = beside_other_ip();
    sandbox.write("other.sv", OTHER_FIFO.replace("fifo", "other"));
    sandbox.run("rtl rtl --arch tiny.toml").exits(0);
    lint(&sandbox, &["macro.svh -F rtl/files.f other.sv"]).exits(0);
}

#[test]
fn a_prefixed_copy_is_checked_as_any_other() {
    let sandbox = Sandbox::new();
    sandbox.run("rtl rtl --prefix npu").exits(0);
    let cosim = || sandbox.run("cosim one.csv --arch tiny.toml --rtl rtl");
    cosim().exits(0).says("the LRegs that either side could write");
    sandbox.edit("rtl/npu_architecture_pkg.sv", "Lregs = 128", "Lregs = 100");
    sandbox.edit("rtl/npu_accelerator.sv", "input logic rst_ni,", "input logic rst_ni, scan_i,");
    sandbox.edit("rtl/npu_pe.sv", "so_far + term", "so_far - term");
    cosim().exits(1).says("LReg differs").says("lregs 100 by 8").says("tied to 0: scan_i");
}

#[test]
fn every_file_has_the_licence_and_every_source_the_prefix() {
    let sandbox = Sandbox::new();
    sandbox.run("rtl rtl --prefix 9lives").exits(2).says("begin with a letter");
    sandbox.run("rtl rtl --prefix npu").exits(0);
    sandbox.run("export one.csv --out c").exits(0);
    let core = sandbox.read("rtl/npu_pebblesim.core");
    for folder in ["", "axi/"] {
        for name in sandbox.files(&format!("rtl/{folder}")).iter().filter(|it| it.contains('.')) {
            let text = sandbox.read(&format!("rtl/{folder}{name}"));
            assert!(text.contains("SPDX-License-Identifier: MIT"), "{name}");
            if name.contains(".sv") {
                assert!(
                    name.starts_with("npu_") && core.contains(&format!("- {folder}{name}")),
                    "{name}"
                );
            }
        }
    }
    for name in ["pebblesim.c", "pebblesim.h", "pebblesim_registers.h"] {
        assert!(sandbox.read(&format!("c/{name}")).starts_with("/* SPDX-License-Identifier: MIT"));
    }
}
