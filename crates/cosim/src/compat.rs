//! Released names that now live in `pebblesim-job`. Rust cannot mark a re-export as deprecated, and
//! a type alias would not keep every use working.

pub use pebblesim_job::{
    ALL_LREGS_EVERY, CheckLevel, Compared, Dumps, Failure, FailureKind, Job, Outcome, PreparedJob,
    RunError, Watch, run_longest_first, simulate, threads_within_memory,
};
pub use pebblesim_reference::Stimulus;
