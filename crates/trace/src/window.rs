//! The cycles that a dump covers.

use std::fmt;
use std::str::FromStr;

/// From `start` up to but not including `end`. It reads and prints as `A..B`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Window {
    /// The first cycle.
    pub start: u64,
    /// The first cycle after it.
    pub end: u64,
}

impl Window {
    pub const ALL: Self = Self { start: 0, end: u64::MAX };

    #[inline]
    pub const fn contains(&self, cycle: u64) -> bool {
        self.start <= cycle && cycle < self.end
    }
}

impl FromStr for Window {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (start, end) = text.split_once("..").ok_or("expected A..B, like 1000..2000")?;
        let cycle = |text: &str, open: u64| match text.trim().replace('_', "").as_str() {
            "" => Ok(open),
            digits => digits.parse().map_err(|_| format!("`{text}` is not a cycle")),
        };
        let window = Self { start: cycle(start, 0)?, end: cycle(end, u64::MAX)? };
        if window.start >= window.end {
            return Err("A..B ends before B, so B must be above A".into());
        }
        Ok(window)
    }
}

impl fmt::Display for Window {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.end {
            u64::MAX => write!(formatter, "{}..", self.start),
            end => write!(formatter, "{}..{end}", self.start),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn either_end_may_be_open() {
        assert_eq!("1_000..2000".parse(), Ok(Window { start: 1000, end: 2000 }));
        assert_eq!("..".parse(), Ok(Window::ALL));
        for bad in ["5", "5..5", "9..3", "a..9", "-1..4", "1..=4"] {
            assert!(bad.parse::<Window>().is_err(), "{bad}");
        }
    }
}
