//! Joins Verilator's C++ files into the units that are compiled, and finds what each depends on.
//!
//! Every unit pays for reading Verilator's headers, so there are few. Each module that Verilator
//! kept apart has its own, so that an edit of one does not compile the others.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::workspace::Workspace;
use crate::digest::digest;

/// Verilator's C++ for one target.
pub(super) struct Verilated {
    pub workspace: Workspace,
    pub units: Vec<Unit>,
    /// What the user should be told in every run of this build.
    pub warnings: String,
}

/// A unit takes no more files once it has this much code, so that all cores have work.
const OPTIMISED_BYTES: usize = 800_000;
const UNOPTIMISED_BYTES: usize = 2_000_000;
/// `harness.vlt` keeps this module apart only for the speed of one port. A unit of its own would
/// slow every cold build.
const COMPILED_WITH_THE_TOP: &str = "gbuf";
/// `harness.mk` compiles the units whose names begin with this without optimisation.
const RARE: &str = "rare";

/// The text of each C++ file and header, by its path from the folder that Verilator wrote.
pub(super) type Code = BTreeMap<String, String>;

#[derive(Debug)]
pub(super) struct Unit {
    /// The name of its source and its object, without their endings.
    pub name: String,
    /// It only includes other files.
    pub source: String,
    /// A hash of all the code that it includes. `None` if some of that is the user's own.
    pub digest: Option<String>,
    bytes: usize,
}

impl Unit {
    pub fn is_rare(&self) -> bool {
        self.name.starts_with(RARE)
    }
}

/// The units of all `.cpp` files in `code`, largest first.
pub(super) fn join(code: &Code, is_optimised: bool) -> Vec<Unit> {
    let mut groups: BTreeMap<&str, Vec<Vec<&str>>> = BTreeMap::new();
    let size = |files: &[&str]| files.iter().map(|&file| code[file].len()).sum::<usize>();
    for file in code.keys().filter(|file| file.ends_with(".cpp")) {
        let group = if is_optimised { group_of(file) } else { RARE };
        let enough = if group == RARE { UNOPTIMISED_BYTES } else { OPTIMISED_BYTES };
        let parts = groups.entry(group).or_default();
        match parts.last_mut().filter(|files| size(files) < enough) {
            Some(files) => files.push(file),
            None => parts.push(vec![file]),
        }
    }
    let mut units = Vec::new();
    for (group, parts) in groups {
        units.extend(parts.iter().enumerate().map(|(number, files)| Unit {
            name: format!("{group}_{number}"),
            source: files.iter().map(|file| format!("#include \"{file}\"\n")).collect(),
            digest: digest_with_headers(code, files),
            bytes: size(files),
        }));
    }
    units.sort_by_key(|unit| (unit.is_rare(), Reverse(unit.bytes)));
    units
}

/// Verilator names a file `Vharness_MODULE__...`, and the top's files `Vharness__...`.
fn group_of(file: &str) -> &str {
    let module = file.strip_prefix("Vharness_").filter(|rest| !rest.starts_with('_'));
    // A module's constructor includes every header, so any new signal would compile all its code.
    let is_constructor = file.strip_suffix("__Slow.cpp").is_some_and(|stem| {
        stem.rsplit("__").next().is_some_and(|last| last.parse::<u32>().is_err())
    });
    if let Some((module, _)) = module.and_then(|rest| rest.split_once("__"))
        && !is_constructor
        && !module.ends_with(COMPILED_WITH_THE_TOP)
    {
        return &file[.."Vharness_".len() + module.len()];
    }
    let is_rare = ["__Slow", "__Syms", "__Trace", "state.cpp"].iter().any(|it| file.contains(it));
    if is_rare { RARE } else { "top" }
}

fn digest_with_headers(code: &Code, files: &[&str]) -> Option<String> {
    let mut included = files.to_vec();
    let mut next = 0;
    while let Some(&file) = included.get(next) {
        next += 1;
        for header in includes(code.get(file)?) {
            // Verilator's version stands for its own headers.
            let is_verilators = header.starts_with("verilated") || header == "svdpi.h";
            if !is_verilators && !included.contains(&header) {
                included.push(header);
            }
        }
    }
    Some(digest(included.iter().map(|&file| code[file].as_bytes())))
}

/// What each `#include` names, but for the system's headers.
fn includes(text: &str) -> impl Iterator<Item = &str> {
    let directives = text.lines().filter_map(|line| line.trim_start().strip_prefix('#'));
    let names = directives.filter_map(|directive| directive.trim_start().strip_prefix("include"));
    names.map(str::trim_start).filter(|name| !name.starts_with('<')).map(|name| {
        // Anything but a quoted name is a macro, which matches no file.
        name.split('"').nth(1).unwrap_or(name)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The names of the units that differ after `edit` is added to the file `edited`.
    fn changed_by(edited: &str, edit: &str) -> Vec<String> {
        let mut code = Code::from_iter(
            [
                ("Vharness__Syms.h", "#include \"Vharness_pe.h\"\n"),
                ("Vharness__Syms.cpp", "#include \"Vharness__Syms.h\"\n"),
                ("Vharness_pe.h", "#include \"verilated.h\"\n#include <cstddef>\n"),
                ("Vharness_pe__0.cpp", "#include \"Vharness_pe.h\"\n"),
                ("Vharness_pe__0__Slow.cpp", ""),
                ("Vharness_pe__Slow.cpp", "#include \"Vharness__Syms.h\"\n"),
                ("Vharness___024root__0.cpp", ""),
            ]
            .map(|(name, text)| (name.into(), text.into())),
        );
        let before: Vec<_> = join(&code, true).into_iter().flat_map(|unit| unit.digest).collect();
        code.get_mut(edited).unwrap().push_str(edit);
        let is_kept = |unit: &Unit| unit.digest.as_ref().is_some_and(|it| before.contains(it));
        join(&code, true).into_iter().filter(|unit| !is_kept(unit)).map(|unit| unit.name).collect()
    }

    #[test]
    fn a_unit_changes_with_its_files_and_all_their_headers() {
        assert!(changed_by("Vharness_pe.h", "").is_empty());
        assert_eq!(changed_by("Vharness_pe__0__Slow.cpp", "x"), ["Vharness_pe_0"]);
        assert_eq!(changed_by("Vharness__Syms.h", "x"), ["rare_0"]);
        assert_eq!(changed_by("Vharness_pe.h", "x"), ["Vharness_pe_0", "rare_0"]);
        assert_eq!(changed_by("Vharness___024root__0.cpp", "x"), ["top_0"]);
    }

    #[test]
    fn a_unit_with_a_users_header_has_no_digest() {
        for text in ["#include \"mine.h\"\n", " # include MINE\n"] {
            let code = Code::from([("Vharness.cpp".into(), text.into())]);
            assert_eq!(join(&code, true)[0].digest, None);
        }
    }
}
