//! Runs a command inside another program, which gets the results, the log and the progress.

use std::ffi::OsString;
use std::fmt::{self, Write};
use std::mem;
use std::sync::{Arc, Mutex, PoisonError};

use clap::{ArgAction, CommandFactory};
use tracing::field::Field;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::LevelFilter;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

use super::console::Console;
pub use super::console::Forms;
use super::grammar::Cli;
use super::{exit, parse, run};
use crate::Watch;

/// What another thread can see of a command while it runs.
#[derive(Debug, Default)]
pub struct Capture {
    /// Its progress, and the means to cancel it.
    pub watch: Arc<Watch>,
    log: Mutex<Vec<(Level, String)>>,
    results: Mutex<Option<Forms>>,
}

/// How a command ended.
#[derive(Debug)]
pub struct Ending {
    /// The command's exit status.
    pub status: u8,
    /// Empty unless it had an error.
    pub message: String,
    /// `None` after an error, and for a command that only writes files.
    pub results: Option<Forms>,
}

impl Capture {
    /// Runs a command. It prints nothing, and its logger serves only its own threads.
    pub fn run(self: &Arc<Self>, words: &[OsString]) -> Ending {
        let (cli, stdout) = match parse(words) {
            Ok(parsed) => parsed,
            Err(error) => {
                // Its advice on usage, after the first paragraph, is for a terminal.
                let text = error.to_string();
                let cause = text.split("\n\n").next().unwrap_or_default();
                let message = cause.trim_start_matches("error: ").into();
                return Ending { status: 2, message, results: None };
            }
        };
        let logger = Logger(self.clone()).with_filter(LevelFilter::INFO);
        let ended =
            tracing::subscriber::with_default(tracing_subscriber::registry().with(logger), || {
                stdout.and_then(|_| run(cli.command, &Console::captured(words, self.clone())))
            });
        let results = self.results.lock().unwrap_or_else(PoisonError::into_inner).take();
        match ended {
            Ok(verdict) => Ending { status: verdict as u8, message: String::new(), results },
            Err(error) => Ending {
                status: exit::status_of(&error),
                message: error.to_string(),
                results: None,
            },
        }
    }

    /// The lines that were logged since the last call.
    pub fn take_log(&self) -> Vec<(Level, String)> {
        mem::take(&mut self.log.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub(super) fn keep(&self, results: Forms) {
        *self.results.lock().unwrap_or_else(PoisonError::into_inner) = Some(results);
    }
}

struct Logger(Arc<Capture>);

impl<S: Subscriber> Layer<S> for Logger {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut line = String::new();
        event.record(&mut |_: &Field, value: &dyn fmt::Debug| _ = write!(line, "{value:?}"));
        let mut log = self.0.log.lock().unwrap_or_else(PoisonError::into_inner);
        log.push((*event.metadata().level(), line));
    }
}

/// The long flags of a command, each with whether it may repeat.
pub fn flags_of(command: &str) -> Vec<(String, bool)> {
    let grammar = Cli::command();
    let arguments = grammar.find_subcommand(command).into_iter().flat_map(|it| it.get_arguments());
    let flags = arguments.filter_map(|argument| {
        Some((argument.get_long()?.into(), matches!(argument.get_action(), ArgAction::Append)))
    });
    flags.collect()
}
