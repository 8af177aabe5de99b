//! What the analysis is told of a job, as it is planned or as it ran.

use pebblesim_analysis::{DramEnergy, MeasuredLayer};
use pebblesim_mapper::Mapping;

use crate::{Job, Outcome, PreparedJob};

impl Job {
    /// The figures that `mapping` predicts.
    #[doc(hidden)]
    pub fn planned(&self, mapping: &Mapping) -> MeasuredLayer {
        let Mapping { plan, dram_bytes, prediction, .. } = mapping;
        let mut planned = MeasuredLayer::new(self.layer.clone(), plan.clone(), plan.predicted);
        planned.dram_bytes = *dram_bytes;
        planned.shape = mapping.shape();
        planned.padding = mapping.padding();
        planned.prediction = Some(*prediction);
        planned.clock = self.clock;
        planned.dram_energy = self.dram_power.map(|power| {
            let written = prediction.written_bytes;
            let nanoseconds = prediction.cycles as f64 * self.clock.period_ns();
            let read = dram_bytes.saturating_sub(written);
            let total = power.planned(read, written, prediction.rows_opened, nanoseconds);
            DramEnergy { total, word: power.word_picojoules() }
        });
        planned
    }
}

impl Outcome {
    /// The figures of this run of `prepared`.
    #[doc(hidden)]
    pub fn measured(&self, prepared: &PreparedJob) -> MeasuredLayer {
        let mut measured = prepared.job.planned(&prepared.mapping);
        measured.counters = self.counters;
        measured.dram_bytes = self.dram_traffic.bytes;
        measured.useful_dram_bytes = self.dram_traffic.useful_bytes;
        // A run that failed did only part of the layer, so the plan's energy stands for it.
        if let Some((energy, power)) = measured.dram_energy.as_mut().zip(prepared.job.dram_power)
            && self.failure.is_none()
        {
            energy.total = power.picojoules(&self.dram_traffic.activity);
        }
        measured
    }
}
