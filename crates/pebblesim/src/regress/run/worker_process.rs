//! The regression's side of a worker.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use pebblesim_job::Watch;

use super::check_case::Request;
use super::worker::{NoVerdict, Reply};
use crate::regress::CaseResult;

pub(super) struct WorkerProcess {
    child: Child,
    replies: BufReader<ChildStdout>,
}

impl WorkerProcess {
    /// It gets its own process group, so that Ctrl-C reaches only the regression, which then ends
    /// it in good order.
    pub fn spawn(program: &Path) -> io::Result<Self> {
        let mut command = Command::new(program);
        command.args(["worker", "--quiet"]);
        let mut child =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).process_group(0).spawn()?;
        let replies = BufReader::new(child.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?);
        Ok(Self { child, replies })
    }

    /// Runs one job, or says why it could not. After an error the worker must not be used again.
    pub fn run(
        &mut self,
        request: &Request,
        watch: &Watch,
        mut progress: impl FnMut(u64),
    ) -> Result<CaseResult, NoVerdict> {
        let line =
            serde_json::to_string(request).map_err(|error| NoVerdict::Crash(error.to_string()))?;
        // If the worker is gone, reading its replies says how it ended.
        let _ = self.child.stdin.as_mut().map(|requests| writeln!(requests, "{line}"));
        for line in self.replies.by_ref().split(b'\n').map_while(Result::ok) {
            let line = String::from_utf8_lossy(&line);
            match serde_json::from_str(&line) {
                Ok(Reply::Done(result)) => return Ok(*result),
                Ok(Reply::Error(cause)) => return Err(cause),
                Ok(Reply::Report(report)) => watch.report(report),
                Ok(Reply::Progress(_)) if watch.is_cancelled() => {
                    return Err(NoVerdict::Crash("interrupted".into()));
                }
                Ok(Reply::Progress(work)) => progress(work),
                Err(_) if line.is_empty() => {}
                // Any other line is what the RTL printed.
                Err(_) => tracing::info!("{}: {line}", request.case.label()),
            }
        }
        Err(NoVerdict::Crash(self.child.wait().map_or_else(
            |error| error.to_string(),
            |status| format!("its process ended with {status}"),
        )))
    }
}

impl Drop for WorkerProcess {
    fn drop(&mut self) {
        // Waiting closes its standard input, which tells it to stop.
        let _ = self.child.wait();
    }
}
