//! Simulates the candidate tilings of a short layer, and keeps the fastest.

use pebblesim_mapper::{Mapping, Program};
use pebblesim_spec::{Counter, WORD_BYTES};

use crate::Job;

/// A longer or larger layer keeps the mapper's own choice, so that planning stays quick.
const MOST_CYCLES: u64 = 500_000;
const MOST_WORDS: u64 = 1 << 24;

impl Job {
    /// `own`, unless the tiling of one of the job's rivals takes fewer cycles.
    pub(super) fn fastest_of_rivals(&self, own: Mapping) -> Mapping {
        if self.rivals.is_empty() {
            return own;
        }
        let Some(mut fewest) = self.cycles_below(&own, MOST_CYCLES) else { return own };
        let mut tried = vec![own.clone()];
        let mut fastest = own;
        for rival in self.rivals.iter().filter_map(|&objective| self.map_for(objective).ok()) {
            if !tried.contains(&rival)
                && let Some(cycles) = self.cycles_below(&rival, fewest)
            {
                fewest = cycles;
                fastest = rival.clone();
            }
            tried.push(rival);
        }
        fastest
    }

    /// The layer's cycles, if they are below `limit`. They do not depend on the data.
    fn cycles_below(&self, mapping: &Mapping, limit: u64) -> Option<u64> {
        let program = Program::new(&mapping.layer, &mapping.plan, 0, self.base_address).ok()?;
        let transfer = (mapping.dram_bytes / WORD_BYTES) as f64 / self.words_per_cycle();
        let least = mapping.plan.predicted[Counter::ComputeCycles].max(transfer as u64 / 2);
        if least >= limit || program.memory.end - program.memory.start > MOST_WORDS {
            return None;
        }
        let mut model = self.model();
        let mut dram = self.empty_dram(&program);
        let mut cycles = 0;
        for descriptor in &program.descriptors {
            model.step(Some(descriptor), dram.step(model.dram_requests()));
            cycles += 1 + model.run(&mut dram, limit - cycles - 1);
            if cycles >= limit {
                return None;
            }
        }
        Some(cycles)
    }
}
