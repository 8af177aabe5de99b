//! The worker's side: it runs one job after another, so that a crash costs only the job in hand.
//! Requests and replies are lines of JSON.

use std::io::{self, BufRead, Write};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use pebblesim_job::{RunError, Watch};
use pebblesim_verilated::Builder;
use serde::{Deserialize, Serialize};

use super::check_case::Request;
use crate::regress::CaseResult;

const PROGRESS_EVERY: Duration = Duration::from_millis(200);

#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Reply {
    /// The job's work so far.
    Progress(u64),
    /// A failure's report, ahead of its waves.
    Report(String),
    Done(Box<CaseResult>),
    Error(NoVerdict),
}

/// Why a job has no result.
#[derive(Debug, Serialize, Deserialize)]
pub(super) enum NoVerdict {
    /// Something went wrong in this job, and the others may still run.
    Crash(String),
    /// The RTL lacks something that every job needs, such as a probe or a table.
    UnusableRtl(String),
}

impl From<RunError> for NoVerdict {
    fn from(error: RunError) -> Self {
        match error {
            RunError::Build(_) => Self::UnusableRtl(error.to_string()),
            _ => Self::Crash(error.to_string()),
        }
    }
}

/// Checks the cases of a regression until `requests` ends. That also stops the job in hand, so a
/// worker never outlives a regression that was killed.
#[cfg_attr(not(feature = "cli"), allow(dead_code, reason = "only the command is a worker"))]
pub fn serve(requests: impl BufRead + Send + 'static, mut replies: impl Write) -> io::Result<()> {
    let watch = Watch::default();
    let reader_watch = watch.sharing_cancel();
    let (sender, lines) = mpsc::channel();
    thread::spawn(move || {
        let _ = requests.lines().map_while(Result::ok).try_for_each(|line| sender.send(line));
        reader_watch.cancel();
    });
    let mut send = |reply: Reply| {
        // The RTL's own C code may have left a line unfinished.
        writeln!(replies, "\n{}", serde_json::to_string(&reply)?)?;
        replies.flush()
    };

    let mut builder = None;
    for line in lines {
        let request: Request = serde_json::from_str(&line)?;
        let checked = builder_for(&request, &mut builder).and_then(|builder| {
            // If the regression has gone, sending the result below says so.
            check_with_progress(&request, builder, &watch, |work| {
                for report in watch.take_reports() {
                    let _ = send(Reply::Report(report));
                }
                let _ = send(Reply::Progress(work));
            })
        });
        // The result has any report that is still waiting.
        watch.take_reports();
        send(checked.map_or_else(Reply::Error, |result| Reply::Done(result.into())))?;
    }
    Ok(())
}

/// A worker finds the regression's builds by the version of the RTL. It does not read the sources,
/// so a user can go on editing them.
fn builder_for<'a>(
    request: &Request,
    kept: &'a mut Option<Builder>,
) -> Result<&'a Builder, NoVerdict> {
    match kept {
        Some(builder) => Ok(builder),
        None => Ok(kept.insert(Builder::of_version(request.rtl.clone()).map_err(RunError::from)?)),
    }
}

/// Checks a case on a thread of its own, and meanwhile tells `progress` of the work done.
pub(super) fn check_with_progress(
    request: &Request,
    builder: &Builder,
    watch: &Watch,
    mut progress: impl FnMut(u64),
) -> Result<CaseResult, NoVerdict> {
    let watch = &watch.sharing_cancel();
    let (running, ended) = mpsc::channel::<()>();
    thread::scope(|scope| {
        let checking = scope.spawn(move || {
            let _running = running;
            request.check(builder, watch).map_err(NoVerdict::from)
        });
        while ended.recv_timeout(PROGRESS_EVERY) == Err(RecvTimeoutError::Timeout) {
            progress(watch.done());
        }
        checking.join().unwrap_or_else(|_| Err(NoVerdict::Crash("its thread panicked".into())))
    })
}
