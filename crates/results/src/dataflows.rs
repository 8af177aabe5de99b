//! The results of `dataflows`.

use pebblesim_mapper::DataflowComparison;
use pebblesim_spec::Layer;
use pebblesim_workload::{NotRun, Workload, csv_text};
use serde::{Serialize, Serializer};

use crate::NOT_RUN_COLUMN;
use crate::text::{Unit, cell};
use crate::{FORMAT, csv_document, json_document, table, terminal_text};

/// Each dataflow's words, or `None` if it does not fit the memory.
type Words = Vec<(&'static str, Option<u64>)>;

fn as_map<S: Serializer>(words: &Words, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(words.iter().copied())
}

#[derive(Debug, Serialize)]
struct Traffic {
    macs: u64,
    #[serde(serialize_with = "as_map")]
    dram_words: Words,
}

#[derive(Debug, Serialize)]
struct LayerTraffic {
    name: String,
    output_shape: [u64; 4],
    #[serde(flatten)]
    traffic: Traffic,
    #[serde(flatten)]
    comparison: DataflowComparison,
}

/// The DRAM traffic of every dataflow at one memory size.
#[derive(Debug, Serialize)]
pub struct DataflowResults {
    format: u32,
    workload: String,
    memory_kib: f64,
    layers: Vec<LayerTraffic>,
    total: Traffic,
    /// The nodes whose MACs no figure counts.
    pub not_run: Vec<NotRun>,
}

impl DataflowResults {
    /// There is one comparison for each layer.
    pub fn new(workload: &Workload, memory_kib: f64, comparisons: Vec<DataflowComparison>) -> Self {
        let layers = &workload.layers;
        let total = Traffic {
            macs: layers.iter().map(Layer::macs).fold(0, u64::saturating_add),
            dram_words: DataflowComparison::total_dram_words(&comparisons),
        };
        let layers = layers.iter().zip(comparisons).map(|(layer, comparison)| LayerTraffic {
            name: layer.name.clone(),
            output_shape: layer.output_shape(),
            traffic: Traffic { macs: layer.macs(), dram_words: comparison.dram_words() },
            comparison,
        });
        Self {
            format: FORMAT,
            workload: workload.name.clone(),
            memory_kib,
            layers: layers.collect(),
            total,
            not_run: workload.coverage.not_run.clone(),
        }
    }

    /// What `--json` prints.
    pub fn to_json(&self) -> String {
        json_document(self)
    }

    /// A row for each layer, in words.
    pub fn to_csv(&self) -> Vec<u8> {
        csv_document(self.layers.iter().map(|layer| {
            let mut row = vec![
                ("name", csv_text(&layer.name).into()),
                ("memory_kib", self.memory_kib.to_string()),
            ];
            row.extend(layer.traffic.dram_words.iter().map(|&(name, words)| (name, cell(words))));
            row.extend([
                ("best_dataflow", layer.comparison.best.into()),
                ("format", FORMAT.to_string()),
            ]);
            row.extend(NotRun::total_macs(&self.not_run).map(|macs| (NOT_RUN_COLUMN, macs)));
            row
        }))
    }

    pub fn to_text(&self) -> String {
        let unit = Unit::for_words(self.total.dram_words[0].1.unwrap_or_default());
        let names = self.total.dram_words.iter().map(|&(name, _)| name);
        let header: Vec<_> = ["layer", "best is"].into_iter().chain(names).collect();
        let row = |labels: [&str; 2], traffic: &Traffic| {
            let sizes = traffic.dram_words.iter().map(|(_, words)| {
                words.map_or("-".into(), |words| format!("{:.1}", unit.of(words as f64)))
            });
            labels.into_iter().map(str::to_owned).chain(sizes).collect()
        };
        let rows = self
            .layers
            .iter()
            .map(|layer| row([&layer.name, layer.comparison.best], &layer.traffic));
        let table = table(&header, 2, rows.chain([row(["total", ""], &self.total)]));
        let sampled = self.layers.iter().any(|layer| !layer.comparison.exhaustive);
        let note = if sampled {
            "Some layers are too large to search in full, and their tilings were sampled.\n"
        } else {
            ""
        };
        let left_out =
            NotRun::left_out(&self.not_run).map(|it| format!("{}\n", terminal_text(&it)));
        let note = left_out.unwrap_or_default() + note;
        let (workload, kib, unit) = (terminal_text(&self.workload), self.memory_kib, unit.name);
        format!(
            "DRAM traffic of {workload} in {unit}, with {kib} KiB on chip (-: does not fit)\n\n{table}{note}"
        )
    }
}
