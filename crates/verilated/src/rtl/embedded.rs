//! The RTL and the harness that the binary carries.

include!(concat!(env!("OUT_DIR"), "/embedded.rs"));

pub(crate) const FILE_LIST: &str = "files.f";
/// The core's top module, without any prefix.
pub(crate) const TOP: &str = "accelerator";

fn file(files: &[(&str, &'static str)], name: &str) -> &'static str {
    let found = files.iter().find(|(found, _)| *found == name);
    found.map(|&(_, text)| text).expect("only built-in files are asked for")
}

pub(crate) fn rtl_file(name: &str) -> &'static str {
    file(RTL, name)
}

pub(crate) fn harness_file(name: &str) -> &'static str {
    file(HARNESS, name)
}
