//! Traffic and utilisation of the GBufs and registers.

use pebblesim_spec::Counter::{
    DramInputReads, DramWeightReads, GregInputWrites, GregWeightWrites, IgbufReads, IgbufWrites,
    LregWrites, WgbufReads, WgbufWrites,
};

use super::bar_chart::{Bar, bar_chart};
use super::contents::{Report, Subject};
use super::html::{note, number, table, times};

const GBUF_PORTS: [&str; 4] = ["IGBuf reads", "IGBuf writes", "WGBuf reads", "WGBuf writes"];

pub(super) fn gbuf(report: &Report) -> String {
    let unit = report.unit();
    let ports = [IgbufReads, IgbufWrites, WgbufReads, WgbufWrites];
    let caption = format!("GBuf traffic ({})", unit.name);
    let charts = report.whole_and_by_layer(&caption, &GBUF_PORTS, |counters, metrics| {
        let traffic = ports.map(|port| unit.of(counters[port] as f64));
        Bar::new(traffic, Some(unit.of(metrics.bounds.gbuf_words)))
    });
    let ratios = report.rows(|subject| {
        let mut cells = Vec::new();
        for (source, ports) in [DramInputReads, DramWeightReads].into_iter().zip(ports.chunks(2)) {
            let fetched = subject.counters[source] as f64;
            cells.push(number(unit.of(fetched)));
            cells.extend(ports.iter().map(|&port| {
                let words = subject.counters[port] as f64;
                format!("{} ({})", number(unit.of(words)), times(words, fetched))
            }));
        }
        cells
    });
    let [a, b, c, d] = GBUF_PORTS;
    let header = ["Architecture", "DRAM input reads", a, b, "DRAM weight reads", c, d];
    note(
        "At best, each word from DRAM is written to a GBuf once and read once. Inputs are read \
         again where the windows of neighbouring blocks overlap. Outputs never enter a GBuf.",
    ) + &charts
        + &table(&format!("GBuf traffic against DRAM reads ({})", unit.name), &header, ratios)
}

pub(super) fn registers(report: &Report) -> String {
    let parts = ["LRegs", "GReg segments (inputs)", "GReg rows (weights)"];
    note("Each MAC needs one LReg write. Every copy of a GReg is counted.")
        + &report.whole_and_by_layer("Register writes per MAC", &parts, |counters, metrics| {
            let writes = [LregWrites, GregInputWrites, GregWeightWrites];
            Bar::new(writes.map(|kind| counters[kind] as f64 / metrics.macs as f64), Some(1.0))
        })
}

pub(super) fn utilisation(report: &Report) -> String {
    let rows = report.rows(|Subject { metrics, .. }| {
        let fractions = [
            metrics.pe_utilisation,
            metrics.lreg_utilisation,
            metrics.greg_utilisation,
            metrics.gbuf_utilisation,
            metrics.memory_utilisation,
        ];
        fractions.map(|used| Bar::new([100.0 * used], None)).to_vec()
    });
    let panels = ["PEs", "LRegs", "GRegs", "GBufs", "All memory"].map(String::from);
    note("Averages over compute cycles. Room that holds only prefetched data counts as unused.")
        + &bar_chart("Utilisation (%)", &["In use"], &panels, rows)
        + &report.by_layer("PE utilisation (%)", &["In use"], |_, metrics| {
            Bar::new([100.0 * metrics.pe_utilisation], None)
        })
}
