//! The results of a sweep as CSV or JSON, with the Pareto front.

use pebblesim_mapper::EnergyTable;
use pebblesim_spec::{Architecture, Counter, CounterKind, Counters, kibibytes};
use pebblesim_workload::{NotRun, csv_text};
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::DesignPoint;
use super::points::{BANDWIDTH_FIELD, CLOCK_FIELD, DRAM_FIELD};
use crate::NOT_RUN_COLUMN;
use crate::measured::{total_counters, total_dram_bytes};
use crate::{FORMAT, MeasuredLayer, Metrics, csv_document};

/// What a valid point gave.
struct PointResult<'a> {
    point: &'a DesignPoint,
    counters: Counters,
    dram_bytes: u64,
    metrics: Metrics,
}

type Figure = fn(&PointResult) -> Option<f64>;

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
    ("gbuf_words", |of| Some(of.counters.total(CounterKind::Gbuf) as f64)),
    ("register_writes_per_mac", |of| Some(of.metrics.register_writes_per_mac)),
    ("pe_utilisation", |of| Some(of.metrics.pe_utilisation)),
    ("lreg_utilisation", |of| Some(of.metrics.lreg_utilisation)),
    ("greg_utilisation", |of| Some(of.metrics.greg_utilisation)),
    ("gbuf_utilisation", |of| Some(of.metrics.gbuf_utilisation)),
];

impl PointResult<'_> {
    fn storage_kib(&self) -> f64 {
        kibibytes(self.point.architecture.storage_words())
    }

    /// The longer of the compute time and the DRAM's transfer time.
    fn time_floor_ms(&self) -> f64 {
        let computing = self.point.clock.milliseconds(self.counters[Counter::ComputeCycles]);
        computing.max(self.dram_bytes as f64 / self.point.dram_gbps * 1e-6)
    }

    /// Less is better in each.
    fn objectives(&self) -> [f64; 6] {
        [
            self.metrics.time_ms.unwrap_or_else(|| self.time_floor_ms()),
            self.metrics.energy_pj_per_mac,
            self.storage_kib(),
            self.point.architecture.pes() as f64,
            self.point.dram_gbps,
            self.point.clock.mhz(),
        ]
    }

    fn cells(&self) -> impl Iterator<Item = Value> {
        let counters = Counter::ALL.map(|counter| json!(self.counters.get(counter)));
        FIGURES
            .iter()
            .map(|(_, figure)| number(figure(self)))
            .chain(counters)
            .chain([self.dram_bytes.into()])
    }
}

/// A whole number has no point.
fn number(value: Option<f64>) -> Value {
    value.map_or(Value::Null, |value| {
        if value == value as u64 as f64 { (value as u64).into() } else { value.into() }
    })
}

fn dominates(one: &[f64; 6], other: &[f64; 6]) -> bool {
    one != other && one.iter().zip(other).all(|(one, other)| one <= other)
}

/// The points of a sweep, with `pareto` true where no other point is as good in time, energy,
/// storage, PEs, bandwidth and clock, and better in one.
///
/// A point that is invalid, or has no runs, keeps its row with the results empty.
#[derive(Debug, Clone, PartialEq)]
pub struct Sweep {
    header: Vec<&'static str>,
    rows: Vec<Vec<Value>>,
    /// The nodes whose MACs no figure counts.
    pub not_run: Vec<NotRun>,
}

impl Sweep {
    /// From each point's layers.
    pub fn of(table: &EnergyTable, results: &[(DesignPoint, Vec<MeasuredLayer>)]) -> Self {
        let outcomes = results.iter().map(|(point, runs)| {
            (point.invalid.is_none() && !runs.is_empty()).then(|| PointResult {
                point,
                counters: total_counters(runs),
                dram_bytes: total_dram_bytes(runs),
                metrics: Metrics::of(&point.architecture, table, runs),
            })
        });
        let outcomes: Vec<_> = outcomes.collect();
        let rivals: Vec<_> = outcomes.iter().flatten().map(PointResult::objectives).collect();

        let mut header = vec!["format", "architecture"];
        header.extend(Architecture::FIELDS);
        header.extend([BANDWIDTH_FIELD, "pareto", "invalid"]);
        header.extend(FIGURES.map(|(name, _)| name));
        header.extend(Counter::ALL.map(Counter::name));
        header.extend(["dram_bytes", DRAM_FIELD, CLOCK_FIELD]);

        let rows = results.iter().zip(&outcomes).map(|((point, _), outcome)| {
            let on_front = outcome
                .as_ref()
                .map(PointResult::objectives)
                .is_some_and(|own| !rivals.iter().any(|rival| dominates(rival, &own)));
            let mut row = vec![json!(FORMAT), json!(point.architecture.name)];
            row.extend(point.architecture.values().map(Value::from));
            row.extend([number(Some(point.dram_gbps)), json!(on_front), json!(point.invalid)]);
            row.extend(outcome.iter().flat_map(PointResult::cells));
            row.resize(header.len() - 2, Value::Null);
            row.extend([json!(point.dram), number(Some(point.clock.mhz()))]);
            row
        });
        Self { rows: rows.collect(), header, not_run: Vec::new() }
    }

    /// What `--json` prints.
    pub fn to_json(&self) -> String {
        format!("{:#}\n", json!(self))
    }

    /// A header and a row for each point.
    pub fn to_csv(&self) -> String {
        let text = |cell: &Value| match cell {
            Value::Null => String::new(),
            Value::String(text) => csv_text(text).into_owned(),
            Value::Number(number) if number.is_f64() => {
                number.as_f64().unwrap_or_default().to_string()
            }
            other => other.to_string(),
        };
        let not_run = NotRun::total_macs(&self.not_run).map(|macs| (&NOT_RUN_COLUMN, macs));
        let named = |row: &Vec<Value>| {
            self.header.iter().zip(row.iter().map(text)).chain(not_run.clone()).collect()
        };
        String::from_utf8_lossy(&csv_document(self.rows.iter().map(named))).into_owned()
    }
}

/// `format`, `points` with the other columns of the CSV, and `not_run`.
impl Serialize for Sweep {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let point = |row: &Vec<Value>| {
            Value::from_iter(self.header.iter().copied().zip(row.clone()).skip(1))
        };
        let points = Value::from_iter(self.rows.iter().map(point));
        json!({ "format": FORMAT, "points": points, "not_run": self.not_run }).serialize(serializer)
    }
}
