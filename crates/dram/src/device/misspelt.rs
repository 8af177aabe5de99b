//! Finds the keys of a config that are ignored, but were probably meant to be read.

use super::ini::Ini;

/// The keys that are read, by section.
const READ: [(&str, &str); 4] = [
    (
        "dram_structure",
        "protocol bankgroups banks_per_group bankgroup_enable rows columns device_width BL",
    ),
    (
        "timing",
        "tCK AL CL CWL tRCD tRP tRAS tRFC tREFI tFAW tWR tRTP tRTRS tPPD tRRD_S tRRD_L tWTR_S \
         tWTR_L tCCD_S tCCD_L",
    ),
    (
        "system",
        "channel_size channels bus_width address_mapping queue_structure refresh_policy \
         row_buf_policy cmd_queue_size trans_queue_size unified_queue enable_self_refresh",
    ),
    ("power", "VDD IDD0 IDD2N IDD3N IDD4R IDD4W IDD5AB"),
];
/// Keys of DRAMsim3's own configs that only look like those.
const LOOK_ALIKES: &str = "REFI tREFIb tRFC2 tRFC4 tRFCb tRCDRD tRCDWR tRTP_S tRTP_L tCKE tRPRE \
    tWR2 tCAS IDD2P IDD3P IDD5PB IDD5 IDD6x";
/// The share of a name's letters that must be right.
const NEAR: f64 = 0.7;

/// A warning for each.
pub(super) fn warnings(ini: &Ini) -> Vec<String> {
    let read =
        READ.iter().flat_map(|&(section, keys)| keys.split(' ').map(move |key| (section, key)));
    let mut warnings = Vec::new();
    for (line, section, key) in ini.keys() {
        let is_this = |name: &str| name.eq_ignore_ascii_case(key);
        if LOOK_ALIKES.split(' ').any(is_this)
            || read.clone().any(|it| it.0 == section && is_this(it.1))
        {
            continue;
        }
        let likeness =
            |name: &str| strsim::normalized_damerau_levenshtein(key, &name.to_lowercase());
        let nearest = read.clone().max_by(|a, b| likeness(a.1).total_cmp(&likeness(b.1)));
        if let Some((its_section, meant)) = nearest.filter(|it| likeness(it.1) >= NEAR) {
            warnings.push(format!(
                "line {line}: [{section}] {key} is ignored; did you mean [{its_section}] {meant}?"
            ));
        }
    }
    warnings
}
