//! Runs a trained ONNX network, with all that the accelerator can do on it and the other
//! operators on the host, and measures it against the same network in float.
//!
//! Programs call it through `pebblesim::infer`.

mod accuracy;
mod calibration;
mod cut;
mod error;
mod expected;
mod extremes;
mod float;
mod network;
mod operators;
mod results;
mod run;
mod samples;
mod soc;
mod staged;
mod tensor;
mod thinned;
mod trace;

pub use accuracy::{ExpectedAccuracy, OutputAccuracy};
pub use calibration::Calibration;
pub use error::Error;
pub use expected::Expected;
pub use network::Network;
pub use operators::{OperatorListing, operators};
pub use results::InferenceResults;
pub use run::{Hardware, Inference, InferenceOptions, InferredLayer, NetworkRun};
pub use samples::Samples;

/// A result whose error is a cause, which a caller puts its place in front of.
type Fallible<T> = Result<T, String>;
