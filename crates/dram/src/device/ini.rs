//! The keys of a DRAMsim3 config.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use ini_core::{Item, Parser};

/// Why a config describes no DRAM that we can model. It names the key, and its line if it has one.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct DeviceError(pub(super) String);

/// Each value with its line. As in DRAMsim3, case does not matter in a section's or a key's name.
pub(super) struct Ini(HashMap<(String, String), Vec<(u32, String)>>);

/// A section and a key.
pub(super) type Key = (&'static str, &'static str);

impl Ini {
    pub fn parse(text: &str) -> Result<Self, DeviceError> {
        let (mut values, mut section) = (HashMap::<_, Vec<_>>::new(), String::new());
        for (line, text) in (1..).zip(text.trim_start_matches('\u{feff}').lines()) {
            let text =
                text.split([';', '#']).next().unwrap_or_default().trim().replacen(':', "=", 1);
            for item in Parser::new(&text).auto_trim(true) {
                match item {
                    Item::Section(name) => section = name.to_lowercase(),
                    Item::Property(key, Some(value)) => {
                        let key = (section.clone(), key.to_lowercase());
                        values.entry(key).or_default().push((line, value.into()));
                    }
                    Item::Property(_, None) | Item::Error(_) => {
                        return Err(DeviceError(format!(
                            "line {line}: expected `[section]` or `key = value`"
                        )));
                    }
                    _ => {}
                }
            }
        }
        Ok(Self(values))
    }

    fn entries(&self, (section, key): Key) -> &[(u32, String)] {
        self.0.get(&(section.into(), key.to_lowercase())).map_or(&[], Vec::as_slice)
    }

    /// The line, the section and the name of every key, in lower case and in the file's order.
    pub fn keys(&self) -> Vec<(u32, &str, &str)> {
        let keys = self.0.iter().map(|((section, key), values)| (values[0].0, &**section, &**key));
        let mut keys = Vec::from_iter(keys);
        keys.sort_unstable();
        keys
    }

    pub fn has(&self, key: Key) -> bool {
        !self.entries(key).is_empty()
    }

    /// Says what is wrong with a key's value.
    pub fn refuse(&self, key: Key, cause: impl AsRef<str>) -> DeviceError {
        let (name, cause) = (format!("[{}] {}", key.0, key.1), cause.as_ref());
        DeviceError(match self.entries(key).last() {
            Some((line, value)) => format!("line {line}: {name} is `{value}`, {cause}"),
            None => format!("{name} is missing"),
        })
    }

    pub fn text(&self, key: Key) -> Result<&str, DeviceError> {
        let [(line, value), others @ ..] = self.entries(key) else {
            return Err(self.refuse(key, ""));
        };
        match others.iter().all(|(_, other)| other == value) {
            true => Ok(value),
            false => Err(self.refuse(key, format!("and line {line} gives `{value}`"))),
        }
    }

    pub fn number(&self, key: Key, range: RangeInclusive<u64>) -> Result<u64, DeviceError> {
        let number = self.text(key)?.parse().ok().filter(|number| range.contains(number));
        let (least, most) = range.into_inner();
        number.ok_or_else(|| {
            self.refuse(key, format!("and must be a whole number from {least} to {most}"))
        })
    }

    pub fn real(
        &self,
        key: Key,
        range: RangeInclusive<f64>,
        unit: &str,
    ) -> Result<f64, DeviceError> {
        let number = self.text(key)?.parse().ok().filter(|number| range.contains(number));
        let (least, most) = range.into_inner();
        number.ok_or_else(|| self.refuse(key, format!("and must be from {least} to {most} {unit}")))
    }

    pub fn number_or(
        &self,
        key: Key,
        range: RangeInclusive<u64>,
        default: u64,
    ) -> Result<u64, DeviceError> {
        if self.has(key) { self.number(key, range) } else { Ok(default) }
    }

    pub fn power_of_two(&self, key: Key, range: RangeInclusive<u64>) -> Result<u64, DeviceError> {
        let number = Some(self.number(key, range)?).filter(|number| number.is_power_of_two());
        number.ok_or_else(|| self.refuse(key, "and must be a power of two"))
    }

    /// One of `supported`. The first is the default.
    pub fn choice(
        &self,
        key: Key,
        supported: &[&'static str],
    ) -> Result<&'static str, DeviceError> {
        let text = if self.has(key) { self.text(key)? } else { supported[0] };
        let found = supported.iter().find(|name| name.eq_ignore_ascii_case(text)).copied();
        found.ok_or_else(|| {
            self.refuse(key, format!("which is not supported; use {}", supported.join(" or ")))
        })
    }

    /// A switch whose other setting is not supported.
    pub fn require(&self, key: Key, setting: bool) -> Result<(), DeviceError> {
        let spellings =
            if setting { ["true", "yes", "on", "1"] } else { ["false", "no", "off", "0"] };
        let refused = |_| self.refuse(key, format!("which is not supported; use {setting}"));
        self.choice(key, &spellings).map(drop).map_err(refused)
    }
}
