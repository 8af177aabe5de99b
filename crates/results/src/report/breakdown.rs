//! One measure charted for each architecture, and for each layer on it.

use std::slice;

use pebblesim_spec::Counters;

use super::bar_chart::{Bar, bar_chart};
use super::contents::Report;
use super::html::folded;
use crate::Metrics;

impl Report<'_> {
    pub(super) fn whole_and_by_layer(
        &self,
        caption: &str,
        parts: &[&str],
        bar: impl Fn(&Counters, &Metrics) -> Bar,
    ) -> String {
        let rows = self.rows(|of| vec![bar(&of.counters, &of.metrics)]);
        bar_chart(caption, parts, &[], rows) + &self.by_layer(caption, parts, bar)
    }

    /// A folded chart with a panel for each architecture. A workload of one layer needs none.
    pub(super) fn by_layer(
        &self,
        caption: &str,
        parts: &[&str],
        bar: impl Fn(&Counters, &Metrics) -> Bar,
    ) -> String {
        if self.layer_runs().len() == 1 {
            return String::new();
        }
        let table = &self.input.energy_table;
        let rows = self.layer_runs().iter().enumerate().map(|(index, run)| {
            let bars = self.each(|subject| {
                subject.runs.get(index).map_or_else(Bar::default, |run| {
                    let metrics = Metrics::of(subject.architecture, table, slice::from_ref(run));
                    bar(&run.counters, &metrics)
                })
            });
            (run.layer.name.clone(), bars)
        });
        let panels = self.each(|subject| subject.name());
        folded("By layer", &bar_chart(caption, parts, &panels, rows.collect()))
    }
}
