//! Lists a build's variables by name, from the headers that Verilator wrote.
//!
//! Verilator's own way to save a model works only within one build. By name, a checkpoint of the
//! fast build can be loaded into the one that records waves.

use super::units::Code;

const PLAIN_TYPES: [&str; 6] = ["CData", "SData", "IData", "QData", "VlWide<", "VlUnpacked<"];

/// The name that a line declares, if it is of a variable that can be copied as bytes.
fn member(line: &str) -> Option<&str> {
    let line = line.trim().strip_suffix(';')?;
    if line.starts_with("VL_IN") || line.starts_with("VL_OUT") {
        return line.split(['(', ',']).nth(1);
    }
    let element = line.trim_start_matches("Watched<").trim_start_matches("VlUnpacked<");
    let name = line.rsplit(' ').next()?;
    (PLAIN_TYPES.iter().any(|kind| element.starts_with(kind)) && is_name(name)).then_some(name)
}

fn is_name(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

/// The text of `state_table.h`, which `state.cpp` includes.
pub(super) fn header(code: &Code) -> String {
    let lines = |name: &str| code.get(name).map_or("", String::as_str).lines();
    let instances = lines("Vharness__Syms.h").filter_map(|line| {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            [class, instance] if class.starts_with("Vharness_") && is_name(class) => {
                Some((class, instance.strip_suffix(';')?))
            }
            _ => None,
        }
    });
    let mut classes = Vec::new();
    let mut tables = String::new();
    let mut list = String::new();
    for (class, instance) in instances {
        if !classes.contains(&class) {
            classes.push(class);
            let entry = |line: &str| {
                let kind = if line.contains("Watched<") { "WATCHED" } else { "MEMBER" };
                Some(format!("{kind}({class}, {})\n", member(line)?))
            };
            let members: String = lines(&format!("{class}.h")).filter_map(entry).collect();
            tables += &format!("const Member kMembersOf{class}[] = {{\n{members}{{}}}};\n");
        }
        list += &format!("INSTANCE({class}, {instance})\n");
    }
    format!("{tables}const Instance kInstances[] = {{\n{list}{{}}}};\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_plain_data_is_listed() {
        for (line, name) in [
            ("    VL_INW(weights_i,255,0,8);", Some("weights_i")),
            ("        CData/*0:0*/ a__DOT__b_q;", Some("a__DOT__b_q")),
            ("    VlUnpacked<VlUnpacked<VlWide<8>/*255:0*/, 16>, 2> pages_q;", Some("pages_q")),
            ("    VlUnpacked<std::string, 2> names;", None),
            ("    VlQueue<CData/*7:0*/> waiting;", None),
            ("    Vharness_pe_row* __PVT__u_pes;", None),
        ] {
            assert_eq!(member(line), name);
        }
    }
}
