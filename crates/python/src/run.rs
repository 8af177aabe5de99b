//! A command on a thread of its own, so that Python keeps its lock and its signals.

use std::ffi::OsString;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use pebblesim::cli::{Capture, Ending, run_captured};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

/// As much as a program's main thread has.
const STACK_BYTES: usize = 8 << 20;

/// The exit status, the message of an error, and the results as JSON, CSV, text and failure.
type Ended = (u8, String, Option<(String, String, String, String)>);

/// A command that has begun.
#[pyclass(frozen, module = "pebblesim._native")]
pub struct Run {
    capture: Arc<Capture>,
    ending: Mutex<Receiver<Ending>>,
}

#[pymethods]
impl Run {
    #[new]
    fn new(words: Vec<OsString>) -> PyResult<Self> {
        let capture = Arc::<Capture>::default();
        let (sender, ending) = mpsc::channel();
        let shared = capture.clone();
        thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn(move || _ = sender.send(run_captured(&words, &shared)))?;
        Ok(Self { capture, ending: Mutex::new(ending) })
    }

    /// How it ended, or None if it still runs after that many milliseconds.
    fn wait(&self, py: Python<'_>, milliseconds: u64) -> PyResult<Option<Ended>> {
        let received = py.detach(|| {
            let ending = self.ending.lock().unwrap_or_else(PoisonError::into_inner);
            ending.recv_timeout(Duration::from_millis(milliseconds))
        });
        match received {
            Ok(Ending { status, message, results }) => {
                let texts = results.map(|it| {
                    (it.json, String::from_utf8_lossy(&it.csv).into(), it.text, it.failure)
                });
                Ok(Some((status, message, texts)))
            }
            Err(RecvTimeoutError::Timeout) => Ok(None),
            Err(RecvTimeoutError::Disconnected) => {
                Err(PyRuntimeError::new_err("the run broke off, which is a fault of pebblesim"))
            }
        }
    }

    /// The work that is done and the work in all, of its current phase.
    fn progress(&self) -> (u64, u64) {
        (self.capture.watch.done(), self.capture.watch.total())
    }

    /// The level and the text of each line that it logged since the last call.
    fn take_log(&self) -> Vec<(&'static str, String)> {
        self.capture.take_log().into_iter().map(|(level, line)| (level.as_str(), line)).collect()
    }

    /// Asks it to stop.
    fn cancel(&self) {
        self.capture.watch.cancel();
    }
}
