//! Builds a command line that a user can paste.

use std::fmt::{self, Display};

/// Users' text is quoted, and never taken for an option.
#[derive(Debug, Clone)]
pub struct ShellCommand(Vec<String>);

impl ShellCommand {
    /// The command that is running.
    pub fn current() -> Self {
        Self(std::env::args_os().map(|word| word.to_string_lossy().into()).collect())
    }

    /// This program, as it was called, with another command.
    pub fn new(subcommand: &str) -> Self {
        Self(Self::current().0.into_iter().take(1).chain([subcommand.into()]).collect())
    }

    pub fn operand(&mut self, path: &str) -> &mut Self {
        self.0.push(if path.starts_with('-') { format!("./{path}") } else { path.into() });
        self
    }

    pub fn flag(&mut self, name: &str, given: bool) -> &mut Self {
        self.0.extend(given.then(|| format!("--{name}")));
        self
    }

    /// The option once for each value.
    pub fn options(
        &mut self,
        name: &str,
        values: impl IntoIterator<Item = impl Display>,
    ) -> &mut Self {
        for value in values.into_iter().map(|value| value.to_string()) {
            match value.starts_with('-') {
                true => self.0.push(format!("--{name}={value}")),
                false => self.0.extend([format!("--{name}"), value]),
            }
        }
        self
    }

    /// The option, unless it has its default.
    pub fn changed<T: Display + PartialEq>(
        &mut self,
        name: &str,
        value: T,
        default: T,
    ) -> &mut Self {
        self.options(name, (value != default).then_some(value))
    }
}

impl Display for ShellCommand {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let quoter = shlex::Quoter::new().allow_nul(true);
        formatter
            .write_str(&quoter.join(self.0.iter().map(String::as_str)).map_err(|_| fmt::Error)?)
    }
}
