//! Runs many jobs at a time, and lets another thread follow and stop them.

pub(crate) mod host_memory;
pub(crate) mod pool;
pub(crate) mod watch;
