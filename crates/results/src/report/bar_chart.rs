//! Stacked horizontal bars, which stay readable however many rows there are.

use super::html::{COLOURS, MISSING, escape, figure, number, svg};
use crate::metrics::ratio;

const WIDTH: f64 = 1040.0;
const CHARACTER_WIDTH: f64 = 7.5;
const MAX_LABEL_CHARACTERS: usize = 28;
const VALUE_WIDTH: f64 = 58.0;
const ROW_HEIGHT: f64 = 22.0;

/// More panels than this go into a further drawing below.
const MAX_PANELS: usize = 6;

#[derive(Clone, Default)]
pub(super) struct Bar {
    /// A value for each of the chart's parts, or none if the bar has no figure.
    pub parts: Vec<f64>,
    pub bound: Option<f64>,
}

impl Bar {
    pub fn new(parts: impl IntoIterator<Item = f64>, bound: Option<f64>) -> Self {
        Self { parts: parts.into_iter().collect(), bound }
    }

    fn total(&self) -> f64 {
        self.parts.iter().sum()
    }
}

struct BarChart<'a> {
    caption: &'a str,
    parts: &'a [&'a str],
    panels: &'a [String],
    rows: Vec<(String, Vec<Bar>)>,
}

/// Draws labelled rows, each with a bar in every panel. All bars share one scale. `panels` has the
/// titles, and a single panel needs none.
pub(super) fn bar_chart(
    caption: &str,
    parts: &[&str],
    panels: &[String],
    rows: Vec<(String, Vec<Bar>)>,
) -> String {
    let chart = BarChart { caption, parts, panels, rows };
    let count = panels.len().max(1);
    let across = count.div_ceil(count.div_ceil(MAX_PANELS));
    let drawings = (0..count).step_by(across).map(|first| chart.drawing(first, across));
    figure(caption, &(chart.legend() + &drawings.collect::<String>()))
}

impl BarChart<'_> {
    fn bars(&self) -> impl Iterator<Item = &Bar> {
        self.rows.iter().flat_map(|(_, bars)| bars)
    }

    fn legend(&self) -> String {
        let mut keys = String::new();
        for (index, (name, colour)) in self.parts.iter().zip(COLOURS).enumerate() {
            let drawn = self.bars().any(|bar| bar.parts.get(index).is_some_and(|&part| part > 0.0));
            if drawn && self.parts.len() > 1 {
                keys += &format!("<span><i style=\"background:{colour}\"></i>{name}</span>");
            }
        }
        if self.bars().any(|bar| bar.bound.is_some()) {
            keys += "<span><i class=\"tick\"></i>Lower bound</span>";
        }
        format!("<div class=\"legend\">{keys}</div>\n")
    }

    fn drawing(&self, first_panel: usize, panels: usize) -> String {
        let longest = self.rows.iter().map(|(label, _)| label.chars().count()).max().unwrap_or(0);
        let left = longest.min(MAX_LABEL_CHARACTERS) as f64 * CHARACTER_WIDTH + 24.0;
        let panel_width = (WIDTH - left) / panels as f64;
        let largest = self.bars().map(|bar| bar.total().max(bar.bound.unwrap_or(0.0)));
        let scale = ratio(panel_width - VALUE_WIDTH, largest.fold(0.0, f64::max));
        let origin = |panel: usize| left + panel as f64 * panel_width;

        let mut markup = String::new();
        for (panel, title) in self.panels.iter().skip(first_panel).take(panels).enumerate() {
            markup += &format!(
                "<text class=\"panel\" x=\"{:.1}\" y=\"15\">{}</text>",
                origin(panel),
                fitted(title, (panel_width / CHARACTER_WIDTH) as usize - 1)
            );
        }
        let mut top = if self.panels.is_empty() { 0.0 } else { ROW_HEIGHT };
        for (index, (label, bars)) in self.rows.iter().enumerate() {
            markup += &format!("<g transform=\"translate(0 {top})\">");
            if index.is_multiple_of(2) {
                markup +=
                    &format!("<rect class=\"stripe\" width=\"{WIDTH}\" height=\"{ROW_HEIGHT}\"/>");
            }
            markup +=
                &format!("<text x=\"8\" y=\"15\">{}</text>", fitted(label, MAX_LABEL_CHARACTERS));
            for (panel, bar) in bars.iter().skip(first_panel).take(panels).enumerate() {
                markup += &self.bar(bar, origin(panel), scale);
            }
            markup += "</g>\n";
            top += ROW_HEIGHT;
        }
        svg(self.caption, WIDTH, top + 4.0, &markup)
    }

    fn bar(&self, bar: &Bar, origin: f64, scale: f64) -> String {
        let (mut markup, mut end) = (String::new(), origin);
        let parts = bar.parts.iter().zip(self.parts).zip(COLOURS);
        for ((&value, name), colour) in parts.filter(|((value, _), _)| **value > 0.0) {
            markup += &format!(
                "<rect x=\"{end:.1}\" y=\"4\" width=\"{:.1}\" height=\"14\" fill=\"{colour}\">\
                 <title>{name}: {}</title></rect>",
                value * scale,
                number(value)
            );
            end += value * scale;
        }
        if let Some(bound) = bar.bound {
            let x = origin + bound * scale;
            markup += &format!(
                "<rect x=\"{:.1}\" y=\"1\" width=\"1.5\" height=\"20\">\
                 <title>Lower bound: {}</title></rect>",
                x - 0.75,
                number(bound)
            );
            end = end.max(x);
        }
        let total = if bar.parts.is_empty() { MISSING.to_owned() } else { number(bar.total()) };
        markup + &format!("<text class=\"muted\" x=\"{:.1}\" y=\"15\">{total}</text>", end + 5.0)
    }
}

/// Escaped text that loses its middle if it is too long, since layer names differ at their ends.
fn fitted(text: &str, limit: usize) -> String {
    let length = text.chars().count();
    if length <= limit {
        return escape(text);
    }
    let head: String = text.chars().take(limit / 3).collect();
    let tail: String = text.chars().skip(length - (limit - limit / 3 - 1)).collect();
    format!("{}…{}<title>{}</title>", escape(&head), escape(&tail), escape(text))
}
