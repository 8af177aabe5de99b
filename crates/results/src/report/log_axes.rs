//! The frame of a chart whose axes are both logarithmic.

use super::html::{escape, figure, svg};

const WIDTH: f64 = 1040.0;
const HEIGHT: f64 = 450.0;
const LEFT: f64 = 70.0;
pub(super) const RIGHT: f64 = 900.0;
pub(super) const TOP: f64 = 12.0;
const BOTTOM: f64 = 400.0;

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

pub(super) struct Axes {
    x: Scale,
    y: Scale,
}

impl Axes {
    /// The points must be positive.
    pub fn around(points: impl Iterator<Item = (f64, f64)> + Clone) -> Self {
        Self {
            x: Scale::spanning(points.clone().map(|point| point.0), [LEFT, RIGHT]),
            y: Scale::spanning(points.map(|point| point.1), [BOTTOM, TOP]),
        }
    }

    /// A point's place in the picture.
    pub fn at(&self, (x, y): (f64, f64)) -> (f64, f64) {
        (self.x.at(x), self.y.at(y))
    }

    pub fn round_x_ticks(&self) -> Vec<f64> {
        self.x.ticks()
    }

    /// The grid and its labels. Titles are x, then y.
    pub fn grid(&self, titles: [&str; 2], x_ticks: impl IntoIterator<Item = f64>) -> String {
        let [x_title, y_title] = titles.map(escape);
        let mut markup = format!(
            "<text x=\"{}\" y=\"{}\" text-anchor=\"middle\">{x_title}</text>\
         <text transform=\"translate(14 {}) rotate(-90)\" text-anchor=\"middle\">{y_title}</text>\n",
            (LEFT + RIGHT) / 2.0,
            HEIGHT - 8.0,
            (TOP + BOTTOM) / 2.0
        );
        for tick in x_ticks {
            markup += &format!(
                "<path class=\"grid\" d=\"M{x:.1} {TOP}V{BOTTOM}\"/>\
             <text class=\"muted\" x=\"{x:.1}\" y=\"{}\" text-anchor=\"middle\">{tick}</text>\n",
                BOTTOM + 18.0,
                x = self.x.at(tick)
            );
        }
        for tick in self.y.ticks() {
            markup += &format!(
                "<path class=\"grid\" d=\"M{LEFT} {y:.1}H{RIGHT}\"/>\
             <text class=\"muted\" x=\"{}\" y=\"{y:.1}\" dy=\"4\" text-anchor=\"end\">{tick}</text>\n",
                LEFT - 6.0,
                y = self.y.at(tick)
            );
        }
        markup
    }

    pub fn figure(caption: &str, markup: &str) -> String {
        figure(caption, &svg(caption, WIDTH, HEIGHT, markup))
    }
}
