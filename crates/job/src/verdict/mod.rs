//! What a run gave, whether that is right, and how a failure is told.

pub(crate) mod check_level;
pub(crate) mod differences;
pub(crate) mod explain;
pub(crate) mod failure;
pub(crate) mod final_checks;
mod join;
pub(crate) mod outcome;
pub(crate) mod partial_sums;
pub(crate) mod tolerance;
