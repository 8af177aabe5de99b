//! The mapper and the DRAM.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, value_parser};
use pebblesim_mapper::Tiling;
use pebblesim_model::DramConfig;
use pebblesim_regress::{ObjectiveName, Run, load_architectures};
use pebblesim_results::Settings;
use pebblesim_spec::Architecture;

use crate::error::Error;
use crate::shell::ShellCommand;

const MAX_LATENCY: i64 = 1_000_000;

fn bandwidth(text: &str) -> Result<f64, String> {
    let (least, most) = DramConfig::GBPS.into_inner();
    text.parse()
        .ok()
        .filter(|gbps| DramConfig::GBPS.contains(gbps))
        .ok_or_else(|| format!("expected a number from {least} to {most}"))
}

pub fn one_architecture(name: &str) -> Result<Architecture, Error> {
    let only: Result<[_; 1], _> = load_architectures(name)?.try_into();
    only.map(|[architecture]| architecture)
        .map_err(|_| Error::input("only regress and report take --arch all"))
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Hardware")]
pub struct HardwareOptions {
    /// What the tiling search minimises
    #[arg(long, default_value_t, value_parser = PossibleValuesParser::new(ObjectiveName::NAMES).try_map(|name| name.parse::<ObjectiveName>()))]
    objective: ObjectiveName,

    /// Force a tile of this many images, channels, rows and columns
    #[arg(long, value_name = "B,Z,Y,X")]
    tiling: Option<Tiling>,

    /// DRAM bandwidth in GB/s, beside a 500 MHz core
    #[arg(long, value_name = "G", default_value_t = DramConfig::default().gbps, value_parser = bandwidth)]
    dram_gbps: f64,

    /// Cycles from a DRAM read to its data
    #[arg(long, value_name = "CYCLES", default_value_t = DramConfig::default().latency, value_parser = value_parser!(u32).range(..=MAX_LATENCY))]
    dram_latency: u32,

    /// Add seeded extra latency and back-pressure
    #[arg(long)]
    dram_jitter: bool,
}

impl HardwareOptions {
    /// These options on a run that has no layer yet.
    pub fn run(&self) -> Run {
        let Self { objective, tiling, dram_gbps, dram_latency, dram_jitter } = *self;
        let tiling = tiling
            .map(|Tiling { images, channels, rows, columns }| [images, channels, rows, columns]);
        Run { objective, tiling, dram_gbps, dram_latency, dram_jitter, ..Run::default() }
    }

    pub fn settings(&self) -> Settings {
        let Self { objective, dram_gbps, dram_latency, dram_jitter, .. } = *self;
        Settings {
            objective: objective.to_string(),
            dram_gbps,
            dram_latency,
            dram_jitter,
            ..Settings::default()
        }
    }

    pub fn repeat(&self, command: &mut ShellCommand) {
        let plain = Run::default();
        command
            .changed("objective", self.objective, plain.objective)
            .options("tiling", self.tiling);
        command.changed("dram-gbps", self.dram_gbps, plain.dram_gbps).changed(
            "dram-latency",
            self.dram_latency,
            plain.dram_latency,
        );
        command.flag("dram-jitter", self.dram_jitter);
    }
}
