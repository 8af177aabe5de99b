//! A device's energy, from the currents in its config.
//!
//! A command costs the charge that it draws above standby. Standby is paid in every clock, and is
//! dearer while a rank has a row open. The pins' drivers and termination are not counted.

use std::ops::Add;

use pebblesim_spec::WORD_BYTES;

use super::ini::Ini;
use super::{DeviceError, Geometry, Timings};

/// What a device did in a run.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Activity {
    pub activates: u64,
    pub reads: u64,
    pub writes: u64,
    pub refreshes: u64,
    /// The clocks of all ranks together.
    pub clocks: u64,
    /// Those in which the rank had a row open.
    pub open_clocks: u64,
}

impl Add for Activity {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            activates: self.activates + other.activates,
            reads: self.reads + other.reads,
            writes: self.writes + other.writes,
            refreshes: self.refreshes + other.refreshes,
            clocks: self.clocks + other.clocks,
            open_clocks: self.open_clocks + other.open_clocks,
        }
    }
}

/// The picojoules that each part of an [`Activity`] costs.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Power {
    activate: f64,
    read: f64,
    write: f64,
    refresh: f64,
    closed_clock: f64,
    open_clock: f64,
    geometry: Geometry,
    clock_ns: f64,
    refresh_interval: u64,
    has_vpp: bool,
}

impl Power {
    pub(super) fn read(
        ini: &Ini,
        geometry: Geometry,
        timings: &Timings,
        clock_ns: f64,
        has_vpp: bool,
    ) -> Result<Self, DeviceError> {
        let volts = ini.real(("power", "VDD"), 0.1..=5.0, "V")?;
        let current = |key, least: f64| ini.real(("power", key), least..=10_000.0, "mA");
        let closed = current("IDD2N", 0.0)?;
        let open = current("IDD3N", 0.0)?;
        // Volts times milliamperes times nanoseconds are picojoules.
        let picojoules = |milliamperes: f64, clocks: u64| {
            volts * milliamperes * clocks as f64 * clock_ns * geometry.chips_in_a_rank as f64
        };
        let cycling = current("IDD0", closed)?;
        let activate = picojoules(cycling - open, timings.activate_to_precharge)
            + picojoules(cycling - closed, timings.precharge_to_activate);
        // Older data sheets have only the one kind of refresh.
        let has_old_name = ini.has(("power", "IDD5")) && !ini.has(("power", "IDD5AB"));
        let refreshing = if has_old_name { "IDD5" } else { "IDD5AB" };
        let burst = geometry.burst_length / 2;
        Ok(Self {
            activate: activate.max(0.0),
            read: picojoules(current("IDD4R", open)? - open, burst),
            write: picojoules(current("IDD4W", open)? - open, burst),
            refresh: picojoules(current(refreshing, open)? - open, timings.refresh),
            closed_clock: picojoules(closed, 1),
            open_clock: picojoules(open, 1),
            geometry,
            clock_ns,
            refresh_interval: timings.refresh_interval,
            has_vpp,
        })
    }

    /// What a device draws beside the currents of its config.
    pub fn left_out(&self) -> &'static [&'static str] {
        const PINS: &str = "the DRAM's pin drivers and termination";
        if self.has_vpp { &[PINS, "DDR4's VPP supply"] } else { &[PINS] }
    }

    /// The energy of a run.
    pub fn picojoules(&self, activity: &Activity) -> f64 {
        self.activate * activity.activates as f64
            + self.read * activity.reads as f64
            + self.write * activity.writes as f64
            + self.refresh * activity.refreshes as f64
            + self.open_clock * activity.open_clocks as f64
            + self.closed_clock * (activity.clocks - activity.open_clocks) as f64
    }

    /// An estimate for a run that was only planned. One rank of each channel has a row open.
    pub fn planned(&self, read_bytes: u64, written_bytes: u64, rows: u64, nanoseconds: f64) -> f64 {
        let bursts = |bytes: u64| bytes as f64 / self.geometry.burst_bytes as f64;
        let Geometry { channels, ranks, .. } = self.geometry;
        let standby = self.open_clock
            + (ranks - 1) as f64 * self.closed_clock
            + self.refresh / self.refresh_interval as f64;
        self.activate * rows as f64
            + self.read * bursts(read_bytes)
            + self.write * bursts(written_bytes)
            + standby * channels as f64 * nanoseconds / self.clock_ns
    }

    /// The least that a word can cost: its share of a burst to an open row.
    pub fn word_picojoules(&self) -> f64 {
        self.read.min(self.write) * WORD_BYTES as f64 / self.geometry.burst_bytes as f64
    }
}

#[cfg(test)]
mod tests {
    use crate::{Activity, Device};

    #[test]
    fn each_command_costs_its_charge_above_standby() {
        let power = Device::preset("ddr3-1600").unwrap().power().unwrap();
        // Four chips at 1.35 V, and clocks of 1.25 ns.
        let charge = |activity| (power.picojoules(&activity) / (4.0 * 1.35 * 1.25)).round();
        let none = Activity::default();
        assert_eq!(
            charge(Activity { activates: 1, ..none }),
            66.0 * 39.0 - 47.0 * 28.0 - 32.0 * 11.0
        );
        assert_eq!(charge(Activity { reads: 1, writes: 2, ..none }), 4.0 * (188.0 + 2.0 * 124.0));
        assert_eq!(charge(Activity { refreshes: 1, ..none }), 188.0 * 208.0);
        assert_eq!(charge(Activity { clocks: 5, open_clocks: 2, ..none }), 2.0 * 47.0 + 3.0 * 32.0);
    }
}
