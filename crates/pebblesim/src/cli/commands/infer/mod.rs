//! `infer`. Its flags are always there, and its work only with the cargo feature.

#[cfg(feature = "infer")]
mod run;

use std::num::NonZeroU64;
use std::path::PathBuf;

use crate::Options;
use clap::Args;

use crate::cli::flags::*;
#[cfg(feature = "infer")]
pub use run::run;

const HOW_TO_GET_IT: &str = "this build leaves out `infer`, so that it compiles sooner; get it with \
    `make infer`, or with `cargo install --path crates/pebblesim --features infer`";

pub fn after_help() -> String {
    let examples = "\
Examples:
  pebblesim infer model.onnx --input x.npy --output y.npy --labels labels.npy
  pebblesim infer model.onnx --input x.npy --expected from_pytorch.npy --min-snr 40
  pebblesim infer model.onnx --input seen.npy --save-calibration scales.json
  pebblesim infer model.onnx --input seen.npy --export firmware
  pebblesim infer model.onnx --input ids=ids.npy --input mask=mask.npy --output y.npz --cosim";
    if cfg!(feature = "infer") {
        examples.into()
    } else {
        format!("{examples}\n\nNote: {HOW_TO_GET_IT}.")
    }
}

#[derive(Debug, Args)]
pub struct Flags {
    /// A trained model, in float32, float16 or int8
    #[arg(id = "workload", value_name = "MODEL.onnx", required = cfg!(feature = "infer"))]
    model: Option<PathBuf>,

    /// The samples, as .npy, or as .npz by the model's input names; may repeat
    #[arg(long, value_name = "[NAME=]FILE", required = cfg!(feature = "infer"), help_heading = "Data")]
    input: Vec<PathBuf>,

    /// Write an output as .npy, or all of them as .npz; may repeat
    #[arg(long, value_name = "[NAME=]FILE", help_heading = "Data")]
    output: Vec<PathBuf>,

    /// The right class of each sample, for the accuracy of the first output
    #[arg(long, value_name = "LABELS.npy", help_heading = "Data")]
    labels: Option<PathBuf>,

    /// Fail unless the outputs are near these, from PyTorch or ONNX Runtime; may repeat
    #[arg(long, value_name = "[NAME=]FILE", help_heading = "Data")]
    expected: Vec<PathBuf>,

    /// The least signal-to-noise ratio against --expected, in dB [default: 30]
    #[arg(long, value_name = "DB", value_parser = number_in(Options::MIN_SNR), help_heading = "Data")]
    min_snr: Option<f64>,

    /// Samples in a turn, where the model's batch is dynamic [default: 1]
    #[arg(long, value_name = "N", help_heading = "Data")]
    batch: Option<NonZeroU64>,

    /// Seeds the RTL's initial state and the jitter
    #[arg(long, value_name = "N", default_value_t = Options::default().seed, help_heading = "Data")]
    seed: u64,

    /// Use these scales, and take none from the samples
    #[arg(long, value_name = "FILE.json", help_heading = "Scales")]
    calibration: Option<PathBuf>,

    /// Write the scales that the samples gave
    #[arg(long, value_name = "FILE.json", conflicts_with = "calibration", help_heading = "Scales")]
    save_calibration: Option<PathBuf>,

    /// Leave room for inputs and sums this many times their peak in the samples [default: 1.25]
    #[arg(long, value_name = "FACTOR", value_parser = number_in(Options::HEADROOM), conflicts_with = "calibration", help_heading = "Scales")]
    headroom: Option<f64>,

    /// Write the whole network as a memory image, with the C code that runs it on the AXI shell
    #[arg(long, value_name = "DIR", help_heading = "SoC")]
    export: Option<PathBuf>,

    /// Replace an earlier export's files
    #[arg(long, help_heading = "SoC")]
    force: bool,

    #[command(flatten)]
    arch: ArchFlag,
    #[command(flatten)]
    hardware: HardwareFlags,
    #[command(flatten)]
    energy: EnergyFlag,

    /// Run every layer in lockstep with the RTL
    #[arg(long, help_heading = "RTL")]
    cosim: bool,
    #[command(flatten)]
    rtl: RtlFlags,

    #[command(flatten)]
    results: OutputFlags,
    /// Also write a page that plots the error and the time by layer
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    html: Option<PathBuf>,
    #[command(flatten)]
    jobs: JobsFlag,

    /// List the operators that can run, with their types and attributes, and stop
    #[arg(long, conflicts_with_all = ["workload", "input"])]
    list_operators: bool,
}

#[cfg(not(feature = "infer"))]
pub fn run(
    _: Flags,
    _: &crate::cli::console::Console,
) -> Result<crate::cli::exit::Verdict, crate::Error> {
    Err(crate::Error::Tool(HOW_TO_GET_IT.into()))
}
