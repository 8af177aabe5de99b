//! Layer lists in CSV, a superset of SCALE-Sim's topology files.
//!
//! Bytes become text in `decode`, text becomes rows in `rows`, a header becomes a `layout`, and
//! `reader` decides what each row is.

mod decode;
mod export;
mod layout;
mod number;
mod reader;
mod rows;

pub use export::{csv_text, write};
pub use reader::read;
