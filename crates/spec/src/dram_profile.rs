//! What the mapper knows of a DRAM, beside its bandwidth and the size of its bursts.

/// Times are in cycles of the core.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct DramProfile {
    /// From a read to its answer, when nothing else is going on and its row is open.
    pub latency: f64,
    pub capacity_bytes: u64,
    /// `None` if any address is as quick as any other.
    pub banks: Option<BankProfile>,
}

/// The ideal DRAM's.
impl Default for DramProfile {
    fn default() -> Self {
        Self { latency: 40.0, capacity_bytes: u64::MAX, banks: None }
    }
}

/// The banks of a real DRAM, and the queues in front of them.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct BankProfile {
    /// The bits of a word's address that choose its bank, among those of all channels and ranks.
    pub bank_bits: u64,
    /// Those that choose its row.
    pub row_bits: u64,
    /// From one burst to the next in the same row.
    pub burst_in_row: f64,
    /// What a read waits longer if another row of its bank is open.
    pub row_change: f64,
    /// From opening a row to opening the next one of that bank, after one read.
    pub row_cycle_of_read: f64,
    /// The same after one write.
    pub row_cycle_of_write: f64,
    /// The least time for each row that is opened, in whichever banks.
    pub row_rate: f64,
    /// For how long one refresh keeps reads waiting.
    pub refresh: f64,
    /// The share of the time in which a bank is being refreshed.
    pub refresh_share: f64,
    /// The writes that the controller holds before it starts on them.
    pub write_queue: u64,
    /// The bursts that can wait at one bank.
    pub bank_queue: u64,
    /// Whether each burst closes its row.
    pub closes_rows: bool,
}
