//! The constants of the model that no data sheet gives.
//!
//! They are round numbers near the best fit to stepped runs of the built-in networks, and of layers
//! that `make predictions` draws from other seeds than its own. No simulation depends on them.

/// Cycles that queues add to the round trip of a weight.
pub const WEIGHT_QUEUEING: f64 = 4.5;
/// Weights are asked for in batches, so each finds this share of those on their way ahead of it.
pub const WEIGHTS_AHEAD: f64 = 0.2;
/// The most of the bus that weights take while a window is coming.
pub const MOST_WEIGHT_SHARE: f64 = 0.5;
/// The share of the weights' shortfall in that time which the array never makes up for.
pub const SHORTFALL_EXPOSED: f64 = 0.75;
/// The bus's backlog holds late weights up for at most this many times their own time.
pub const MOST_HELD_UP: f64 = 12.0;

/// Inputs and weights slow each other if their times are within this share of each other, and if
/// inputs are more than the share `FEW_INPUTS` of the reads.
pub const LOADS_NEAR: f64 = 0.3;
pub const FEW_INPUTS: f64 = 0.05;
/// The same for the passes and their weights, if the GReg rows have no spare entry.
pub const PASSES_NEAR: f64 = 0.35;
/// The same for the round trip of a window on a real DRAM, beside the array, and beside the bus if
/// the window fills the IGBuf.
pub const ARRAY_NEAR: f64 = 0.06;
pub const WINDOW_NEAR: f64 = 0.4;
/// The same for the bus and the core, if the drain takes at least `LONG_DRAIN` of the core's time.
pub const BUS_NEAR: f64 = 0.15;
pub const LONG_DRAIN: f64 = 0.5;

/// The share of their time that two streams of one pace are taken to spend in one bank.
pub const IN_STEP_RISK: f64 = 0.35;
/// The share of a change of row that no other read fills.
pub const ROW_CHANGE_EXPOSED: f64 = 0.13;
/// The reads that wait for one change of row.
pub const READS_HELD_UP: f64 = 14.0;
/// The share of the inputs' bursts that follow one of the same bank group.
pub const INPUTS_IN_GROUP: f64 = 0.85;
/// The time of writes that all go to one row, beside the least that the device allows them.
pub const WRITES_IN_ONE_ROW: f64 = 1.08;
/// The share of a refresh that the array never makes up for, if its loads only just keep up.
pub const REFRESH_EXPOSED: f64 = 0.65;
/// The windows' lead lasts this much longer in a refresh, since the segments hold some too.
pub const WINDOW_SLACK: f64 = 1.5;

/// Of two reads of one burst, the controller joins none that have more bursts between them than this
/// many times the cycles of a burst: for tiles that fill over half of the IGBuf, and for smaller ones.
pub const LARGE_TILE_JOINS: f64 = 6.0;
pub const SMALL_TILE_JOINS: f64 = 1.3;

/// Waits that add less than this share to the time of the array, the drain or the bus are no limit.
pub const SLIGHT: f64 = 0.1;
