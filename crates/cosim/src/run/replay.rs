//! Runs the cycles before a failure again, with recording on. That keeps every passing run free of
//! the cost.

use std::fs;
use std::path::Path;

use pebblesim_job::{CheckLevel, Dumps, Failure, FailureKind, RunError, Watch};
use pebblesim_trace::{Difference, Pe, Window, diff};
use pebblesim_verilated::Flavour;

use super::checkpoint::{Checkpoint, Checkpoints};
use super::session::{Ended, Purpose, Session};
use crate::check::compared_columns::ComparedColumns;
use crate::check::{FirstSign, Replay, RtlCheck};

/// A failure's window has about this many cycles times PEs, which keeps its waveform small.
const FAILURE_PE_CYCLES: u64 = 1 << 18;
/// A replay of more cycles than this repays an optimised build.
const MOST_UNOPTIMISED_CYCLES: u64 = 50_000;
const TRACE: &str = "mismatch.csv";
const WAVES: &str = "mismatch.fst";

/// The replays of a failure of a session's last layer. The trace comes first, since it needs no
/// other build.
pub(crate) struct Investigation<'a, C: RtlCheck> {
    session: Session<'a>,
    replay: Replay,
    checkpoint: Option<Checkpoint<C>>,
    folder: &'a Path,
    watch: Watch,
}

impl<'a, C: RtlCheck> Investigation<'a, C> {
    /// Removes the files of an earlier failure from `folder`, which could be taken for this one's.
    pub fn new(
        session: Session<'a>,
        checkpoints: Checkpoints<C>,
        failure: &Failure,
        folder: &'a Path,
        watch: &Watch,
    ) -> Self {
        for name in [TRACE, WAVES] {
            // If it cannot be removed, then writing it anew will say why.
            let _ = fs::remove_file(folder.join(name));
        }
        let architecture = &session.last.job().architecture;
        let cycles = (FAILURE_PE_CYCLES / architecture.pes()).clamp(300, 1000);
        let window = Window { start: failure.cycle.saturating_sub(cycles), end: failure.cycle + 1 };
        Self {
            session,
            replay: Replay { window, columns: ComparedColumns::new(architecture, failure.place) },
            checkpoint: checkpoints.before(window.start),
            folder,
            watch: watch.sharing_cancel(),
        }
    }

    /// Writes the trace, and adds to `failure` all that its report needs.
    pub fn record_trace(&mut self, failure: &mut Failure) -> Result<(), RunError> {
        let mut dumps = self.dumps();
        if self.session.cosim.check == CheckLevel::Cycles {
            dumps.trace = Some(self.folder.join(TRACE));
            dumps.pes = vec![Pe {
                row: failure.place.and_then(|place| place.pe_row).unwrap_or(0),
                column: failure.place.and_then(|place| place.pe_column).unwrap_or(0),
            }];
        }
        let again = self.repeat(failure, &dumps)?;
        if !is_repeated(failure, &again.outcome.failure) {
            let doubt = "the replay did not fail alike, so suspect a register with no reset";
            failure.details.push(doubt.into());
        }

        if let Some(writes) = again.write_trace {
            writes.save(dumps.trace.insert(self.folder.join(TRACE)))?;
        }

        let in_trace = dumps.trace.as_deref().and_then(first_difference);
        let earliest = again.first_sign.into_iter().chain(in_trace).min_by_key(|sign| sign.cycle);
        if let Some(FirstSign { cycle, subject }) = earliest.filter(|it| it.cycle < failure.cycle) {
            let by = if cycle == self.replay.window.start && cycle > 0 { "by" } else { "at" };
            failure.details.push(format!("first difference {by} cycle {cycle}: {subject}"));
        }
        failure.trace = dumps.trace.filter(|path| path.exists());
        failure.waves = Some(self.folder.join(WAVES));
        Ok(())
    }

    /// Writes the waves that `failure` names, in a build of their own.
    pub fn record_waves(&mut self, failure: &mut Failure) -> Result<(), RunError> {
        let mut dumps = self.dumps();
        dumps.waves = failure.waves.take();
        let again = self.repeat(failure, &dumps)?;
        if !is_repeated(failure, &again.outcome.failure) {
            let doubt =
                "the build with waves did not fail alike, so suspect a register with no reset";
            failure.details.push(doubt.into());
        }
        failure.waves = dumps.waves.filter(|path| path.exists());
        Ok(())
    }

    fn dumps(&self) -> Dumps {
        Dumps { window: Some(self.replay.window), ..Dumps::default() }
    }

    /// Replays from the checkpoint, and from cycle 0 if that does not repeat `failure`.
    fn repeat(&mut self, failure: &Failure, dumps: &Dumps) -> Result<Ended<C>, RunError> {
        let again = self.run(dumps)?;
        if self.checkpoint.is_none() || is_repeated(failure, &again.outcome.failure) {
            return Ok(again);
        }
        tracing::info!(
            "the checkpoint did not hold all of this RTL's state; replaying from cycle 0"
        );
        self.checkpoint = None;
        self.run(dumps)
    }

    fn run(&mut self, dumps: &Dumps) -> Result<Ended<C>, RunError> {
        let Self { replay, checkpoint, watch, .. } = self;
        let mut session = Session { dumps, ..self.session };
        let from = checkpoint.as_ref().map_or(0, |checkpoint| checkpoint.cursor.cycle);
        tracing::debug!("replaying from cycle {from} to record cycles {}", replay.window);
        if dumps.waves.is_some() && session.cosim.build() != Flavour::Waves {
            let builder = session.cosim.builder;
            let architecture = &session.last.job().architecture;
            let view = session.cosim.check.view();
            session.library = match replay.window.end - from <= MOST_UNOPTIMISED_CYCLES {
                true => builder.load_for_short_waves(architecture, view, &watch.cancel)?,
                false => builder.load(architecture, Flavour::Waves, view, &watch.cancel)?,
            };
        }
        session.run(Purpose::Replay { replay, from: checkpoint.as_mut() }, watch)
    }
}

/// Whether a replay ended as the run did. A replay makes only the checks of single cycles, so it
/// is right to miss the other kinds of failure.
fn is_repeated(failure: &Failure, again: &Option<Failure>) -> bool {
    use FailureKind::{Gbuf, Greg, Hang, Lreg, Unwritten};
    match again {
        // A replay reads every LReg in every cycle, and so can see a wrong one sooner.
        Some(again) if again.kind == Lreg => failure.kind == Lreg && again.cycle <= failure.cycle,
        Some(again) => again.kind == failure.kind && again.cycle == failure.cycle,
        None => failure.is_of_whole_run || matches!(failure.kind, Gbuf | Greg | Unwritten | Hang),
    }
}

/// The first row of a trace in which the model and the RTL differ.
fn first_difference(trace: &Path) -> Option<FirstSign> {
    let Difference::Cells { cycle, columns } = diff(trace, None).ok()?.difference? else {
        return None;
    };
    let names: Vec<_> = columns.into_iter().map(|(name, _)| name).collect();
    Some(FirstSign { cycle, subject: names.join(", ") })
}
