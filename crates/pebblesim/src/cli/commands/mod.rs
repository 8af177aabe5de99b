//! One file for each command: its own flags, its call of the library, and what it prints.

pub mod checker;
pub mod completions;
pub mod cosim;
pub mod dataflows;
pub mod export;
pub mod infer;
pub mod merge;
pub mod plan;
pub mod regress;
pub mod report;
pub mod rtl;
pub mod sim;
pub mod sweep;
pub mod trace;
pub mod worker;
pub mod workloads;
