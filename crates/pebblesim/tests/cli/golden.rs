//! The traces in `traces/golden/`. `make golden` refreshes them.

use std::fs;

use crate::sandbox::{Sandbox, repository};

#[test]
fn golden_traces_are_unchanged() {
    let (sandbox, golden) = (Sandbox::new(), repository().join("traces/golden"));
    fs::copy(golden.join("layers.csv"), sandbox.path("layers.csv")).unwrap();
    for (file, options) in [
        ("padded.csv", "cosim --layer padded --trace-pe 1,1 --trace"),
        ("grouped.csv", "sim --layer grouped --trace"),
        ("grouped-timeline.json", "sim --layer grouped --timeline"),
        ("grouped-dramsim3.txt", "sim --layer grouped --dramsim3"),
    ] {
        sandbox
            .run(&format!("{options} {file} layers.csv --arch tiny.toml --dram-latency 4"))
            .exits(0);
        if std::env::var_os("REFRESH_GOLDEN").is_some() {
            fs::copy(sandbox.path(file), golden.join(file)).unwrap();
        }
        assert!(
            sandbox.read(file) == fs::read_to_string(golden.join(file)).unwrap(),
            "{file} differs; if that is intended, run `make golden`"
        );
    }
}
