//! The folder that `pebblesim rtl` writes.

use std::collections::BTreeMap;
use std::path::PathBuf;

use pebblesim_spec::Architecture;

use super::embedded::{FILE_LIST, RTL, harness_file, rtl_file};
use super::prefix::Prefix;
use super::{parameters, probe_map};

const LICENCE: &str = "SPDX-License-Identifier: MIT";
/// The line of the probe map that a prefixed copy fills in.
const NO_PREFIX: &str = "# prefix = \"npu\"";

/// Each file of the built-in RTL, with the parameters of `architecture`, a probe map, and a core
/// file for FuseSoC.
pub fn exported_files(architecture: &Architecture, prefix: &Prefix) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut sources: BTreeMap<_, _> = RTL.iter().map(|&(name, text)| (name, text.into())).collect();
    sources.insert(parameters::FILE, parameters::text(architecture));
    let mut files: BTreeMap<String, String> = sources
        .iter()
        .map(|(name, text)| (prefix.apply(name), with_licence(&prefix.apply(text), "//")))
        .collect();

    let mut map = with_licence(harness_file(probe_map::FILE), "#");
    if let Some(word) = prefix.word() {
        map = map.replace(NO_PREFIX, &format!("prefix = \"{word}\""));
    }
    files.insert(probe_map::FILE.into(), map);
    files.insert(prefix.name("pebblesim.core"), core_file(prefix));
    files.into_iter().map(|(name, text)| (name.into(), text.into())).collect()
}

/// The licence ends a file's opening comment. Above it, it would break patches of the first lines.
fn with_licence(text: &str, comment: &str) -> String {
    let opening = text.split_inclusive('\n').take_while(|line| line.starts_with(comment));
    let (opening, rest) = text.split_at(opening.map(str::len).sum());
    format!("{opening}{comment} {LICENCE}\n{rest}")
}

/// The sources that the file list in `folder` names, as lines of YAML.
fn listed_in(folder: &str) -> String {
    let sources =
        rtl_file(&format!("{folder}{FILE_LIST}")).lines().filter(|line| line.ends_with(".sv"));
    sources.map(|name| format!("      - {folder}{name}\n")).collect()
}

fn core_file(prefix: &Prefix) -> String {
    let name = prefix.name("pebblesim");
    let top = prefix.name("accelerator_axi");
    let version = env!("CARGO_PKG_VERSION");
    let header = prefix.name("assertions.svh");
    let [core, shell] = ["", "axi/"].map(|folder| prefix.apply(&listed_in(folder)));
    format!(
        "CAPI=2:
# {LICENCE}
name: \"::{name}:{version}\"
description: A CNN accelerator with an AXI shell

filesets:
  core:
    file_type: systemVerilogSource
    files:
      - {header}: {{is_include_file: true}}
{core}  shell:
    file_type: systemVerilogSource
    files:
{shell}
targets:
  default:
    filesets: [core, shell]
    toplevel: {top}
  lint:
    filesets: [core, shell]
    toplevel: {top}
    flow: lint
    flow_options:
      tool: verilator
      verilator_options: [-Wall]
"
    )
}
