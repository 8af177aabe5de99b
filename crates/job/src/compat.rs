//! Released names that the product no longer uses. Each keeps working through its successor.

#![allow(deprecated, reason = "the released names refer to each other")]

use pebblesim_mapper::Plan;

use crate::{Job, RunError};

impl Job {
    /// The tiling alone, which has no limit on the layer's size.
    #[deprecated(since = "0.1.1", note = "use `Job::map`, whose mapping has the plan")]
    pub fn plan(&self) -> Result<Plan, RunError> {
        Ok(self.map()?.plan)
    }
}
