//! Lines on logarithmic axes, each named at the right-hand edge.

use super::html::number;
use super::log_axes::{Axes, RIGHT, TOP};

const LABEL_HEIGHT: f64 = 15.0;

pub(super) struct Line {
    pub name: &'static str,
    pub colour: &'static str,
    /// SVG attributes of the stroke.
    pub stroke: &'static str,
    /// Positive coordinates, in rising order of x.
    pub points: Vec<(f64, f64)>,
}

/// Draws the lines, with a grid line at each point of the first. Titles are x, then y.
pub(super) fn line_chart(caption: &str, titles: [&str; 2], lines: &[Line]) -> String {
    let points = lines.iter().flat_map(|line| &line.points);
    let axes = Axes::around(points.copied());
    let sizes = lines.iter().take(1).flat_map(|line| &line.points).map(|point| point.0);
    let mut markup = axes.grid(titles, sizes);
    // The first lines matter most, so they go on top.
    for line in lines.iter().rev() {
        markup += &trace(line, &axes);
    }
    markup += &labels(lines, &axes);
    Axes::figure(caption, &markup)
}

fn trace(line: &Line, axes: &Axes) -> String {
    let Line { name, colour, stroke, points } = line;
    let (mut corners, mut dots) = (String::new(), String::new());
    for &(size, value) in points {
        let (x, y) = axes.at((size, value));
        corners += &format!("{x:.1},{y:.1} ");
        dots += &format!(
            "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"2.5\" fill=\"{colour}\">\
             <title>{name} at {size}: {}</title></circle>",
            number(value)
        );
    }
    format!("<polyline points=\"{corners}\" fill=\"none\" stroke=\"{colour}\" {stroke}/>{dots}\n")
}

/// Names in the order that the lines end, pushed apart so that none overlap.
fn labels(lines: &[Line], axes: &Axes) -> String {
    let mut ends: Vec<_> =
        lines.iter().filter_map(|line| Some((line, line.points.last()?))).collect();
    ends.sort_by(|(_, one), (_, other)| one.1.total_cmp(&other.1));
    let (mut markup, mut below) = (String::new(), f64::INFINITY);
    for (index, (Line { name, colour, .. }, end)) in ends.iter().enumerate() {
        let (end_x, end_y) = axes.at(**end);
        let highest = TOP + (ends.len() - 1 - index) as f64 * LABEL_HEIGHT;
        let y = end_y.min(below - LABEL_HEIGHT).max(highest);
        markup += &format!(
            "<path d=\"M{end_x:.1} {end_y:.1}L{x} {y:.1}\" stroke=\"{colour}\" opacity=\"0.4\"/>\
             <text class=\"panel\" x=\"{x}\" y=\"{y:.1}\" dx=\"4\" dy=\"4\" fill=\"{colour}\">{name}</text>\n",
            x = RIGHT + 30.0
        );
        below = y;
    }
    markup
}
