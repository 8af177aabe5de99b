//! The keys that a config may have. DRAMsim3 passes over any other, so that a misspelt key silently
//! takes its default.

use super::ini::{DeviceError, Ini};

/// By section: the keys that are read, and then those that DRAMsim3 or its own configs have, and
/// that bear on nothing that we model.
const KEYS: [(&str, &str, &str); 6] = [
    (
        "dram_structure",
        "protocol bankgroups banks_per_group bankgroup_enable rows columns device_width BL",
        "num_dies hbm_dual_cmd",
    ),
    (
        "timing",
        "tCK AL CL CWL tRCD tRP tRAS tRFC tREFI REFI tFAW tWR tRTP tRTRS tPPD tRRD_S tRRD_L tWTR_S \
         tWTR_L tCCD_S tCCD_L",
        "tRFC2 tRFC4 tRFCb tRFCPB tREFIb tRREFD REFRESH_PERIOD tRPRE tWPRE tWR2 tCKE tCKESR tCKSRE \
         tXS tXP tRCDRD tRCDWR tRTP_S tRTP_L t32AW tCMD tCAS tCWD activation_window_depth \
         ideal_memory_latency",
    ),
    (
        "system",
        "channel_size channels bus_width address_mapping queue_structure refresh_policy \
         row_buf_policy cmd_queue_size trans_queue_size unified_queue enable_self_refresh \
         aggressive_precharging_enabled",
        "write_buf_size sref_threshold",
    ),
    (
        "power",
        "VDD IDD0 IDD2N IDD3N IDD4R IDD4W IDD5AB IDD5",
        "IPP0 IDD1 IDD2P IDD2Q IDD3P IDD3Pf IDD3Ps IDD5PB IDD6 IDD6L IDD6x IDD7",
    ),
    ("other", "", "epoch_period output_level output_prefix validation_output"),
    (
        "thermal",
        "",
        "loc_mapping power_epoch_period chip_dim_x chip_dim_y amb_temp mat_dim_x mat_dim_y row_tile \
         bank_order bank_layer_order const_logic_power logic_bg_power logic_max_power",
    ),
];
/// The share of a name's letters that must be right for it to be suggested.
const NEAR: f64 = 0.5;

pub(super) fn check_all_are_known(ini: &Ini) -> Result<(), DeviceError> {
    let known = KEYS.iter().flat_map(|&(section, read, passed_over)| {
        [read, passed_over]
            .into_iter()
            .flat_map(str::split_whitespace)
            .map(move |key| (section, key))
    });
    for (line, section, key) in ini.keys() {
        if known.clone().any(|it| it.0 == section && it.1.eq_ignore_ascii_case(key)) {
            continue;
        }
        let likeness =
            |name: &str| strsim::normalized_damerau_levenshtein(key, &name.to_lowercase());
        let nearest = known.clone().min_by(|a, b| likeness(b.1).total_cmp(&likeness(a.1)));
        let advice = match nearest.filter(|it| likeness(it.1) >= NEAR) {
            Some((its_section, meant)) => format!("did you mean [{its_section}] {meant}?"),
            None => "put a ; before a remark".into(),
        };
        return Err(DeviceError(format!("line {line}: [{section}] {key} is unknown; {advice}")));
    }
    Ok(())
}
