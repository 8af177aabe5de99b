//! The results of a sweep as CSV, with the Pareto front.

use pebblesim_spec::{Architecture, Counter, Counters, WORD_BYTES, milliseconds};
use pebblesim_workload::csv_text;

use super::SweepPoint;
use super::points::BANDWIDTH_FIELD;
use crate::energy::{kibibytes, storage_words};
use crate::metrics::total_counters;
use crate::{EnergyTable, LayerRun, Metrics};

const FORMAT: &str = "1";

/// What a valid point gave.
struct Outcome<'a> {
    point: &'a SweepPoint,
    counters: Counters,
    metrics: Metrics,
}

type Figure = fn(&Outcome) -> Option<f64>;

const FIGURES: [(&str, Figure); 17] = [
    ("pes", |of| Some(of.point.architecture.pes() as f64)),
    ("storage_kib", |of| Some(of.storage_kib())),
    ("macs", |of| Some(of.metrics.macs as f64)),
    ("time_ms", |of| of.metrics.time_ms),
    ("time_floor_ms", |of| Some(of.time_floor_ms())),
    ("waiting_share", |of| of.metrics.waiting_share),
    ("power_mw", |of| of.metrics.power_mw),
    ("energy_pj_per_mac", |of| Some(of.metrics.energy_pj_per_mac)),
    ("energy_bound_pj_per_mac", |of| Some(of.metrics.energy_bound_pj_per_mac)),
    ("dram_words", |of| Some(of.counters.dram_words() as f64)),
    ("dram_bound_words", |of| Some(of.metrics.bounds.dram_words.round())),
    ("gbuf_words", |of| Some(of.counters.gbuf_words() as f64)),
    ("register_writes_per_mac", |of| Some(of.metrics.register_writes_per_mac)),
    ("pe_utilisation", |of| Some(of.metrics.pe_utilisation)),
    ("lreg_utilisation", |of| Some(of.metrics.lreg_utilisation)),
    ("greg_utilisation", |of| Some(of.metrics.greg_utilisation)),
    ("gbuf_utilisation", |of| Some(of.metrics.gbuf_utilisation)),
];

impl Outcome<'_> {
    fn storage_kib(&self) -> f64 {
        kibibytes(storage_words(&self.point.architecture))
    }

    /// The longer of the compute time and the DRAM's transfer time.
    fn time_floor_ms(&self) -> f64 {
        let bytes = self.counters.dram_words() as f64 * WORD_BYTES as f64;
        milliseconds(self.counters[Counter::ComputeCycles]).max(bytes / self.point.dram_gbps * 1e-6)
    }

    /// Less is better in each.
    fn objectives(&self) -> [f64; 5] {
        [
            self.metrics.time_ms.unwrap_or_else(|| self.time_floor_ms()),
            self.metrics.energy_pj_per_mac,
            self.storage_kib(),
            self.point.architecture.pes() as f64,
            self.point.dram_gbps,
        ]
    }

    fn cells(&self) -> impl Iterator<Item = String> {
        let simulated = self.metrics.time_ms.is_some();
        let figures = FIGURES.iter().map(|(_, figure)| figure(self).map(|value| value.to_string()));
        let counters = self.counters.iter().map(move |(counter, count)| {
            (simulated || counter.is_predictable()).then(|| count.to_string())
        });
        figures.chain(counters).map(Option::unwrap_or_default)
    }
}

fn dominates(one: &[f64; 5], other: &[f64; 5]) -> bool {
    one != other && one.iter().zip(other).all(|(one, other)| one <= other)
}

/// A header and a row for each point, with `pareto` true where no other point is as good in time,
/// energy, storage, PEs and bandwidth, and better in one.
///
/// A point that is invalid, or has no runs, keeps its row with the results empty.
pub fn sweep_csv(table: &EnergyTable, results: &[(SweepPoint, Vec<LayerRun>)]) -> String {
    let outcomes: Vec<Option<Outcome>> = results
        .iter()
        .map(|(point, runs)| {
            (point.invalid.is_none() && !runs.is_empty()).then(|| Outcome {
                point,
                counters: total_counters(runs),
                metrics: Metrics::new(&point.architecture, table, runs),
            })
        })
        .collect();
    let rivals: Vec<_> = outcomes.iter().flatten().map(Outcome::objectives).collect();

    let mut header = vec!["format", "architecture"];
    header.extend(Architecture::FIELDS);
    header.extend([BANDWIDTH_FIELD, "pareto", "invalid"]);
    header.extend(FIGURES.map(|(name, _)| name));
    header.extend(Counter::ALL.map(Counter::name));

    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(&header).expect("writing to memory cannot fail");
    for ((point, _), outcome) in results.iter().zip(&outcomes) {
        let on_front = outcome
            .as_ref()
            .map(Outcome::objectives)
            .is_some_and(|own| !rivals.iter().any(|rival| dominates(rival, &own)));
        let reason = csv_text(point.invalid.as_deref().unwrap_or_default()).into_owned();
        let mut row = vec![FORMAT.to_owned(), csv_text(&point.architecture.name).into_owned()];
        row.extend(point.architecture.values().map(|size| size.to_string()));
        row.extend([point.dram_gbps.to_string(), on_front.to_string(), reason]);
        row.extend(outcome.iter().flat_map(Outcome::cells));
        row.resize(header.len(), String::new());
        writer.write_record(&row).expect("every row is as long as the header");
    }
    let bytes = writer.into_inner().expect("writing to memory cannot fail");
    String::from_utf8_lossy(&bytes).into_owned()
}
