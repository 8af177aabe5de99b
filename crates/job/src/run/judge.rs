//! Ends a run: closes its dumps, and makes the final checks on a layer that finished.

use pebblesim_reference::saturated_outputs;
use pebblesim_spec::Counter;

use super::expected::Expected;
use crate::verdict::final_checks::{check_accesses, check_counters, check_outputs};
use crate::{
    Deviation, Driver, Ending, Failure, Machine, Outcome, PiecesChecked, PreparedJob, Recorder,
    RunError,
};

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
                let expected = self
                    .expected
                    .unwrap_or_else(|| Expected::of(self.prepared, &self.tensors).into());
                clipped_outputs = expected.clipped;
                checked = checked.and_then(|()| {
                    check_outputs(self.prepared, &outputs, &expected.outputs, self.tolerance)
                });
                outputs = expected.only_own(outputs);
                deviation = self.tolerance.map(|tolerance| {
                    let right = expected.only_own(expected.outputs.clone());
                    Deviation::between(&outputs, &right, tolerance)
                });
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
