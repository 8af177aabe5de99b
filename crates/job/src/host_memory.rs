//! How much memory this process may still take.

use std::fs;

use crate::RunError;

fn number_after(path: &str, label: &str) -> Option<u64> {
    let text = fs::read_to_string(path).ok()?;
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

/// The least that the machine, the container's limit and the process's leave, in bytes. Where the
/// system tells none of them, it is `None`.
pub(crate) fn free_bytes() -> Option<u64> {
    let left = |limit: Option<u64>, used: &str| {
        Some(limit?.saturating_sub(number_after("/proc/self/status", used).unwrap_or(0) * 1024))
    };
    let limits = [
        number_after("/proc/meminfo", "MemAvailable:").map(|kib| kib * 1024),
        left(number_after("/sys/fs/cgroup/memory.max", ""), "VmRSS:"),
        left(number_after("/sys/fs/cgroup/memory/memory.limit_in_bytes", ""), "VmRSS:"),
        left(number_after("/proc/self/limits", "Max address space"), "VmSize:"),
    ];
    limits.into_iter().flatten().min()
}

/// Refuses work that needs more bytes than are free.
pub fn check_room(needed: u64) -> Result<(), RunError> {
    times_within_memory(1, needed, 0).map(drop)
}

/// How many times, up to `wanted`, there is room for `each` bytes beside `shared`. It is at least 1.
pub fn times_within_memory(wanted: usize, each: u64, shared: u64) -> Result<usize, RunError> {
    let Some(free) = free_bytes() else { return Ok(wanted) };
    let needed = each.saturating_add(shared);
    if needed > free {
        return Err(RunError::HostMemory { needed_mib: needed >> 20, free_mib: free >> 20 });
    }
    Ok(wanted.min(((free - shared) / each.max(1)) as usize).max(1))
}
