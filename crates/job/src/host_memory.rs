//! How much memory this process may still take.

use std::fs;

fn number_after(path: &str, label: &str) -> Option<u64> {
    let text = fs::read_to_string(path).ok()?;
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

/// The least of the machine's free memory, the container's limit and the process's, in bytes.
/// Where the system tells none of them, it is `None`.
pub(crate) fn free_bytes() -> Option<u64> {
    let limits = [
        number_after("/proc/meminfo", "MemAvailable:").map(|kib| kib * 1024),
        number_after("/sys/fs/cgroup/memory.max", ""),
        number_after("/sys/fs/cgroup/memory/memory.limit_in_bytes", ""),
        number_after("/proc/self/limits", "Max address space"),
    ];
    limits.into_iter().flatten().min()
}
