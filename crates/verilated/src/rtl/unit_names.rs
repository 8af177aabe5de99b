//! Finds where a text names one of the RTL's modules, interfaces, packages or files. Signals are
//! also called `counters` or `drain`, so a word's neighbours decide.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::LazyLock;

use super::embedded::RTL;
use super::tokens::tokens;

/// They import the RTL's packages, so each prefixed copy needs checkers of its own.
const CHECKERS: [&str; 2] = ["pebblesim_checker", "pebblesim_stage_checker"];
const DECLARES: [&str; 3] = ["module", "interface", "package"];
const ENDS: [&str; 3] = ["endmodule", "endinterface", "endpackage"];
/// The only words that can follow a signal's name.
const OPERATORS: &str = "and dist else iff implies inside intersect matches or s_until \
    s_until_with throughout until until_with with within";

pub(super) struct UnitNames<'a> {
    sources: &'a [(&'a str, &'a str)],
    declared: BTreeSet<&'a str>,
}

fn is_name(token: &str) -> bool {
    token.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_' || first == '\\')
        && !OPERATORS.split(' ').any(|operator| operator == token)
}

/// Whether the name between these tokens stands where only a unit's can.
fn stands_as_unit(before: &[&str], after: &[&str]) -> bool {
    match (before, after) {
        ([.., "."], _) => false,
        ([.., "bind"], _) => true,
        ([.., word] | [.., word, "automatic" | "static"], _) if DECLARES.contains(word) => true,
        ([.., word, ":"], _) if ENDS.contains(word) => true,
        // A block's label may have any statement after it.
        ([.., "begin" | "end", ":"], _) => false,
        (_, [":", ":", ..] | ["#", "(", ..]) => true,
        // An instance, or a port of an interface with a modport.
        (_, [".", _, name, ..] | [name, ..]) => is_name(name),
        _ => false,
    }
}

impl<'a> UnitNames<'a> {
    pub fn of_rtl() -> &'static UnitNames<'static> {
        static NAMES: LazyLock<UnitNames> = LazyLock::new(|| UnitNames::of(RTL));
        &NAMES
    }

    fn of(sources: &'a [(&'a str, &'a str)]) -> Self {
        let mut declared = BTreeSet::from(CHECKERS);
        for (_, text) in sources {
            let mut tokens = tokens(text);
            tokens.retain(|&token| token != "automatic" && token != "static");
            let declarations = tokens.windows(2).filter(|pair| DECLARES.contains(&pair[0]));
            declared.extend(declarations.map(|pair| pair[1]));
        }
        Self { sources, declared }
    }

    /// Only a macro's expansion shows what its argument is, so a unit's name there is refused.
    pub fn check(&self) -> Result<(), String> {
        for (file, text) in self.sources {
            let tokens = tokens(text);
            for (at, call) in tokens.windows(3).enumerate() {
                let ["`", name, "("] = call else { continue };
                if let Some(unit) = self.unit_among_arguments(&tokens[at + 2..]) {
                    return Err(format!(
                        "{file} gives `{unit}` to the macro {name}, which hides whether it is the \
                         module of that name; write that macro out, or rename the signal"
                    ));
                }
            }
        }
        Ok(())
    }

    /// `tokens` begin with the bracket that opens the arguments.
    fn unit_among_arguments<'t>(&self, tokens: &[&'t str]) -> Option<&'t str> {
        let mut depth = 0;
        for window in tokens.windows(3) {
            depth += i32::from(window[0] == "(") - i32::from(window[0] == ")");
            match window {
                _ if depth == 0 => break,
                ["(" | ",", name, "," | ")"] if depth == 1 && self.declared.contains(name) => {
                    return Some(name);
                }
                _ => {}
            }
        }
        None
    }

    /// The offset of each such name in `text`, which is a source, a file list or a path.
    pub fn places_in(&self, text: &str) -> BTreeSet<usize> {
        let tokens = tokens(text);
        let in_code = (0..tokens.len()).filter(|&at| {
            self.declared.contains(tokens[at]) && stands_as_unit(&tokens[..at], &tokens[at + 1..])
        });
        let mut places: BTreeSet<_> =
            in_code.map(|at| tokens[at].as_ptr().addr() - text.as_ptr().addr()).collect();

        // Strings name files, and so do comments. Verilator's configuration quotes its modules.
        let paths = self.sources.iter().map(|&(path, _)| Path::new(path));
        let stems = paths.filter_map(|path| path.file_stem()?.to_str()).chain(CHECKERS);
        for stem in stems {
            places.extend(text.match_indices(&format!("{stem}.sv")).map(|(at, _)| at));
        }
        for unit in &self.declared {
            let quoted = format!("-module \"{unit}\"");
            places.extend(text.match_indices(&quoted).map(|(at, _)| at + "-module \"".len()));
        }
        places
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SOURCES: [(&str, &str); 2] = [
        ("drain.sv", "module drain; endmodule\nmodule automatic helper; endmodule"),
        ("types.sv", "package types; endpackage\ninterface bus; endinterface"),
    ];

    #[test]
    fn units_are_found_whatever_their_instances_are_called() {
        // Each `@` marks a unit.
        for marked in [
            "@drain first (.a(b)); @drain i_drain[2] (); @helper /* c */\n\t\\odd$name ();",
            "@drain#(.N(1)) drain (.drain, .a(d.drain));",
            "if (On) begin : drain\n @drain inner (); end else @helper other ();",
            "module @helper import @types::*; (@bus.source out, @bus in); endmodule : @helper",
            "bind @drain @helper watch (.*);",
            "logic drain; always @(drain or clk) a = b ? drain : types; assign c = drain inside {1};",
            "assert property (drain ##1 drain.valid and drain [*2]); // the drain empties (soon)",
            "`include \"@types.sv\"\ninline -module \"@drain\" -var \"drain\"",
        ] {
            let marked = marked.replace("@(", "(");
            let marks = marked.match_indices('@').enumerate().map(|(before, (at, _))| at - before);
            let found = UnitNames::of(&SOURCES).places_in(&marked.replace('@', ""));
            assert_eq!(found, marks.collect(), "{marked}");
        }
    }

    #[test]
    fn a_unit_that_a_macro_may_instantiate_is_refused() {
        let check = |text| UnitNames::of(&[SOURCES[0], ("top.sv", text)]).check();
        assert_eq!(check("`CHECK(Name, f(drain) && drain.valid) g(drain);"), Ok(()));
        let refusal = check("`MAKE(f(1), drain)").unwrap_err();
        assert!(refusal.starts_with("top.sv gives `drain` to the macro MAKE"), "{refusal}");
    }
}
