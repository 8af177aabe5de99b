//! What users and their scripts read. These types are apart from the internal ones, so that the
//! stored formats change only on purpose.

mod compat;
mod dataflows;
mod dram;
mod figures;
mod layers;
mod layers_text;
mod mismatch;
mod output_error;
mod pace;
mod pieces;
mod summary;
mod text;
mod workloads;

pub use compat::*;
pub use dataflows::DataflowResults;
pub use dram::DramFigures;
pub use figures::Figures;
pub use layers::{LayerResult, Results, Settings};
pub use mismatch::Mismatch;
pub use output_error::OutputErrorFigures;
pub use pace::PaceFigures;
pub use text::{csv_document, grouped, json_document, percent, table, terminal_text};
pub use workloads::{builtins_table, layers_table};
#[doc(hidden)]
pub use {
    figures::LayerRecord,
    layers::RunRecord,
    output_error::error_columns,
    pieces::{piece_columns, pieces_summary},
    text::cell,
};

/// The version of the JSON and CSV results. Later releases add fields, and keep these.
pub const FORMAT: u32 = 1;
