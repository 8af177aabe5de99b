//! What makes the model fast. The hardware has none of it, and none of it changes a result.

mod bare_loop;
mod mac_kernel;
mod pass_batch;
mod pass_kernel;
mod quiet_pass;
mod run;

pub use bare_loop::bare_mac_loop;
pub use mac_kernel::MacKernel;
pub(crate) use pass_batch::PassBatch;
