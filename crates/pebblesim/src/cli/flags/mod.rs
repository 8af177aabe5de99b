//! Groups of flags that several commands share. Each copies itself into the library's options.

mod data;
mod dumps;
mod folder;
mod hardware;
mod output;
mod rtl;
mod workload;

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::str::FromStr;

use crate::Options;
use clap::Args;
pub use data::{DataFlags, TensorFlags};
pub use dumps::DumpFlags;
pub use folder::SourceFolderFlags;
pub use hardware::{ArchFlag, EnergyFlag, HardwareFlags};
pub use output::{JobsFlag, OutputFlags, write_arrays};
pub use rtl::{PiecesFlag, RtlFlags};
pub use workload::WorkloadFlags;

/// A group of flags.
pub trait Apply {
    /// Copies the flags into `options`.
    fn apply(&self, options: &mut Options);
}

/// The flags of a command that runs a workload on one architecture.
#[derive(Debug, Args)]
pub struct RunFlags {
    #[command(flatten)]
    workload: WorkloadFlags,
    #[command(flatten)]
    arch: ArchFlag,
    #[command(flatten)]
    hardware: HardwareFlags,
    #[command(flatten)]
    energy: EnergyFlag,
}

impl Apply for RunFlags {
    fn apply(&self, options: &mut Options) {
        self.workload.apply(options);
        self.arch.apply(options);
        self.hardware.apply(options);
        self.energy.apply(options);
    }
}

/// A parser for a number that must lie in `range`.
pub fn number_in<T: FromStr + PartialOrd + Display + Clone>(
    range: RangeInclusive<T>,
) -> impl Fn(&str) -> Result<T, String> + Clone {
    move |text| {
        let number = text.parse().ok().filter(|number| range.contains(number));
        number.ok_or_else(|| format!("expected a number from {} to {}", range.start(), range.end()))
    }
}
