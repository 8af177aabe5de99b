use pebblesim_mapper::compare_dataflows;
use pebblesim_spec::WORD_BYTES;

use super::each_layer;
use crate::{DataflowResults, Error, Options, Watch};

const WORDS_PER_KIB: f64 = (1024 / WORD_BYTES) as f64;

/// The lower bound and the DRAM traffic of the rival dataflows, at one size of on-chip memory.
pub fn dataflows(options: &Options, watch: &Watch) -> Result<DataflowResults, Error> {
    options.check_ranges()?;
    let workload = options.load_workload()?;
    let own_words = options.one_architecture()?.effective_words();
    let kib = options.memory_kib.unwrap_or(own_words as f64 / WORDS_PER_KIB);
    let comparisons = each_layer(&workload.layers, options, watch, |layer| {
        compare_dataflows(layer, (kib * WORDS_PER_KIB) as u64).map_err(Error::input)
    })?;
    Ok(DataflowResults::new(&workload, kib, comparisons))
}
