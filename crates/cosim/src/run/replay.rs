//! Runs the cycles before a failure again, with recording on. That keeps every passing run free of
//! the cost.

use std::path::Path;

use pebblesim_job::{CheckLevel, Dumps, Failure, FailureKind, RunError, Watch};
use pebblesim_trace::{Difference, Pe, Window, diff};

use super::checkpoint::Checkpoints;
use super::session::Session;
use crate::check::compared_columns::ComparedColumns;
use crate::check::{FirstSign, Replay, RtlCheck};

/// A failure's window has about this many cycles times PEs, which keeps its waveform small.
const FAILURE_PE_CYCLES: u64 = 1 << 18;

/// Leaves the trace and waves of a failure of the session's last layer in `folder`.
pub(crate) fn record_failure<C: RtlCheck>(
    session: Session,
    checkpoints: Checkpoints<C>,
    failure: &mut Failure,
    folder: &Path,
    watch: &Watch,
) -> Result<(), RunError> {
    let architecture = &session.last.job().architecture;
    let cycles = (FAILURE_PE_CYCLES / architecture.pes()).clamp(300, 1000);
    let window = Window { start: failure.cycle.saturating_sub(cycles), end: failure.cycle + 1 };
    let replay = Replay { window, columns: ComparedColumns::new(architecture, failure.place) };
    let dumps = dumps_for(failure, session.cosim.check, window, folder);
    let session = Session { dumps: &dumps, ..session };
    let quiet = watch.sharing_cancel();

    let checkpoint = checkpoints.before(window.start);
    let from = checkpoint.as_ref().map_or(0, |checkpoint| checkpoint.cursor.cycle);
    tracing::info!(
        "failed at cycle {}; replaying from cycle {from} to record cycles {window}",
        failure.cycle
    );
    let mut again = session.run(Some(&replay), checkpoint, &quiet)?;
    if from > 0 && !is_repeated(failure, &again.outcome.failure) {
        tracing::info!(
            "the checkpoint did not hold all of this RTL's state; replaying from cycle 0"
        );
        again = session.run(Some(&replay), None, &quiet)?;
    }
    if !is_repeated(failure, &again.outcome.failure) {
        let doubt = "the replay did not fail alike, so suspect a register with no reset";
        failure.details.push(doubt.into());
    }

    let in_trace = dumps.trace.as_deref().and_then(first_difference);
    let earliest = again.first_sign.into_iter().chain(in_trace).min_by_key(|sign| sign.cycle);
    if let Some(FirstSign { cycle, subject }) = earliest.filter(|sign| sign.cycle < failure.cycle) {
        let by = if cycle == window.start && cycle > 0 { "by" } else { "at" };
        failure.details.push(format!("first difference {by} cycle {cycle}: {subject}"));
    }
    failure.trace = dumps.trace.filter(|path| path.exists());
    failure.waves = dumps.waves.filter(|path| path.exists());
    Ok(())
}

fn dumps_for(failure: &Failure, check: CheckLevel, window: Window, folder: &Path) -> Dumps {
    let mut dumps = Dumps::default();
    dumps.window = Some(window);
    dumps.waves = Some(folder.join("mismatch.fst"));
    if check == CheckLevel::Cycles {
        dumps.trace = Some(folder.join("mismatch.csv"));
        dumps.pes = vec![Pe {
            row: failure.place.and_then(|place| place.pe_row).unwrap_or(0),
            column: failure.place.and_then(|place| place.pe_column).unwrap_or(0),
        }];
    }
    dumps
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
