//! Which layers.

use crate::{InputShape, Layer, Options, Source};
use clap::{Args, value_parser};

use super::Apply;

#[derive(Debug, Args)]
#[command(next_help_heading = "Workload")]
pub struct WorkloadFlags {
    /// A built-in name, a .csv file or an .onnx file
    #[arg(default_value = "vgg16")]
    workload: String,

    /// Only this layer; may repeat
    #[arg(long = "layer", value_name = "NAME")]
    layers: Vec<String>,

    /// Images, in place of the workload's own number
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..=Layer::MAX_SIZE))]
    batch: Option<u64>,

    /// The size of a dynamic ONNX input, like 1x3x224x224; may repeat
    #[arg(long = "input-shape", value_name = "[NAME=]SHAPE")]
    input_shapes: Vec<InputShape>,
}

impl Apply for WorkloadFlags {
    fn apply(&self, options: &mut Options) {
        options.workload = Source::from(&self.workload);
        options.layers = self.layers.clone();
        options.batch = self.batch;
        options.input_shapes = self.input_shapes.clone();
    }
}
