//! Lines on logarithmic axes, each named at the right-hand edge.

use super::html::{escape, figure, number, svg};

const WIDTH: f64 = 1040.0;
const HEIGHT: f64 = 450.0;
const LEFT: f64 = 70.0;
const RIGHT: f64 = 900.0;
const TOP: f64 = 12.0;
const BOTTOM: f64 = 400.0;
const LABEL_HEIGHT: f64 = 15.0;

pub(super) struct Line {
    pub name: &'static str,
    pub colour: &'static str,
    /// SVG attributes of the stroke.
    pub stroke: &'static str,
    /// Positive coordinates, in rising order of x.
    pub points: Vec<(f64, f64)>,
}

/// Places values by their logarithm.
struct Scale {
    least: f64,
    most: f64,
    pixels: [f64; 2],
}

impl Scale {
    fn spanning(values: impl Iterator<Item = f64> + Clone, pixels: [f64; 2]) -> Self {
        let least = values.clone().fold(f64::INFINITY, f64::min) / 1.1;
        Self { least, most: values.fold(0.0, f64::max) * 1.1, pixels }
    }

    fn at(&self, value: f64) -> f64 {
        let [start, end] = self.pixels;
        start + (end - start) * (value / self.least).ln() / (self.most / self.least).ln()
    }

    /// Round values, denser where the range is narrow.
    fn ticks(&self) -> Vec<f64> {
        let steps: &[u32] = match self.most / self.least {
            ..6.0 => &[10, 12, 14, 17, 20, 25, 30, 35, 40, 50, 60, 70, 85],
            ..1e4 => &[10, 20, 50],
            _ => &[10],
        };
        // Parsing gives the float that prints back as the short decimal.
        let decade =
            |power: i32| steps.iter().flat_map(move |step| format!("{step}e{power}").parse());
        let ticks = (-6..20).flat_map(decade);
        ticks.filter(|tick| (self.least..=self.most).contains(tick)).collect()
    }
}

/// Draws the lines, with a grid line at each point of the first. Titles are x, then y.
pub(super) fn line_chart(caption: &str, titles: [&str; 2], lines: &[Line]) -> String {
    let points = lines.iter().flat_map(|line| &line.points);
    let x_scale = Scale::spanning(points.clone().map(|point| point.0), [LEFT, RIGHT]);
    let y_scale = Scale::spanning(points.map(|point| point.1), [BOTTOM, TOP]);
    let [x_title, y_title] = titles.map(escape);
    let mut markup = format!(
        "<text x=\"{}\" y=\"{}\" text-anchor=\"middle\">{x_title}</text>\
         <text transform=\"translate(14 {}) rotate(-90)\" text-anchor=\"middle\">{y_title}</text>\n",
        (LEFT + RIGHT) / 2.0,
        HEIGHT - 8.0,
        (TOP + BOTTOM) / 2.0
    );
    for &(tick, _) in lines.iter().take(1).flat_map(|line| &line.points) {
        markup += &format!(
            "<path class=\"grid\" d=\"M{x:.1} {TOP}V{BOTTOM}\"/>\
             <text class=\"muted\" x=\"{x:.1}\" y=\"{}\" text-anchor=\"middle\">{tick}</text>\n",
            BOTTOM + 18.0,
            x = x_scale.at(tick)
        );
    }
    for tick in y_scale.ticks() {
        markup += &format!(
            "<path class=\"grid\" d=\"M{LEFT} {y:.1}H{RIGHT}\"/>\
             <text class=\"muted\" x=\"{}\" y=\"{y:.1}\" dy=\"4\" text-anchor=\"end\">{tick}</text>\n",
            LEFT - 6.0,
            y = y_scale.at(tick)
        );
    }
    // The first lines matter most, so they go on top.
    for line in lines.iter().rev() {
        markup += &trace(line, &x_scale, &y_scale);
    }
    markup += &labels(lines, &x_scale, &y_scale);
    figure(caption, &svg(caption, WIDTH, HEIGHT, &markup))
}

fn trace(line: &Line, x_scale: &Scale, y_scale: &Scale) -> String {
    let Line { name, colour, stroke, points } = line;
    let (mut corners, mut dots) = (String::new(), String::new());
    for &(size, value) in points {
        let (x, y) = (x_scale.at(size), y_scale.at(value));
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
fn labels(lines: &[Line], x_scale: &Scale, y_scale: &Scale) -> String {
    let mut ends: Vec<_> =
        lines.iter().filter_map(|line| Some((line, line.points.last()?))).collect();
    ends.sort_by(|(_, one), (_, other)| one.1.total_cmp(&other.1));
    let (mut markup, mut below) = (String::new(), f64::INFINITY);
    for (index, (Line { name, colour, .. }, end)) in ends.iter().enumerate() {
        let (end_x, end_y) = (x_scale.at(end.0), y_scale.at(end.1));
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
