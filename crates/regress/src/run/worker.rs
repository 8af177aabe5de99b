//! The worker's side: it runs one job after another, so that a crash costs only the job in hand.
//! Requests and replies are lines of JSON.

use std::io::{self, BufRead, Write};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use pebblesim_job::Watch;
use pebblesim_verilated::{Builder, Sources};
use serde::{Deserialize, Serialize};

use super::check_case::Request;
use crate::CaseResult;

const PROGRESS_EVERY: Duration = Duration::from_millis(200);

#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Reply {
    /// The job's work so far.
    Progress(u64),
    Done(Box<CaseResult>),
    Error(String),
}

/// Checks the cases of a regression until `requests` ends. That also stops the job in hand, so a
/// worker never outlives a regression that was killed.
pub fn serve(requests: impl BufRead + Send + 'static, mut replies: impl Write) -> io::Result<()> {
    let watch = Watch::default();
    let reader_watch = watch.sharing_cancel();
    let (sender, lines) = mpsc::channel();
    thread::spawn(move || {
        let _ = requests.lines().map_while(Result::ok).try_for_each(|line| sender.send(line));
        reader_watch.cancel();
    });
    let mut send = |reply: Reply| {
        writeln!(replies, "{}", serde_json::to_string(&reply)?)?;
        replies.flush()
    };

    let mut builder = None;
    for line in lines {
        let request: Request = serde_json::from_str(&line)?;
        let checked = builder_for(&request, &mut builder).and_then(|builder| {
            // If the regression has gone, sending the result below says so.
            check_with_progress(&request, builder, &watch, |work| _ = send(Reply::Progress(work)))
        });
        send(checked.map_or_else(Reply::Error, |result| Reply::Done(result.into())))?;
    }
    Ok(())
}

/// A worker reads the RTL for its first request, and keeps it for the others.
fn builder_for<'a>(
    request: &Request,
    kept: &'a mut Option<Builder>,
) -> Result<&'a Builder, String> {
    if let Some(builder) = kept {
        return Ok(builder);
    }
    let sources =
        Sources::choose(request.settings.rtl.as_deref()).map_err(|error| error.to_string())?;
    if sources.digest() != request.rtl_digest {
        return Err("the RTL has changed since the regression began".into());
    }
    Ok(kept.insert(Builder::new(sources).map_err(|error| error.to_string())?))
}

/// Checks a case on a thread of its own, and meanwhile tells `progress` of the work done.
pub(super) fn check_with_progress(
    request: &Request,
    builder: &Builder,
    watch: &Watch,
    mut progress: impl FnMut(u64),
) -> Result<CaseResult, String> {
    let watch = &watch.sharing_cancel();
    let (running, ended) = mpsc::channel::<()>();
    thread::scope(|scope| {
        let checking = scope.spawn(move || {
            let _running = running;
            request.check(builder, watch).map_err(|error| error.to_string())
        });
        while ended.recv_timeout(PROGRESS_EVERY) == Err(RecvTimeoutError::Timeout) {
            progress(watch.done());
        }
        checking.join().unwrap_or_else(|_| Err("its thread panicked".into()))
    })
}
