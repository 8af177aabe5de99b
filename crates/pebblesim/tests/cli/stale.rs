//! No change to anything that a build or a run reads may leave an old PASS standing.

use crate::sandbox::{Run, Sandbox};

const REGRESS: &str = "regress one.csv --arch tiny.toml --rtl rtl --quick-build --fail-fast";

/// RTL that adds a number from each kind of file, inside and outside its folder, to every product.
/// All are 0 at first.
fn rtl_of_many_files() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.edit_rtl("pe.sv", "+ rounding;", "+ rounding + (extra << 12);");
    sandbox.edit_rtl(
        "pe.sv",
        "  sum_t so_far, term, sum;",
        r#"sum_t so_far, term, sum;
        `include "inside.h"
        `include "outside.svh"
        `include "chosen.svh"
        logic [31:0] near[1], far[1], found, listed, deep, extra;
        int scanned, file;
        initial begin
          $readmemh("near.hex", near);
          $readmemh({"far", ".hex"}, far);
          file = $fopen("scanned.txt", "r");
          void'($fscanf(file, "%d", scanned));
          $fclose(file);
        end
        found u_found (found);
        listed u_listed (listed);
        deep u_deep (deep);
        assign extra = `INSIDE + `OUTSIDE + `NESTED + `CHOSEN + near[0] + far[0] + scanned + found + listed + deep;"#,
    );
    let module =
        |name: &str| format!("module {name} (output logic [31:0] o); assign o = 0; endmodule\n");
    for (name, text) in [
        ("rtl/inside.h", "`define INSIDE 0\n".into()),
        ("include/outside.svh", "`define OUTSIDE 0\n".into()),
        (
            "common/nested.f",
            "+define+NESTED=0\n+incdir+../choice${EXTRA}\n-y ../library\nlisted.sv\n".into(),
        ),
        ("choice0/chosen.svh", "`define CHOSEN 0\n".into()),
        ("choice1/chosen.svh", "`define CHOSEN 1\n".into()),
        ("common/listed.sv", module("listed")),
        ("library/found.sv", module("found")),
        ("rtl/a/b/c/d/e/deep.v", module("deep")),
        ("rtl/near.hex", "0\n".into()),
        ("common/far.hex", "0\n".into()),
        ("scanned.txt", "0\n".into()),
    ] {
        sandbox.write(name, text);
    }
    sandbox.shell("mv rtl/pe.sv rtl/architecture_pkg.sv common").exits(0);
    sandbox.edit_rtl(
        "files.f",
        "architecture_pkg.sv",
        "$COMMON/architecture_pkg.sv\n+incdir+../include\n-F ../common/nested.f",
    );
    sandbox.edit_rtl("files.f", "\npe.sv", "\na/b/c/d/e/deep.v\n$(COMMON)/pe.sv");
    sandbox
}

fn regress(sandbox: &Sandbox, extra: &str) -> Run {
    let mut command = sandbox.command(REGRESS);
    command.env("COMMON", sandbox.path("common")).env("EXTRA", extra).output().unwrap().into()
}

#[test]
fn each_kind_of_file_is_in_the_key() {
    let sandbox = rtl_of_many_files();
    regress(&sandbox, "0").exits(0);
    for (name, from, to) in [
        ("common/pe.sv", "so_far + term", "so_far - term"),
        ("rtl/counters.sv", "counts_q[index] +", "counts_q[index] -"),
        ("rtl/inside.h", "0", "1"),
        ("include/outside.svh", "0", "1"),
        ("common/nested.f", "NESTED=0", "NESTED=1"),
        ("common/listed.sv", "= 0", "= 1"),
        ("library/found.sv", "= 0", "= 1"),
        ("rtl/a/b/c/d/e/deep.v", "= 0", "= 1"),
        ("rtl/near.hex", "0", "1"),
        ("common/far.hex", "0", "1"),
        ("scanned.txt", "0", "1"),
        ("rtl/probes.toml", "igbuf_level = \"igbuf_level", "igbuf_level = \"wgbuf_level"),
    ] {
        regress(&sandbox, "0").exits(0).says("reusing 1 of 1");
        let right = sandbox.read(name);
        sandbox.edit(name, from, to);
        regress(&sandbox, "0").exits(1).says("mismatch");
        sandbox.write(name, right);
    }
    regress(&sandbox, "1").exits(1).says("mismatch");
    // A new file can hide one that was found later in the search.
    for (name, text) in [("rtl/outside.svh", "`define OUTSIDE 1\n"), ("near.hex", "1\n")] {
        sandbox.write(name, text);
        regress(&sandbox, "0").exits(1).says("mismatch");
        std::fs::remove_file(sandbox.path(name)).unwrap();
    }
    sandbox.write("common/pe.sv", "rubbish");
    regress(&sandbox, "0").exits(3).says("syntax error");
}

#[test]
fn c_code_and_its_headers_are_never_stale() {
    let sandbox = Sandbox::new();
    sandbox.add_to_top(
        r#"import "DPI-C" function int complaints();
        always @(posedge clk_i) if (start_i) assert (complaints() == 0);"#,
    );
    sandbox.edit_rtl("files.f", "accelerator.sv", "accelerator.sv\n../c/monitor.cpp");
    sandbox.write("c/count.h", "#define COUNT 0\n");
    sandbox.write(
        "c/monitor.cpp",
        "#include <cstdio>\n#include \"count.h\"\nextern \"C\" int complaints() { printf(\"no newline \"); fflush(stdout); return COUNT; }\n",
    );
    sandbox.run(REGRESS).exits(0).says("no newline");
    let cosim = sandbox.run("cosim one.csv --arch tiny.toml --rtl rtl --json").exits(0);
    assert_eq!(cosim.says("no newline").json()["layers"][0]["name"], "a");
    sandbox.edit("c/count.h", "0", "1");
    sandbox.run(REGRESS).exits(1).says("assertion failed");
    sandbox.edit("c/monitor.cpp", "int complaints", "int other");
    sandbox.run(REGRESS).exits(3).says("undefined reference to `complaints'");
}

#[test]
fn shards_that_read_different_tables_do_not_merge() {
    let sandbox = Sandbox::new();
    sandbox.add_to_top(r#"logic [7:0] rom[1]; initial $readmemh("table.hex", rom);"#);
    for (table, out) in [("1", "a"), ("2", "b")] {
        sandbox.write("rtl/table.hex", table);
        sandbox.run(&format!("{REGRESS} --out {out}")).exits(0);
    }
    sandbox.run("merge a/results.json b/results.json").exits(2).says("another `table.hex`");
}
