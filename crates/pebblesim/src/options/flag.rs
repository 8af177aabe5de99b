//! What a declaration says of an option, beside its type.

use std::ops::RangeInclusive;

use pebblesim_spec::choices;

use super::value::Value;

/// A command that takes options.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Command {
    Plan,
    Sim,
    Cosim,
    Infer,
    Regress,
    Merge,
    Dataflows,
    Sweep,
    Report,
    TraceDiff,
    Workloads,
    Export,
    Rtl,
    Checker,
    Completions,
}

choices!(Command {
    Plan: "plan",
    Sim: "sim",
    Cosim: "cosim",
    Infer: "infer",
    Regress: "regress",
    Merge: "merge",
    Dataflows: "dataflows",
    Sweep: "sweep",
    Report: "report",
    TraceDiff: "diff",
    Workloads: "workloads",
    Export: "export",
    Rtl: "rtl",
    Checker: "checker",
    Completions: "completions"
});

/// What a command does with the files that an option names.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    Reads,
    Writes,
}

/// An option as the command line has it. A declaration begins with one of a group, and adds to it.
#[derive(Debug, Clone, Default)]
pub(crate) struct Flag {
    pub name: String,
    pub help: String,
    pub heading: &'static str,
    pub commands: &'static [Command],
    /// What stands for its value in the help. A switch has none.
    pub value_name: &'static str,
    pub short: Option<char>,
    pub is_positional: bool,
    pub is_required: bool,
    /// It may be given again, and the last one counts.
    pub is_overridable: bool,
    pub range: Option<RangeInclusive<f64>>,
    /// What an option that is `None` stands for.
    pub otherwise: Option<String>,
    pub needs: Option<&'static str>,
    pub excludes: &'static [&'static str],
    pub access: Option<Access>,
    pub rerun: InRerun,
}

/// When the command that repeats a failure has an option.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum InRerun {
    #[default]
    IfChanged,
    Always,
    Never,
}

/// Each option of a struct, with its value.
pub(crate) type Flags<'a> = Vec<(Flag, &'a mut dyn Value)>;

impl Flag {
    pub fn new(heading: &'static str, commands: &'static [Command]) -> Self {
        Self { heading, commands, ..Self::default() }
    }

    /// For these commands, in place of its group's.
    pub fn of(self, commands: &'static [Command]) -> Self {
        Self { commands, ..self }
    }

    /// In place of the name of its field.
    pub fn named(self, name: &str) -> Self {
        Self { name: name.into(), ..self }
    }

    pub fn short(self, letter: char) -> Self {
        Self { short: Some(letter), ..self }
    }

    pub fn value(self, value_name: &'static str) -> Self {
        Self { value_name, ..self }
    }

    pub fn reads(self, value_name: &'static str) -> Self {
        Self { value_name, access: Some(Access::Reads), ..self }
    }

    pub fn writes(self, value_name: &'static str) -> Self {
        Self { value_name, access: Some(Access::Writes), ..self }
    }

    pub fn positional(self) -> Self {
        Self { is_positional: true, ..self }
    }

    pub fn required(self) -> Self {
        Self { is_required: true, ..self }
    }

    pub fn overridable(self) -> Self {
        Self { is_overridable: true, ..self }
    }

    pub fn within(self, range: RangeInclusive<f64>) -> Self {
        Self { range: Some(range), ..self }
    }

    pub fn otherwise(self, default: impl ToString) -> Self {
        Self { otherwise: Some(default.to_string()), ..self }
    }

    pub fn needs(self, other: &'static str) -> Self {
        Self { needs: Some(other), ..self }
    }

    /// `others` are names of flags, or headings that stand for all their flags but `--arch`.
    pub fn excludes(self, others: &'static [&'static str]) -> Self {
        Self { excludes: others, ..self }
    }

    pub fn in_rerun(self, rerun: InRerun) -> Self {
        Self { rerun, ..self }
    }

    /// Completes it from its field's name and the lines of its doc comment.
    pub fn declared(self, field: &str, doc: &[&str]) -> Self {
        let name = if self.name.is_empty() { field.replace('_', "-") } else { self.name };
        Self { name, help: doc.concat().trim().trim_end_matches('.').into(), ..self }
    }

    pub fn is_excluded_by(&self, other: &Self) -> bool {
        other.excludes.contains(&self.name.as_str())
            || (other.excludes.contains(&self.heading) && self.name != "arch")
    }

    /// Refuses a number that lies outside its range.
    pub fn check_range(&self, text: &str) -> Result<(), String> {
        match &self.range {
            Some(range) if !text.parse().is_ok_and(|number| range.contains(&number)) => {
                let (name, least, most) = (&self.name, range.start(), range.end());
                Err(format!("--{name} is {text}, and must be a number from {least} to {most}"))
            }
            _ => Ok(()),
        }
    }
}

/// Declares a struct of options, with its `Default` and its `flags`. Each field is
///
/// ```text
/// /// The help.
/// name: Type = default => flag;
/// ```
///
/// Without `= default` it has its type's, and without `=> flag` only a program can set it.
/// `name: Type, nested;` takes in the flags of another such struct.
macro_rules! options {
    (@default) => { Default::default() };
    (@default $default:expr) => { $default };
    (@flag $flags:ident $value:expr, $field:ident $doc:tt) => {};
    (@flag $flags:ident $value:expr, $field:ident $doc:tt nested) => { $flags.extend($value.flags()); };
    (@flag $flags:ident $value:expr, $field:ident $doc:tt $flag:expr) => {
        $flags.push(($flag.declared(stringify!($field), &$doc), $value));
    };
    ($(
        $(#[$attribute:meta])*
        $visibility:vis struct $name:ident {$(
            $(#[doc = $doc:literal])*
            $field_visibility:vis $field:ident: $type:ty $(= $default:expr)? $(=> $flag:expr)? $(, $nested:ident)?;
        )*}
    )*) => {$(
        $(#[$attribute])*
        #[derive(Debug, Clone)]
        #[non_exhaustive]
        $visibility struct $name {
            $($(#[doc = $doc])* $field_visibility $field: $type,)*
        }

        impl Default for $name {
            fn default() -> Self {
                Self { $($field: options!(@default $($default)?),)* }
            }
        }

        impl $name {
            #[allow(clippy::vec_init_then_push, reason = "not every field has a flag")]
            pub(crate) fn flags(&mut self) -> $crate::options::flag::Flags<'_> {
                let mut flags: $crate::options::flag::Flags = Vec::new();
                $(options!(@flag flags &mut self.$field, $field [$($doc),*] $($nested)? $($flag)?);)*
                flags
            }
        }
    )*};
}
pub(crate) use options;
