//! The definition of each dataflow.

use self::Extent::{Free, One, Whole};
use self::Resident::{Inputs, Outputs, Weights};

/// The tensor whose tile stays on chip until it is used up, while the other two stream past.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Resident {
    Outputs,
    Weights,
    Inputs,
}

/// The sizes that a tile may have along one dimension.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Extent {
    One,
    Free,
    Whole,
}

pub(super) struct Dataflow {
    pub name: &'static str,
    pub resident: Resident,
    pub images: Extent,
    pub out_channels: Extent,
    pub in_channels: Extent,
    /// Rows and columns.
    pub plane: Extent,
}

const fn define(name: &'static str, resident: Resident, extents: [Extent; 4]) -> Dataflow {
    let [images, out_channels, in_channels, plane] = extents;
    Dataflow { name, resident, images, out_channels, in_channels, plane }
}

/// The extents are images, output channels, input channels and plane.
pub(super) const DATAFLOWS: [Dataflow; 9] = [
    define("proposed", Outputs, [Free, Free, One, Free]),
    define("OutR-A", Outputs, [One, One, One, Free]),
    define("OutR-B", Outputs, [One, Whole, One, Free]),
    define("WtR-A", Weights, [One, Free, Free, Free]),
    define("WtR-B", Weights, [One, Free, Whole, Free]),
    define("InR-A", Inputs, [One, One, Free, Free]),
    define("InR-B", Inputs, [One, One, Free, Whole]),
    define("InR-C", Inputs, [One, One, Whole, Free]),
    define("InR-D", Inputs, [Free, One, Free, Free]),
];
