//! Layer lists in CSV, a superset of SCALE-Sim's topology files.
//!
//! Text becomes rows in `rows`, a header becomes a `layout`, and
//! `reader` decides what each row is.

mod export;
mod field;
mod layout;
mod number;
mod reader;
mod rows;

pub use export::{csv_text, original_text, write};
pub use reader::read;
