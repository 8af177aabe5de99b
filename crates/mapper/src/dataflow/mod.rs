//! The proposed dataflow and its rivals, each at its best tiling for a given memory.

mod catalogue;
mod cuts;
mod search;

use pebblesim_spec::Layer;
use serde::Serialize;

use self::catalogue::DATAFLOWS;
use self::search::Search;
pub use self::search::{DataflowResult, DataflowTiling, Schedule};
use crate::Bounds;

/// The search takes a step for each tap of a kernel's side.
const MAX_KERNEL_SIDE: u64 = 1 << 20;

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum DataflowError {
    #[error(transparent)]
    Layer(#[from] pebblesim_spec::LayerError),
    #[error("no dataflow fits {memory_words} words of memory; the smallest tile takes {needed}")]
    MemoryTooSmall { memory_words: u64, needed: u64 },
    #[error("a kernel side of {0} is above the dataflow search's limit of {MAX_KERNEL_SIDE}")]
    KernelTooLarge(u64),
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct DataflowComparison {
    /// The effective on-chip memory.
    pub memory_words: u64,
    /// The DRAM bound of [`Bounds`], to the nearest word.
    pub lower_bound_words: u64,
    pub dataflows: Vec<DataflowResult>,
    /// The name of the one with the least traffic. The first wins a tie.
    pub best: &'static str,
    /// False if the layer was so large that the search had to sample its tile sizes.
    pub exhaustive: bool,
}

impl DataflowComparison {
    /// The result of the dataflow with this name.
    pub fn dataflow(&self, name: &str) -> Option<&DataflowResult> {
        self.dataflows.iter().find(|dataflow| dataflow.name == name)
    }

    /// The words of `lower_bound`, `proposed`, each rival and `best`, in that order.
    /// A dataflow that does not fit has none.
    pub fn dram_words(&self) -> Vec<(&'static str, Option<u64>)> {
        let mut words = vec![("lower_bound", Some(self.lower_bound_words))];
        words.extend(self.dataflows.iter().map(|dataflow| (dataflow.name, dataflow.dram_words())));
        words.push(("best", self.dataflow(self.best).and_then(DataflowResult::dram_words)));
        words
    }

    /// [`Self::dram_words`] summed over layers. A dataflow has a total only if it fits them all.
    pub fn total_dram_words(layers: &[Self]) -> Vec<(&'static str, Option<u64>)> {
        let add = |mut totals: Vec<(&'static str, Option<u64>)>, layer: Vec<_>| {
            for ((_, total), (_, words)) in totals.iter_mut().zip(layer) {
                *total = total.zip(words).map(|(total, words)| total.saturating_add(words));
            }
            totals
        };
        layers.iter().map(Self::dram_words).reduce(add).unwrap_or_default()
    }
}

/// Searches the tilings of every dataflow, each free to split `memory_words` as it likes.
pub fn compare_dataflows(
    layer: &Layer,
    memory_words: u64,
) -> Result<DataflowComparison, DataflowError> {
    layer.validate()?;
    let kernel_side = layer.rows.kernel.max(layer.columns.kernel);
    if kernel_side > MAX_KERNEL_SIDE {
        return Err(DataflowError::KernelTooLarge(kernel_side));
    }
    let mut search = Search::new(layer, memory_words);
    let dataflows: Vec<_> = DATAFLOWS.iter().map(|dataflow| search.run(dataflow)).collect();
    let fitting = dataflows.iter().filter(|dataflow| dataflow.schedule.is_some());
    let best = fitting.min_by_key(|dataflow| dataflow.dram_words()).ok_or_else(|| {
        let needed = dataflows.iter().map(|dataflow| dataflow.least_memory_words).min();
        DataflowError::MemoryTooSmall { memory_words, needed: needed.unwrap_or_default() }
    })?;
    Ok(DataflowComparison {
        memory_words,
        lower_bound_words: Bounds::new(layer, memory_words).dram_words.round() as u64,
        best: best.name,
        exhaustive: search.exhaustive,
        dataflows,
    })
}
