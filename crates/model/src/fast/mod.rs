//! What makes the model fast. The hardware has none of it, and none of it changes a result.

mod bare_loop;
mod pass_batch;
mod pass_kernel;
mod quiet_pass;

pub use bare_loop::bare_mac_loop;
pub(crate) use pass_batch::PassBatch;
pub(crate) use quiet_pass::step_macs_alone;
