//! The page of a whole network's run: the error and the time of each layer.

use pebblesim_spec::{Clock, Counter};

use super::bar_chart::{Bar, bar_chart};
use super::coverage;
use super::html::{self, note, number, table};
use crate::{LayerResult, Results};

impl Results {
    /// The page, under the lines of a summary. It has no scripts, and loads nothing.
    pub fn accuracy_html(&self, summary: &[String]) -> String {
        let chart = |caption, parts: &[&str], values: &dyn Fn(&LayerResult) -> Vec<f64>| {
            let row = |it: &LayerResult| (it.layer.name.clone(), vec![Bar::new(values(it), None)]);
            bar_chart(caption, parts, &[], self.layers.iter().map(row).collect())
        };
        let snr_db = |result: &LayerResult| result.snr_db.unwrap_or_default();
        let error = chart(
            "Signal-to-noise ratio against float (dB), with the error of earlier layers; longer is better",
            &["dB"],
            &|result| vec![snr_db(result)],
        );
        let clock = Clock::from_mhz(self.clock_mhz);
        let time = chart("Time of one turn (µs)", &["Computing", "Waiting"], &|result| {
            let busy = result.figures.counters[Counter::ComputeCycles];
            let waiting = result.figures.counters[Counter::Cycles].saturating_sub(busy);
            [busy, waiting].map(|cycles| 1e3 * clock.milliseconds(cycles)).into()
        });
        let rows = self.layers.iter().map(|result| {
            let counts = [result.figures.clipped_outputs, result.figures.cycles];
            let [clipped, cycles] = counts.map(|count| count.unwrap_or(0).to_string());
            (result.layer.name.clone(), vec![number(snr_db(result)), clipped, cycles])
        });
        let layers = table("Layers", &["Layer", "SNR (dB)", "Clipped outputs", "Cycles"], rows);
        let notes: String = summary.iter().map(|line| note(line)).collect();
        let summary = notes + &coverage::not_run(&self.not_run);
        let sections =
            [("Summary", summary), ("Error", error), ("Time", time), ("Figures", layers)].map(
                |(title, content)| format!("<section>\n<h2>{title}</h2>\n{content}</section>\n"),
            );
        html::page(&self.workload, &sections.concat())
    }
}
