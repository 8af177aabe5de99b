//! Ends a run: closes its dumps, and makes the final checks on a layer that finished.

use pebblesim_reference::{Tensors, compute_results, saturated_outputs};
use pebblesim_spec::{Counter, Word};

use crate::job::prepared::UNWRITTEN;
use crate::verdict::final_checks::{check_accesses, check_counters, check_outputs};
use crate::{
    Deviation, Driver, Ending, Failure, Machine, Outcome, PiecesChecked, PreparedJob, Recorder,
    RunError,
};

/// What the reference gives for a layer.
#[derive(Debug)]
pub(super) struct Expected {
    outputs: Vec<Word>,
    clipped: u64,
}

impl Expected {
    pub fn of(prepared: &PreparedJob, tensors: &Tensors) -> Self {
        let (job, own) = (&prepared.job, prepared.own_outputs());
        // A piece must leave the outputs of the others alone.
        let mut outputs = vec![UNWRITTEN; job.layer.result_words() as usize];
        let clipped =
            compute_results(&job.layer, tensors, job.arithmetic(), own.as_deref(), &mut outputs);
        Self { outputs, clipped }
    }
}

impl Driver<'_> {
    /// A machine must stay as it is once it is done. These cycles are checked but not counted.
    pub const IDLE_CYCLES: u64 = 2;

    /// Gives the figures and the verdict of a run that came to `ending`.
    pub fn judge(
        mut self,
        ending: Ending,
        machine: &mut impl Machine,
        recorder: Recorder,
    ) -> Result<Outcome, RunError> {
        let end = self.cursor.cycle;
        let counters = self.cursor.counted(&machine.status().counters);
        let dram_lines = self.dram.lines();
        let is_finished = matches!(ending, Ending::Finished);
        let mut checked = match ending {
            Ending::Cut => Ok(()),
            Ending::Failed(failure) => Err(failure),
            Ending::Finished => {
                recorder.check_all_began(end)?;
                let idled = machine.stay_idle(end..end + Self::IDLE_CYCLES, &mut self.dram);
                idled.and_then(|()| check_accesses(&self.dram))
            }
        };
        let dram_traffic = self.dram.timing().finish();
        recorder.finish(end, &mut self.dram)?;

        let mut outputs = Vec::new();
        let mut clipped_outputs = 0;
        let mut deviation = None;
        if is_finished {
            let PreparedJob { mapping, program, .. } = self.prepared;
            // The DRAM is freed before the reference runs, which keeps the peak memory down.
            outputs = self.dram.into_words(program.outputs.clone());
            if !mapping.stores_output_as_nchw() {
                outputs = mapping.unpack_outputs(&outputs);
            }
            if self.judges_outputs {
                let Expected { outputs: mut expected, clipped } =
                    self.expected.unwrap_or_else(|| Expected::of(self.prepared, &self.tensors));
                clipped_outputs = clipped;
                checked = checked.and_then(|()| {
                    check_outputs(self.prepared, &outputs, &expected, self.tolerance)
                });
                if let Some(own) = self.prepared.own_outputs() {
                    outputs = only_own(&outputs, &own);
                    expected = only_own(&expected, &own);
                }
                deviation = self.tolerance.map(|it| Deviation::between(&outputs, &expected, it));
            }
            // RTL at its own pace is not held to the predicted counts.
            if machine.status().model.is_some() {
                checked =
                    checked.and_then(|()| check_counters(self.prepared.predicted(), &counters));
            }
        }
        let piece = self.prepared.piece();
        let failure = checked.err().map(|failure| match is_finished {
            true => Failure { piece, cycle: end - 1, is_of_whole_run: true, ..*failure },
            false => Failure { piece, ..*failure },
        });
        Ok(Outcome {
            counters,
            dram_lines,
            dram: self.prepared.job.memory().name().into(),
            dram_traffic,
            predicted_dram_bytes: self.prepared.mapping.dram_bytes,
            saturated_outputs: saturated_outputs(&outputs),
            pieces: piece.map(|piece| PiecesChecked {
                cycles: counters[Counter::Cycles],
                outputs: outputs.len() as u64,
                ..PiecesChecked::of(piece)
            }),
            outputs,
            clipped_outputs,
            deviation,
            failure,
            ..Outcome::default()
        })
    }
}

fn only_own(words: &[Word], is_own: &[bool]) -> Vec<Word> {
    words.iter().zip(is_own).filter(|&(_, &is_own)| is_own).map(|(&word, _)| word).collect()
}
