//! The page of a whole network's run: the error and the time of each layer.

use pebblesim_spec::{Clock, Counter, Counters};
use pebblesim_workload::NotRun;

use super::bar_chart::{Bar, bar_chart};
use super::coverage;
use super::html::{self, note, number, table};

#[derive(Debug, Clone, PartialEq)]
struct Row {
    name: String,
    counters: Counters,
    snr_db: f64,
    clipped_outputs: u64,
}

/// What [`accuracy_report`] shows.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct AccuracyPage {
    /// The network's name.
    pub network: String,
    /// The summary, a line each.
    pub notes: Vec<String>,
    /// The nodes whose MACs stayed on the host.
    pub not_run: Vec<NotRun>,
    #[doc(hidden)]
    pub clock: Clock,
    layers: Vec<Row>,
}

impl AccuracyPage {
    /// Adds the next layer.
    pub fn add_layer(&mut self, name: &str, counters: Counters, snr_db: f64, clipped_outputs: u64) {
        self.layers.push(Row { name: name.into(), counters, snr_db, clipped_outputs });
    }

    fn chart(&self, caption: &str, parts: &[&str], values: impl Fn(&Row) -> Vec<f64>) -> String {
        let row = |row: &Row| (row.name.clone(), vec![Bar::new(values(row), None)]);
        bar_chart(caption, parts, &[], self.layers.iter().map(row).collect())
    }
}

/// The page. It has no scripts, and loads nothing.
pub fn accuracy_report(page: &AccuracyPage) -> String {
    let notes: String = page.notes.iter().map(|line| note(line)).collect();
    let error = page.chart(
        "Signal-to-noise ratio against float (dB), with the error of earlier layers; longer is better",
        &["dB"],
        |row| vec![row.snr_db],
    );
    let time = page.chart("Time of one turn (µs)", &["Computing", "Waiting"], |row| {
        let busy = row.counters[Counter::ComputeCycles];
        let waiting = row.counters[Counter::Cycles].saturating_sub(busy);
        [busy, waiting].map(|cycles| 1e3 * page.clock.milliseconds(cycles)).into()
    });
    let rows = page.layers.iter().map(|row| {
        let cycles = row.counters[Counter::Cycles].to_string();
        (row.name.clone(), vec![number(row.snr_db), row.clipped_outputs.to_string(), cycles])
    });
    let layers = table("Layers", &["Layer", "SNR (dB)", "Clipped outputs", "Cycles"], rows);
    let summary = notes + &coverage::not_run(&page.not_run);
    let sections = [("Summary", summary), ("Error", error), ("Time", time), ("Figures", layers)]
        .map(|(title, content)| format!("<section>\n<h2>{title}</h2>\n{content}</section>\n"));
    html::page(&page.network, &sections.concat())
}
