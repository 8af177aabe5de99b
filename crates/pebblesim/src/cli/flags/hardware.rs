//! The architecture, the mapper, the DRAM and the energy table.

use crate::{DramEnergy, Layout, ObjectiveName, Options, Source, Tiling};
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use pebblesim_dram::DramConfig;
use pebblesim_spec::Clock;

use super::{Apply, number_in};

#[derive(Debug, Args)]
#[command(next_help_heading = "Hardware")]
pub struct ArchFlag {
    /// A preset, impl1 to impl5, or a TOML file
    #[arg(long, value_name = "NAME|FILE", default_value = "impl1")]
    arch: String,
}

impl Apply for ArchFlag {
    fn apply(&self, options: &mut Options) {
        options.arch = vec![Source::from(&self.arch)];
    }
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Hardware")]
pub struct HardwareFlags {
    /// What the tiling search minimises
    #[arg(long, default_value_t, value_parser = PossibleValuesParser::new(ObjectiveName::NAMES).try_map(|name| name.parse::<ObjectiveName>()))]
    objective: ObjectiveName,

    /// Force a tile of this many images, channels, rows and columns
    #[arg(long, value_name = "B,Z,Y,X")]
    tiling: Option<Tiling>,

    /// How tensors may lie in DRAM: auto may pad planes and reshape matrix products [default: auto, but export never pads]
    #[arg(long, value_parser = PossibleValuesParser::new(Layout::NAMES).try_map(|name| name.parse::<Layout>()))]
    layout: Option<Layout>,

    /// The core's clock
    #[arg(long, value_name = "MHZ", default_value_t = Options::default().clock_mhz, value_parser = number_in(Clock::MHZ))]
    clock_mhz: f64,

    /// The DRAM: ideal, ddr3-800, ddr3-1600, ddr4-2400, lpddr4-2400 or a DRAMsim3 config
    #[arg(long, value_name = "NAME|FILE.ini", default_value = DramConfig::NAME)]
    dram: String,

    /// The ideal DRAM's bandwidth in GB/s [default: 6.4]
    #[arg(long, value_name = "G", value_parser = number_in(DramConfig::GBPS))]
    dram_gbps: Option<f64>,

    /// Cycles from a read of the ideal DRAM to its data [default: 40]
    #[arg(long, value_name = "CYCLES", value_parser = number_in(Options::DRAM_LATENCY))]
    dram_latency: Option<u32>,

    /// Add seeded extra latency and back-pressure
    #[arg(long)]
    dram_jitter: bool,
}

impl Apply for HardwareFlags {
    fn apply(&self, options: &mut Options) {
        options.objective = self.objective;
        options.tiling = self.tiling;
        options.layout = self.layout;
        options.clock_mhz = self.clock_mhz;
        options.dram = Source::from(&self.dram);
        options.dram_gbps = self.dram_gbps;
        options.dram_latency = self.dram_latency;
        options.dram_jitter = self.dram_jitter;
    }
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Hardware")]
pub struct EnergyFlag {
    /// Operation energies, in place of the paper's
    #[arg(long, value_name = "FILE.toml")]
    energy: Option<String>,

    /// Charge the DRAM by the energy table, or by the currents in its config
    #[arg(long, value_name = "BY", default_value = "table", value_parser = ["table", "currents"])]
    dram_energy: String,
}

impl Apply for EnergyFlag {
    fn apply(&self, options: &mut Options) {
        options.energy = self.energy.as_ref().map(Source::from);
        if self.dram_energy == "currents" {
            options.dram_energy = DramEnergy::Currents;
        }
    }
}
