//! Each layer's speed under the roofs of the array and the DRAM, and what holds it below them.

use pebblesim_mapper::Limit;

use super::contents::{Report, Subject};
use super::html::{COLOURS, escape, folded, note, number, table};
use super::log_axes::{Axes, RIGHT, TOP};
use crate::MeasuredLayer;

/// One layer.
struct Dot<'a> {
    name: &'a str,
    limit: Limit,
    macs_per_byte: f64,
    /// Both are in billions a second.
    macs: f64,
    bytes: f64,
}

impl<'a> Dot<'a> {
    fn of(run: &'a MeasuredLayer) -> Self {
        let nanoseconds = run.cycles() as f64 * run.clock.period_ns();
        let macs = run.layer.macs() as f64;
        Self {
            name: &run.layer.name,
            limit: run.prediction.limit,
            macs_per_byte: macs / run.dram_bytes as f64,
            macs: macs / nanoseconds,
            bytes: run.dram_bytes as f64 / nanoseconds,
        }
    }
}

pub(super) fn section(report: &Report) -> String {
    let mut markup = note(
        "No layer can lie above the roof: its slope is the DRAM's peak bandwidth, and its flat part \
         is every PE busy in every cycle. A dot's colour is what its layer spends most cycles on, \
         by the mapper's model.",
    );
    for (index, subject) in report.subjects.iter().enumerate() {
        let dots: Vec<_> = subject.runs.iter().map(Dot::of).collect();
        let title = format!("Roofline of {}", subject.name());
        let rows = dots.iter().map(|dot| {
            let figures = [dot.macs_per_byte, dot.macs, dot.bytes].map(number);
            (dot.name.to_owned(), [&figures[..], &[dot.limit.name().into()]].concat())
        });
        let header = ["Layer", "MACs a byte", "GMAC/s", "GB/s", "Limit"];
        let both = chart(&title, report, subject, &dots) + &table("", &header, rows);
        markup += &if index == 0 { both } else { folded(&title, &both) };
    }
    markup
}

fn chart(title: &str, report: &Report, subject: &Subject, dots: &[Dot]) -> String {
    let peak = subject.architecture.pes() as f64 / report.clock().period_ns();
    let gbps = report.input.dram_gbps;
    let ridge = peak / gbps;
    let intensities = dots.iter().map(|dot| dot.macs_per_byte);
    let least = intensities.clone().fold(ridge, f64::min) / 2.0;
    let most = intensities.fold(ridge, f64::max) * 2.0;
    let roof = [(least, least * gbps), (ridge, peak), (most, peak)];
    let axes = Axes::around(dots.iter().map(|dot| (dot.macs_per_byte, dot.macs)).chain(roof));

    let mut markup = axes.grid(["MACs for each DRAM byte", "GMAC/s"], axes.round_x_ticks());
    let corners = roof.map(|corner| axes.at(corner)).map(|(x, y)| format!("{x:.1},{y:.1}"));
    markup += &format!(
        "<polyline points=\"{}\" fill=\"none\" stroke=\"{}\" stroke-width=\"2\"/>\n",
        corners.join(" "),
        COLOURS[6]
    );
    for dot in dots {
        let (x, y) = axes.at((dot.macs_per_byte, dot.macs));
        markup += &format!(
            "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"5\" opacity=\"0.8\" fill=\"{}\">\
             <title>{}: {} GMAC/s, {} GB/s, limit: {}</title></circle>\n",
            COLOURS[dot.limit as usize],
            escape(dot.name),
            number(dot.macs),
            number(dot.bytes),
            dot.limit.name()
        );
    }
    for limit in Limit::ALL {
        markup += &format!(
            "<text class=\"panel\" x=\"{}\" y=\"{}\" fill=\"{}\">● {}</text>\n",
            RIGHT + 20.0,
            TOP + 18.0 * (1 + limit as usize) as f64,
            COLOURS[limit as usize],
            limit.name()
        );
    }
    Axes::figure(title, &markup)
}
