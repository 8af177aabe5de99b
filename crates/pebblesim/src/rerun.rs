//! The command that repeats a failed run, for a user to paste.

use crate::options::flag::{Command, Flag, InRerun};
use crate::options::value::{Form, Value};
use crate::options::{Options, RTL_HEADING};

/// Stands in place of a command where a program's call has none.
const NO_COMMAND: &str = "repeat your program's call of pebblesim";

fn quoted(words: &[String]) -> String {
    let quoter = shlex::Quoter::new().allow_nul(true);
    quoter.join(words.iter().map(String::as_str)).unwrap_or(NO_COMMAND.into())
}

/// The whole command, as the user gave it.
pub(crate) fn whole(options: &Options) -> String {
    if options.command_line.is_empty() { NO_COMMAND.into() } else { quoted(&options.command_line) }
}

/// `command` with the flags that give `options`, but on just one layer.
pub(crate) fn layer(command: Command, options: &Options, layer: &str) -> String {
    let options = Options { layers: vec![layer.into()], ..options.clone() };
    words(command, options, |_| true).map_or(NO_COMMAND.into(), |words| quoted(&words))
}

/// The start of a `regress` on the same RTL, to which a `--list` can be added.
pub(crate) fn any_list(options: &Options) -> String {
    let words = words(Command::Regress, options.clone(), |flag| flag.heading == RTL_HEADING);
    quoted(&words.unwrap_or_default())
}

/// `None` if a program gave an option as a value, for which there is no flag.
fn words(
    command: Command,
    mut options: Options,
    is_kept: fn(&Flag) -> bool,
) -> Option<Vec<String>> {
    let program = options.command_line.first().map_or("pebblesim", String::as_str);
    let mut words = vec![program.into(), command.to_string()];
    let mut defaults = Options::default();
    let mut given = Vec::new();
    for ((flag, value), (_, default)) in options.flags().into_iter().zip(defaults.flags()) {
        let is_wanted = match flag.rerun {
            InRerun::IfChanged => value.words() != default.words(),
            InRerun::Always => true,
            InRerun::Never => false,
        };
        if is_wanted && is_kept(&flag) && flag.commands.contains(&command) {
            given.push((flag, value));
        }
    }
    for (flag, value) in &given {
        if !given.iter().any(|(other, _)| flag.is_excluded_by(other)) {
            words.extend(words_of(flag, &**value)?);
        }
    }
    Some(words)
}

/// Users' text is never taken for a flag.
fn words_of(flag: &Flag, value: &dyn Value) -> Option<Vec<String>> {
    let name = format!("--{}", flag.name);
    let each_use = value.words()?.into_iter().flat_map(|word| match word.starts_with('-') {
        _ if value.form() == Form::Switch => vec![name.clone()],
        true if flag.is_positional => vec![format!("./{word}")],
        false if flag.is_positional => vec![word],
        true => vec![format!("{name}={word}")],
        false => vec![name.clone(), word],
    });
    Some(each_use.collect())
}
