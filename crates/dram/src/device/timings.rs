//! The least clocks between two commands, from a data sheet's figures.

use super::ini::Ini;
use super::{DeviceError, Geometry};

/// A gap, by where the second command goes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Gap {
    pub in_group: u64,
    pub in_rank: u64,
    pub across_ranks: u64,
}

/// The gaps after a read, or after a write.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct AfterAccess {
    pub read: Gap,
    pub write: Gap,
    pub precharge: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Timings {
    pub after_read: AfterAccess,
    pub after_write: AfterAccess,
    pub read_to_data_end: u64,
    pub activate_to_access: u64,
    pub activate_to_precharge: u64,
    pub activate_to_activate: Gap,
    pub four_activates: u64,
    pub precharge_to_activate: u64,
    pub precharge_to_precharge: u64,
    pub refresh: u64,
    /// From one rank's refresh to the next rank's.
    pub refresh_interval: u64,
}

const MOST_CLOCKS: u64 = 2000;

impl Timings {
    pub(super) fn read(
        ini: &Ini,
        geometry: &Geometry,
        warnings: &mut Vec<String>,
    ) -> Result<Self, DeviceError> {
        let clocks = |key| ini.number(("timing", key), 1..=MOST_CLOCKS);
        let optional = |key, default| ini.number_or(("timing", key), 0..=MOST_CLOCKS, default);
        // A device with no bank groups needs only one figure of each pair.
        let mut short_and_long = |short: &'static str, long: &'static str| {
            let figure = |key, least| ini.number(("timing", key), least..=MOST_CLOCKS);
            if geometry.groups > 1 {
                let short = figure(short, 0)?;
                return Ok([short, figure(long, short)?]);
            }
            if ini.has(("timing", short)) || !ini.has(("timing", long)) {
                return Ok([figure(short, 0)?; 2]);
            }
            warnings.push(format!(
                "{long} is read as {short}; DRAMsim3 ignores it without bank groups, and takes a default"
            ));
            Ok::<_, DeviceError>([figure(long, 0)?; 2])
        };
        let row_delay = clocks("tRCD")?;
        let additive = ini.number_or(("timing", "AL"), 0..=row_delay, 0)?;
        let (burst, bus_turn) = (geometry.burst_length / 2, optional("tRTRS", 2)?);
        let read_end = additive + clocks("CL")? + burst;
        let write_end = additive + clocks("CWL")? + burst;
        let [column_short, column_long] =
            short_and_long("tCCD_S", "tCCD_L")?.map(|gap| gap.max(burst));
        let [turn_short, turn_long] =
            short_and_long("tWTR_S", "tWTR_L")?.map(|gap| write_end + gap);
        let [activate_short, activate_long] = short_and_long("tRRD_S", "tRRD_L")?;
        let read_to_write = (read_end + burst + bus_turn).saturating_sub(write_end);
        let write_to_read = (write_end + burst + bus_turn).saturating_sub(read_end);
        let gap = |in_group, in_rank, across_ranks| Gap { in_group, in_rank, across_ranks };

        let mut interval = ("timing", "tREFI");
        if !ini.has(interval) && ini.has(("timing", "REFI")) {
            interval.1 = "REFI";
            warnings.push(
                "REFI is read as tREFI; DRAMsim3 ignores it, and refreshes every 7800 clocks"
                    .into(),
            );
        }
        let refresh_period = ini.number(interval, 1..=1 << 30)?;
        let timings = Self {
            after_read: AfterAccess {
                read: gap(column_long, column_short, burst + bus_turn),
                write: gap(read_to_write, read_to_write, read_to_write),
                precharge: additive + ini.number(("timing", "tRTP"), 0..=MOST_CLOCKS)?,
            },
            after_write: AfterAccess {
                read: gap(turn_long, turn_short, write_to_read),
                write: gap(column_long, column_short, burst),
                precharge: write_end + clocks("tWR")?,
            },
            read_to_data_end: read_end,
            activate_to_access: row_delay - additive,
            activate_to_precharge: ini.number(("timing", "tRAS"), row_delay..=MOST_CLOCKS)?,
            activate_to_activate: gap(activate_long, activate_short, 0),
            four_activates: ini.number(("timing", "tFAW"), 0..=MOST_CLOCKS)?,
            precharge_to_activate: clocks("tRP")?,
            precharge_to_precharge: optional("tPPD", 0)?,
            refresh: ini.number(("timing", "tRFC"), 1..=4 * MOST_CLOCKS)?,
            refresh_interval: refresh_period / geometry.ranks,
        };
        // Otherwise refreshes would fall ever further behind, or leave no time for a burst.
        let banks = geometry.groups * geometry.banks_per_group;
        let closing = timings
            .activate_to_precharge
            .max(timings.after_write.precharge)
            .max(timings.after_read.precharge)
            + banks * timings.precharge_to_precharge.max(1)
            + timings.precharge_to_activate;
        let opening = row_delay
            + timings.four_activates.max(activate_long)
            + turn_long.max(read_to_write).max(column_long);
        let least = (timings.refresh + closing + opening).max(geometry.ranks * closing);
        if refresh_period <= least {
            let cause = format!("and must be above {least} to leave time between refreshes");
            return Err(ini.refuse(interval, cause));
        }
        Ok(timings)
    }
}
