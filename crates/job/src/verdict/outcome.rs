//! What a run of one layer gave.

use pebblesim_dram::Traffic;
use pebblesim_reference::saturated_outputs;
use pebblesim_spec::{Counter, Counters, Levels};

use crate::{CheckLevel, Compared, Deviation, Failure, PiecesChecked, PreparedJob};

/// The part of an [`Outcome`] that the driver knows, whatever machine it drove.
#[derive(Debug)]
#[allow(missing_docs, reason = "the fields are those of `Outcome`")]
pub struct Judged {
    pub counters: Counters,
    pub dram_lines: u64,
    pub dram_traffic: Traffic,
    pub outputs: Vec<i16>,
    pub clipped_outputs: u64,
    pub deviation: Option<Deviation>,
    pub failure: Option<Failure>,
}

/// The part that only a check of the RTL knows. The default stands for a run without RTL.
#[derive(Debug, Default)]
#[allow(missing_docs, reason = "the fields are those of `Outcome`")]
pub struct RtlFindings {
    pub check: Option<CheckLevel>,
    pub compared: Option<Compared>,
    pub compared_all_lregs: bool,
    pub rtl_cycles: Option<u64>,
    pub rtl_counters: Option<Counters>,
    pub highest_levels: Levels,
}

/// What a run of one layer gave.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// The model's counts, up to the end or the failure.
    pub counters: Counters,
    /// The 64-byte DRAM lines touched.
    pub dram_lines: u64,
    /// The DRAM's name.
    pub dram: String,
    /// What crossed its pins. It includes the writes that were still buffered at the end.
    pub dram_traffic: Traffic,
    /// The mapper's figure for those bytes.
    pub predicted_dram_bytes: u64,
    /// The NCHW output in DRAM. It is empty if the layer did not finish.
    pub outputs: Vec<i16>,
    /// Outputs that ended at either end of the 16-bit range.
    pub saturated_outputs: u64,
    /// Outputs in which any term or partial sum was clipped.
    pub clipped_outputs: u64,
    /// How far the outputs lay from the reference's, if they were allowed to.
    #[doc(hidden)]
    pub deviation: Option<Deviation>,
    /// How the RTL was checked. `None` without it.
    pub check: Option<CheckLevel>,
    /// `None` except in lockstep.
    pub compared: Option<Compared>,
    /// Whether lockstep read every LReg in every cycle, and not only those that were written.
    pub compared_all_lregs: bool,
    /// The cycles that the RTL was stepped, if it ran at its own pace.
    pub rtl_cycles: Option<u64>,
    /// What its counters then gave. They are not checked.
    pub rtl_counters: Option<Counters>,
    /// The pieces that were checked, if the layer was cut.
    pub pieces: Option<PiecesChecked>,
    /// How full each FIFO and GBuf became, for the cover points.
    #[doc(hidden)]
    pub highest_levels: Levels,
    /// `None` on a pass.
    pub failure: Option<Failure>,
}

impl Outcome {
    #[doc(hidden)]
    pub fn new(prepared: &PreparedJob, judged: Judged, rtl: RtlFindings) -> Self {
        let piece = prepared.piece();
        let pieces = piece.map(|piece| PiecesChecked {
            cycles: rtl.rtl_cycles.unwrap_or(judged.counters[Counter::Cycles]),
            outputs: judged.outputs.len() as u64,
            ..PiecesChecked::of(piece)
        });
        Self {
            counters: judged.counters,
            dram_lines: judged.dram_lines,
            dram: prepared.job.memory().name().into(),
            dram_traffic: judged.dram_traffic,
            predicted_dram_bytes: prepared.mapping.dram_bytes,
            saturated_outputs: saturated_outputs(&judged.outputs),
            outputs: judged.outputs,
            clipped_outputs: judged.clipped_outputs,
            deviation: judged.deviation,
            check: rtl.check,
            compared: rtl.compared,
            compared_all_lregs: rtl.compared_all_lregs,
            rtl_cycles: rtl.rtl_cycles,
            rtl_counters: rtl.rtl_counters,
            highest_levels: rtl.highest_levels,
            pieces,
            failure: judged.failure.map(|failure| Failure { piece, ..failure }),
        }
    }

    /// This verdict, with the counts and the traffic of the `model`'s run.
    #[doc(hidden)]
    pub fn with_figures_of(self, model: &Self) -> Self {
        let Self { counters, dram_lines, dram_traffic, .. } = *model;
        Self { counters, dram_lines, dram_traffic, ..self }
    }

    /// Frees the output tensor.
    pub fn without_outputs(self) -> Self {
        Self { outputs: Vec::new(), ..self }
    }
}
