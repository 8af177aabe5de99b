//! One self-contained HTML page with the tables and plots of the paper's evaluation.

mod accuracy;
mod bar_chart;
mod breakdown;
mod coverage;
mod dram;
mod html;
mod line_chart;
mod log_axes;
mod on_chip;
mod overview;
mod performance;
mod published;
mod roofline;
mod tilings;

use pebblesim_spec::{Architecture, Clock, Counters};
use pebblesim_workload::Coverage;

pub use self::accuracy::{AccuracyPage, accuracy_report};
use self::html::{Unit, number};
use crate::metrics::total_counters;
use crate::{EnergyTable, MeasuredLayer, Metrics};

/// What a report is made from.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct ReportContents {
    /// The workload's name.
    pub workload: String,
    /// How far the layers stand for their model.
    pub coverage: Coverage,
    /// The name of the DRAM, if it was a real one.
    pub real_dram: Option<String>,
    /// DRAM bandwidth in GB/s.
    pub dram_gbps: f64,
    /// DRAM latency in cycles.
    pub dram_latency: u32,
    /// The operation energies.
    pub energy_table: EnergyTable,
    /// Each architecture with its runs. All ran the same layers, in the same order.
    pub architectures: Vec<(Architecture, Vec<MeasuredLayer>)>,
    /// Whether the workload is the paper's, so that its figures can stand beside ours.
    pub compare_with_paper: bool,
}

/// One architecture's results.
struct Subject<'a> {
    architecture: &'a Architecture,
    runs: &'a [MeasuredLayer],
    counters: Counters,
    metrics: Metrics,
}

impl Subject<'_> {
    fn name(&self) -> String {
        self.architecture.name.clone()
    }
}

/// What every section reads. It has at least one subject, and each has at least one run.
struct Report<'a> {
    input: &'a ReportContents,
    subjects: Vec<Subject<'a>>,
}

impl Report<'_> {
    /// The runs that stand for the workload's layers.
    fn layer_runs(&self) -> &[MeasuredLayer] {
        self.subjects[0].runs
    }

    fn clock(&self) -> Clock {
        MeasuredLayer::clock_of(self.layer_runs())
    }

    /// One unit for all traffic on the page.
    fn unit(&self) -> Unit {
        Unit::suiting(self.subjects[0].counters.dram_words())
    }

    /// Something for each architecture.
    fn each<T>(&self, item: impl Fn(&Subject) -> T) -> Vec<T> {
        self.subjects.iter().map(item).collect()
    }

    /// A row of a table or a chart for each architecture, under its name.
    fn rows<T>(&self, cells: impl Fn(&Subject) -> Vec<T>) -> Vec<(String, Vec<T>)> {
        self.each(|subject| (subject.name(), cells(subject)))
    }
}

type Section = fn(&Report) -> String;

const SECTIONS: [(&str, Section); 13] = [
    ("Summary", overview::summary),
    ("Coverage of the model", coverage::section),
    ("Beside the paper", published::section),
    ("Dataflows", dram::against_memory),
    ("DRAM traffic", dram::by_layer),
    ("DRAM bursts", dram::bursts),
    ("GBuf traffic", on_chip::gbuf),
    ("Register traffic", on_chip::registers),
    ("Energy", performance::energy),
    ("Time and power", performance::time),
    ("Limits", roofline::section),
    ("Utilisation", on_chip::utilisation),
    ("Tilings", tilings::section),
];

impl ReportContents {
    /// The page. It has no scripts, and loads nothing.
    pub fn to_html(&self) -> String {
        let with_runs = self.architectures.iter().filter(|(_, runs)| !runs.is_empty());
        let subjects = with_runs.map(|(architecture, runs)| Subject {
            architecture,
            runs,
            counters: total_counters(runs),
            metrics: Metrics::of(architecture, &self.energy_table, runs),
        });
        let report = Report { input: self, subjects: subjects.collect() };
        let has_layers = !report.subjects.is_empty();
        let body = if has_layers { body(&report) } else { html::note("No layers were run.") };
        html::page(&self.workload, &body)
    }
}

fn body(report: &Report) -> String {
    let (mut links, mut sections) = (String::new(), String::new());
    for (title, section) in SECTIONS {
        let content = section(report);
        if !content.is_empty() {
            let id = title.to_lowercase().replace(' ', "-");
            links += &format!("<a href=\"#{id}\">{title}</a>");
            sections += &format!("<section id=\"{id}\">\n<h2>{title}</h2>\n{content}</section>\n");
        }
    }
    let layers = report.layer_runs().len();
    let ReportContents { real_dram, dram_gbps, dram_latency, .. } = report.input;
    let dram = match real_dram {
        Some(name) => format!("DRAM {name}, at most {dram_gbps:.1} GB/s"),
        None => format!("DRAM at {dram_gbps} GB/s with a latency of {dram_latency} cycles"),
    };
    let setting = html::note(&format!(
        "{layers} layer{}, {} million MACs. Core at {}; {dram}. Words are 16 bits.",
        if layers == 1 { "" } else { "s" },
        number(report.subjects[0].metrics.macs as f64 / 1e6),
        report.clock(),
    ));
    format!("{setting}<nav>{links}</nav>\n{sections}")
}
