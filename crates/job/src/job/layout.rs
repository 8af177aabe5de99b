//! How freely the mapper may lay a layer's tensors out in DRAM.

use pebblesim_spec::choices;
use serde::{Deserialize, Serialize};

/// How a layer's input and output may lie in DRAM. A user's own tensors are always plain NCHW.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Layout {
    /// As the layer runs best: planes may be padded, and a matrix product reshaped.
    #[default]
    Auto,
    Nchw,
    /// A matrix product may be reshaped, but no plane is padded. It is the default of `export`.
    Unpadded,
}

choices!(Layout { Auto: "auto", Nchw: "nchw", Unpadded: "unpadded" });
