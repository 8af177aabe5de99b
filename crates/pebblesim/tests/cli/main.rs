//! The binary, used as a user would. The lockstep tests need Verilator, and fail without it.

mod analysis;
mod dram;
mod dumps;
mod edits;
mod endings;
mod export;
mod forms;
mod golden;
mod infer;
mod input;
mod library;
mod lockstep;
mod lost_values;
mod manual;
mod pieces;
mod prefix;
mod real_rtl;
mod regress;
mod releases;
mod sandbox;
mod stale;
mod stimulus;
mod time;
mod tolerance;
mod waiting;
mod writes;
