//! What a host needs to run layers on `accelerator_axi`: programs, memory images, a header of the
//! registers and a C driver.
//!
//! ```
//! use pebblesim_job::Job;
//! use pebblesim_host::LayerImage;
//! use pebblesim_spec::{Architecture, Axis, Layer};
//!
//! let layer = Layer::square("small", 8, 32, Axis::new(14, 3, 1, 1));
//! let job = Job::new(layer, Architecture::preset("impl1").unwrap()).prepare()?;
//! let image = LayerImage::new(&job);
//! assert_eq!(image.expected.len(), 32 * 14 * 14 * 2);
//! assert!(image.program.starts_with(b"PBLP"));
//! # Ok::<(), pebblesim_job::RunError>(())
//! ```

mod c_header;
mod export;
mod folder;
mod image;
pub mod network;
mod program;
mod registers;
#[cfg(test)]
mod verilog_package;

pub use export::Export;
pub use folder::MANIFEST;
pub use image::LayerImage;
