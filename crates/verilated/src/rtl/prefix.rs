//! A prefix for the RTL's modules, packages, macros and files, which share one namespace with all
//! the other IP of a design.

use std::fmt;
use std::str::FromStr;

use serde::Deserialize;

use super::unit_names::UnitNames;

/// Verilator replaces a long name by a hash, under which no probe is found.
const MOST_LETTERS: usize = 32;
const MACROS_BEGIN: &str = "PEBBLESIM_ASSERT";

/// The default is no prefix.
#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Prefix(String);

impl FromStr for Prefix {
    type Err = String;

    /// An underscore follows the prefix, whether or not `text` ends in one.
    fn from_str(text: &str) -> Result<Self, String> {
        let name = text.strip_suffix('_').unwrap_or(text);
        let is_word = |word: &str| !word.is_empty() && word.chars().all(is_name_letter);
        let begins_with_a_letter = name.starts_with(|first: char| first.is_ascii_alphabetic());
        if begins_with_a_letter && name.split('_').all(is_word) && name.len() <= MOST_LETTERS {
            return UnitNames::of_rtl().check().map(|()| Self(format!("{name}_")));
        }
        Err(format!(
            "a prefix must begin with a letter, and have at most {MOST_LETTERS} letters, digits and \
             single underscores"
        ))
    }
}

impl fmt::Display for Prefix {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl TryFrom<String> for Prefix {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

fn is_name_letter(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || letter == '_'
}

impl Prefix {
    /// Without its underscore. `None` if there is no prefix.
    pub(crate) fn word(&self) -> Option<&str> {
        self.0.strip_suffix('_')
    }

    /// What a module or a package is called.
    pub fn name(&self, plain: &str) -> String {
        format!("{}{plain}", self.0)
    }

    /// Renames the RTL's units in a text of our own: a source, a file list or a path.
    pub fn apply(&self, text: &str) -> String {
        if self.0.is_empty() {
            return text.into();
        }
        let units = UnitNames::of_rtl().places_in(text);
        let mut renamed = String::with_capacity(text.len());
        let mut rest = text;
        while let Some(start) = rest.find(is_name_letter) {
            let (between, from_word) = rest.split_at(start);
            let length = from_word.find(|letter| !is_name_letter(letter));
            let (word, after) = from_word.split_at(length.unwrap_or(from_word.len()));
            renamed += between;
            if word.starts_with(MACROS_BEGIN) {
                renamed += &self.0.to_uppercase();
            } else if units.contains(&(text.len() - from_word.len())) {
                renamed += &self.0;
            }
            renamed += word;
            rest = after;
        }
        renamed + rest
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_signal_that_has_the_name_of_a_module_keeps_it() {
        let prefix: Prefix = "npu_".parse().unwrap();
        let plain = "counters u_counters (.counters, .a(d.drain)); shell_pkg::b `PEBBLESIM_ASSERT(";
        assert_eq!(
            prefix.apply(plain),
            "npu_counters u_counters (.counters, .a(d.drain)); npu_shell_pkg::b `NPU_PEBBLESIM_ASSERT("
        );
        assert_eq!(Prefix::default().apply(plain), plain);
    }

    #[test]
    fn only_a_plain_name_is_a_prefix() {
        for bad in ["", "_", "0a", "a__b", "a/b", "a b", "é", &"a".repeat(33)] {
            assert!(bad.parse::<Prefix>().is_err(), "{bad}");
        }
    }
}
