//! The constants of the model that no data sheet gives.
//!
//! They are round numbers near the best fit to stepped runs of 700 layers, of the kinds that
//! `make predictions` draws but from another seed. No simulation depends on them.

/// Cycles that queues add to the round trip of a window.
pub const WINDOW_QUEUEING: f64 = 3.0;
/// The same for a weight.
pub const WEIGHT_QUEUEING: f64 = 4.5;
/// Weights are asked for in batches, so each finds this share of those on their way ahead of it.
pub const WEIGHTS_AHEAD: f64 = 0.2;
/// The most of the bus that weights take while a window is coming.
pub const MOST_WEIGHT_SHARE: f64 = 0.4;
/// The bus's backlog holds late weights up for at most this many times their own time.
pub const MOST_HELD_UP: f64 = 16.0;

/// Inputs and weights slow each other if their times are within this share of each other.
pub const IDEAL_LOADS_NEAR: f64 = 0.05;
pub const REAL_LOADS_NEAR: f64 = 0.3;
/// The same for a real DRAM's bus and the round trip of a window that fills the IGBuf.
pub const WINDOW_NEAR: f64 = 0.2;
/// The same for the bus and the core, if the drain takes at least `LONG_DRAIN` of the core's time.
pub const BUS_NEAR: f64 = 0.1;
pub const LONG_DRAIN: f64 = 0.25;

/// The rows that inputs and weights close for each other, for each burst that they share a bank.
pub const CROSSINGS: f64 = 0.5;
/// The share of a change of row, and of a gap within a bank group, that no other read fills.
pub const ROW_CHANGE_EXPOSED: f64 = 0.17;
pub const GROUP_GAP_EXPOSED: f64 = 0.5;
/// The reads that wait for one change of row.
pub const READS_HELD_UP: f64 = 16.0;
/// The bus turns round for writes at most once in this many bursts of reads.
pub const READS_PER_TURN: f64 = 64.0;
/// The share of a bank's queue that holds writes which can join an earlier one's row.
pub const WRITES_JOINED: f64 = 0.7;
/// The share of the writes to one row that follow each other with no other write between.
pub const WRITES_IN_TURN: f64 = 0.85;

/// Of two reads of one burst, the controller joins none that have more bursts between them than this
/// many times the cycles of a burst: for tiles that fill over half of the IGBuf, and for smaller ones.
pub const LARGE_TILE_JOINS: f64 = 6.0;
pub const SMALL_TILE_JOINS: f64 = 1.3;

/// Waits that add less than this share to the time of the array, the drain or the bus are no limit.
pub const SLIGHT: f64 = 0.1;
