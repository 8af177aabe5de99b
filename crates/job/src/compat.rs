//! Released names that the product no longer uses. Each keeps working through its successor.

#![allow(deprecated, reason = "the released names refer to each other")]

use pebblesim_analysis::EnergyTable;
use pebblesim_dram::DramConfig;
use pebblesim_mapper::{Mapping, Objective, Plan};
use pebblesim_spec::Architecture;

use crate::{Job, ObjectiveName, RunError};

impl Job {
    /// The tiling alone, which has no limit on the layer's size.
    #[deprecated(since = "0.1.1", note = "use `Job::map`, whose mapping has the plan")]
    pub fn plan(&self) -> Result<Plan, RunError> {
        Ok(self.map()?.plan)
    }

    /// `own`, unless a program has set [`Self::rivals`].
    pub(crate) fn or_a_faster_rival(&self, own: Mapping) -> Mapping {
        let rivals = self.rivals.iter().filter_map(|&objective| self.map_for(objective).ok());
        rivals.fold(own, |best, rival| std::cmp::min_by_key(best, rival, |it| it.prediction.cycles))
    }
}

impl ObjectiveName {
    /// The objective for this hardware, at 500 MHz.
    #[deprecated(since = "0.1.1", note = "set `pebblesim::Options::objective`")]
    pub fn objective(
        self,
        architecture: &Architecture,
        dram: &DramConfig,
        table: &EnergyTable,
    ) -> Objective {
        self.with(dram.words_per_cycle(), table.costs(architecture))
    }
}
