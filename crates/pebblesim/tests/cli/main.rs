//! The binary, used as a user would. The lockstep tests need Verilator, and fail without it.

mod analysis;
mod compat;
mod dram;
mod dumps;
mod edits;
mod endings;
mod export;
mod golden;
mod infer;
mod input;
mod library;
mod lockstep;
mod lost_values;
mod regress;
mod sandbox;
