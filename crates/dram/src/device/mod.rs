//! A real DRAM, as a DRAMsim3 config describes it.

mod geometry;
mod ini;
mod keys;
mod power;
mod timings;

pub(crate) use self::geometry::Geometry;
use self::ini::Ini;
pub use self::power::{Activity, Power};

pub use self::ini::DeviceError;

pub(crate) use self::timings::Timings;

const PRESET_TEXTS: [&str; Device::PRESETS.len()] = [
    include_str!("../../devices/ddr3-800.ini"),
    include_str!("../../devices/ddr3-1600.ini"),
    include_str!("../../devices/ddr4-2400.ini"),
    include_str!("../../devices/lpddr4-2400.ini"),
];

/// DRAM chips and their controller, modelled bank by bank behind the [`crate::FrontEnd`].
#[derive(Debug, Clone, PartialEq)]
pub struct Device {
    pub(crate) name: String,
    text: String,
    warnings: Vec<String>,
    pub(crate) geometry: Geometry,
    pub(crate) clock_ns: f64,
    pub(crate) timings: Timings,
    pub(crate) closes_rows: bool,
    pub(crate) queue_size: usize,
    pub(crate) bank_queue_size: usize,
    has_currents: bool,
    power: Result<Power, DeviceError>,
}

impl Device {
    pub const PRESETS: [&str; 4] = ["ddr3-800", "ddr3-1600", "ddr4-2400", "lpddr4-2400"];

    pub fn preset(name: &str) -> Option<Self> {
        let index = Self::PRESETS.iter().position(|&preset| preset == name)?;
        Self::from_ini(PRESET_TEXTS[index], name).ok()
    }

    /// Reads a DRAMsim3 config.
    pub fn from_ini(text: &str, name: &str) -> Result<Self, DeviceError> {
        let ini = Ini::parse(text)?;
        let protocol = ("dram_structure", "protocol");
        let is_ddr4 =
            ini.choice(protocol, &["DDR3", "DDR4", "LPDDR", "LPDDR3", "LPDDR4"])? == "DDR4";
        keys::check_all_are_known(&ini)?;
        ini.text(protocol)?;
        ini.choice(("system", "queue_structure"), &["PER_BANK"])?;
        ini.choice(("system", "refresh_policy"), &["RANK_LEVEL_STAGGERED"])?;
        ini.require(("system", "unified_queue"), false)?;
        ini.require(("system", "enable_self_refresh"), false)?;
        ini.require(("system", "aggressive_precharging_enabled"), false)?;
        ini.require(("dram_structure", "bankgroup_enable"), true)?;
        let row_policy = ini.choice(("system", "row_buf_policy"), &["OPEN_PAGE", "CLOSE_PAGE"])?;

        let clock_ns = ini.real(("timing", "tCK"), 0.05..=20.0, "ns")?;
        let geometry = Geometry::read(&ini)?;
        let mut warnings = Vec::new();
        let timings = Timings::read(&ini, &geometry, &mut warnings)?;
        let queue = |key, default| {
            ini.number_or(("system", key), 1..=1024, default).map(|size| size as usize)
        };
        Ok(Self {
            name: name.into(),
            text: text.into(),
            clock_ns,
            timings,
            has_currents: ini.keys().iter().any(|&(_, section, _)| section == "power"),
            power: Power::read(&ini, geometry, &timings, clock_ns, is_ddr4),
            closes_rows: row_policy == "CLOSE_PAGE",
            queue_size: queue("trans_queue_size", 32)?,
            bank_queue_size: queue("cmd_queue_size", 16)?,
            geometry,
            warnings,
        })
    }

    /// The config that it was read from.
    pub fn ini(&self) -> &str {
        &self.text
    }

    /// The config as baselines know it. A preset's ends before its currents and the comment on
    /// them, since stored baselines were keyed before it had any.
    pub fn baseline_text(&self) -> &str {
        if !PRESET_TEXTS.contains(&self.ini()) {
            return &self.text;
        }
        let currents = self.text.find("[power]").expect("every preset has currents");
        let blank_line = self.text[..currents].rfind("\n\n").expect("they are set apart");
        &self.text[..=blank_line]
    }

    pub fn period_ns(&self) -> f64 {
        self.clock_ns
    }

    /// The ranks of all its channels.
    pub fn all_ranks(&self) -> u64 {
        self.geometry.channels * self.geometry.ranks
    }

    /// Whether the config has any key of `[power]`.
    pub fn has_currents(&self) -> bool {
        self.has_currents
    }

    /// Only a run that is charged by them needs all the currents.
    pub fn power(&self) -> Result<Power, DeviceError> {
        self.power.clone()
    }

    /// What the reader assumed, for the user to see.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::DramModel;

    fn edited(from: &str, to: &str) -> Result<Device, DeviceError> {
        assert!(PRESET_TEXTS[0].contains(from));
        Device::from_ini(&PRESET_TEXTS[0].replace(from, to), "a")
    }

    #[test]
    fn presets_have_their_bandwidths_and_sizes() {
        for (name, (gbps, gibibytes)) in
            Device::PRESETS.into_iter().zip([(6.4, 2), (12.8, 2), (19.2, 16), (9.6, 2)])
        {
            let device = Device::preset(name).unwrap();
            assert!((device.peak_gbps() - gbps).abs() < 1e-3, "{name}");
            assert_eq!((device.capacity_bytes(), device.burst_bytes()), (gibibytes << 30, 64));
        }
    }

    #[test]
    fn the_mapping_is_read_from_its_high_bits_down() {
        let geometry = |mapping| edited("rochrababgco", mapping).unwrap().geometry;
        assert_eq!(geometry("rochrababgco").locate((5 << 16) + (3 << 13) + 8128), (0, 3, 5));
        assert_eq!(geometry("rocochrabgba").locate((5 << 16) + (3 << 6)), (0, 3, 5));
    }

    #[test]
    fn configs_are_read_as_people_write_them() {
        let timings = Device::preset("ddr3-800").unwrap().timings;
        for (from, to) in
            [("CL = 6", " cl=6; was 7"), ("CL = 6", "CL: 6"), ("\n", "\r\n"), ("tREFI =", "REFI =")]
        {
            let device = edited(from, to).unwrap();
            assert_eq!(
                (device.timings, device.warnings.len()),
                (timings, usize::from(to == "REFI ="))
            );
        }
    }

    #[test]
    fn one_bank_group_may_have_only_the_long_figures() {
        let device = edited("_S =", "_L =").unwrap();
        assert_eq!(device.timings, Device::preset("ddr3-800").unwrap().timings);
        assert!(device.warnings[0].starts_with("tCCD_L is read as tCCD_S"));
        edited("tCCD_S = 4", "tCCD_L = 0").unwrap();
        edited("tRTP = 4", "tRTP = 0").unwrap();
    }

    #[test]
    fn an_unknown_key_is_refused_with_the_nearest() {
        let refusal = |from, to| edited(from, to).unwrap_err().to_string();
        assert_eq!(
            refusal("row_buf_policy", "row_buffer_policy"),
            "line 35: [system] row_buffer_policy is unknown; did you mean [system] row_buf_policy?"
        );
        assert!(refusal("[timing]", "[timing]\ncmd_queue_size = 1").contains("mean [system] cmd"));
        assert!(refusal("[system]", "[sytem]").contains("mean [system] channel_size"));
        assert!(refusal("[timing]", "[timing]\nvendor = us").contains("vendor is unknown"));
        edited("[timing]", "[other]\noutput_level = 1\n[timing]\ntRFC2 = 1\ntXP = 5").unwrap();
        assert!(
            Device::PRESETS.iter().all(|name| Device::preset(name).unwrap().warnings.is_empty())
        );
    }

    #[test]
    fn bad_currents_stop_only_a_run_that_asks_for_them() {
        for (from, to, cause) in [
            ("IDD0 =", "; IDD0 =", "[power] IDD0 is missing"),
            ("IDD4R = 141", "IDD4R = 14", "IDD4R is `14`, and must be from 47"),
        ] {
            let message = edited(from, to).unwrap().power().unwrap_err().to_string();
            assert!(message.contains(cause), "{message}");
        }
    }

    #[test]
    fn refusals_name_the_key_and_the_cause() {
        for (from, to, cause) in [
            (
                "= DDR3",
                "= HBM2",
                "line 4: [dram_structure] protocol is `HBM2`, which is not supported",
            ),
            ("OPEN_PAGE", "ADAPTIVE", "row_buf_policy is `ADAPTIVE`, which is not supported"),
            ("channels = 1", "channels = 1\nunified_queue = true", "unified_queue is `true`"),
            ("tRP = 6\n", "", "[timing] tRP is missing"),
            ("tRP = 6", "tRP = 6\ntRP = 7", "tRP is `7`, and line 18 gives `6`"),
            ("tRP = 6", "tRP = -6", "must be a whole number from 1"),
            ("tRP = 6", "tRP 6", "line 18: expected"),
            ("tCK = 2.5", "tCK = nan", "tCK is `nan`"),
            ("tRAS = 15", "tRAS = 5", "tRAS is `5`, and must be a whole number from 6"),
            ("tREFI = 3120", "tREFI = 110", "time between refreshes"),
            ("rows = 32768", "rows = 30000", "power of two"),
            ("= 2048", "= 6144", "3 ranks"),
            ("bus_width = 64", "bus_width = 512", "a burst is 512 bytes"),
            ("rochrababgco", "rororababgco", "each of ch, ra"),
        ] {
            let message = edited(from, to).unwrap_err().to_string();
            assert!(message.contains(cause), "{message}");
        }
    }
}
