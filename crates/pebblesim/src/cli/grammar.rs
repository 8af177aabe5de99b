//! The commands and their help.

use clap::{ArgAction, Parser, Subcommand};

use crate::cli::commands::*;

/// A cycle-level model and the RTL of a communication-optimal CNN accelerator, run in lockstep.
#[derive(Debug, Parser)]
#[command(
    name = "pebblesim",
    version,
    max_term_width = 100,
    after_help = "\
Examples:
  pebblesim sim vgg16
  pebblesim cosim vgg16 --layer conv5_1
  pebblesim plan model.onnx --arch impl5

Exit status: 0 all well, 1 a check failed, 2 bad input, 3 a tool is missing or failed."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,

    /// Log more; repeat for still more. RUST_LOG overrides it
    #[arg(short, long, global = true, action = ArgAction::Count, help_heading = "Logging")]
    pub verbose: u8,

    /// Log only errors, and show no progress
    #[arg(short, long, global = true, conflicts_with = "verbose", help_heading = "Logging")]
    pub quiet: bool,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Tiling, predicted traffic and the lower bound, with no simulation
    #[command(after_help = "\
Examples:
  pebblesim plan resnet50 --arch impl5 --objective energy
  pebblesim plan vgg16 --layer conv3_1 --tiling 1,64,16,28 --json")]
    Plan(plan::Flags),

    /// Step the model alone, and check it against the reference
    #[command(after_help = "\
Examples:
  pebblesim sim vgg16 --csv vgg16.csv
  pebblesim sim vgg16 --arch impl5 --dram ddr3-800
  pebblesim sim layer.csv --input x.npy --weights w.npy --output y.npy
  pebblesim sim vgg16 --layer conv5_1 --trace conv5_1.csv.gz --cycles 0..50000")]
    Sim(sim::Flags),

    /// Step the model and the RTL in lockstep
    #[command(after_help = "\
Examples:
  pebblesim cosim vgg16 --layer conv5_1
  pebblesim cosim vgg16 --layer conv5_1 --rtl my-rtl --waves a.fst --cycles 1000..2000
  pebblesim cosim vgg16 --layer conv5_1 --rtl my-rtl --check outputs
  pebblesim cosim vgg16 --layer conv5_1 --inject lreg:3,7,41,0@48213")]
    Cosim(cosim::Flags),

    /// Run a trained ONNX network on real inputs, and compare its answers with float
    #[command(after_help = infer::after_help())]
    Infer(infer::Flags),

    /// Lockstep for each layer and architecture, in parallel, saving each result
    #[command(after_help = "\
Examples:
  pebblesim regress vgg16 --arch all
  pebblesim regress --list random --shard 2/8")]
    Regress(regress::Flags),

    /// Join the results of a regression's shards, and name any missing job
    #[command(after_help = "Example:\n  pebblesim merge traces/regress/results-*-of-8.json")]
    Merge(merge::Flags),

    /// The lower bound and the rival dataflows at a memory size
    #[command(after_help = "Example:\n  pebblesim dataflows vgg16 --memory-kib 173.5")]
    Dataflows(dataflows::Flags),

    /// Simulate every combination of some sizes and bandwidths, and mark the Pareto front
    #[command(
        after_help = "Example:\n  pebblesim sweep alexnet --vary lregs=32,64,128 --vary dram_gbps=3.2,6.4 --csv sweep.csv"
    )]
    Sweep(sweep::Flags),

    /// Simulate, and write one HTML page of tables and plots
    #[command(after_help = "Example:\n  pebblesim report vgg16 --arch all --html paper.html")]
    Report(report::Flags),

    /// Work with traces
    #[command(subcommand)]
    Trace(trace::Command),

    /// List the built-in workloads, or show or export the layers of any workload
    #[command(
        after_help = "Examples:\n  pebblesim workloads\n  pebblesim workloads model.onnx --csv layers.csv"
    )]
    Workloads(workloads::Flags),

    /// Write programs, memory images, expected outputs and a C driver for the AXI shell
    #[command(after_help = "\
Examples:
  pebblesim export resnet50 --arch impl5 --out resnet50
  pebblesim export layer.csv --input x.npy --weights w.npy --out layer")]
    Export(export::Flags),

    /// Write out the RTL, with an architecture's parameters and a file list
    #[command(
        after_help = "Examples:\n  pebblesim rtl my-rtl --arch impl5\n  pebblesim rtl ip/npu --prefix npu"
    )]
    Rtl(rtl::Flags),

    /// Write a SystemVerilog checker for your own testbench, with the model as a C library
    #[command(after_help = "Example:\n  pebblesim checker my-checker")]
    Checker(checker::Flags),

    /// Print completions for a shell
    #[command(after_help = "Example:\n  source <(pebblesim completions bash)")]
    Completions(completions::Flags),

    /// Runs a regression's jobs
    #[command(hide = true)]
    Worker,
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    #[test]
    fn every_example_in_the_help_parses() {
        let mut commands = vec![Cli::command()];
        let mut examples = 0;
        while let Some(command) = commands.pop() {
            let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
            for line in help.lines().filter(|line| line.starts_with("  pebblesim ")) {
                assert!(Cli::try_parse_from(line.split_whitespace()).is_ok(), "{line}");
                examples += 1;
            }
            commands.extend(command.get_subcommands().cloned());
        }
        assert!(examples > 15);
    }
}
