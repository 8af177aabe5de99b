//! How layers are to be checked on the RTL.

use std::path::PathBuf;

use pebblesim_job::{CheckLevel, Dumps, Pieces, PreparedJob, RunError, Tolerance};
use pebblesim_verilated::{Builder, Flavour};

use crate::Injection;
use crate::inject::Target;

/// A layer that runs ahead of another on the same hardware, and is checked as fully.
#[derive(Debug, Clone)]
pub struct Stage {
    /// It must have the architecture of the layer that follows.
    pub job: PreparedJob,
    /// Resets the hardware after this many cycles, or at the layer's end if that comes first.
    /// With `None`, the next layer follows without a reset.
    pub reset_after: Option<u64>,
}

#[derive(Debug, Clone)]
pub struct Cosim<'a> {
    pub builder: &'a Builder,
    /// The build to use where no waveform is needed.
    pub flavour: Flavour,
    /// What the RTL must share with the model.
    pub check: CheckLevel,
    /// How far an output may lie from the reference, when only outputs are checked.
    pub tolerance: Option<Tolerance>,
    /// Reads every LReg in every cycle, and not only those that either side has written.
    pub compares_all: bool,
    /// In lockstep, the RTL's counters count on from this, so that a short run carries far up them.
    pub counter_start: u64,
    /// Into how many pieces the layer is cut. Each is checked from reset, on RTL of its own.
    pub pieces: Pieces,
    /// How many pieces may run at a time.
    pub threads: usize,
    /// What runs first.
    pub earlier: Vec<Stage>,
    pub injections: Vec<Injection>,
    pub dumps: Dumps,
    /// Where a failure leaves the trace and waveform of the cycles before it.
    pub failure_folder: Option<PathBuf>,
    /// The command that repeats the run. With one, a failure's report goes to the run's
    /// [`pebblesim_job::Watch`] ahead of its waves.
    pub rerun: Option<String>,
    /// Where a [`Flavour::Coverage`] build writes its counts. It starts from zeros, since random
    /// contents would pass for toggles.
    pub coverage_file: Option<PathBuf>,
}

impl<'a> Cosim<'a> {
    /// Plain lockstep, which writes no file.
    pub fn new(builder: &'a Builder) -> Self {
        Self {
            builder,
            flavour: Flavour::Fast,
            check: CheckLevel::default(),
            tolerance: None,
            compares_all: false,
            counter_start: 0,
            pieces: Pieces::default(),
            threads: 1,
            earlier: Vec::new(),
            injections: Vec::new(),
            dumps: Dumps::default(),
            failure_folder: None,
            rerun: None,
            coverage_file: None,
        }
    }

    pub fn build(&self) -> Flavour {
        if self.dumps.waves.is_some() { Flavour::Waves } else { self.flavour }
    }

    /// Checks options against a job. It needs no tool, so a caller can do it ahead of any build.
    pub fn validate(
        prepared: &PreparedJob,
        injections: &[Injection],
        dumps: &Dumps,
    ) -> Result<(), RunError> {
        for injection in injections {
            injection.validate(&prepared.job().architecture)?;
        }
        dumps.validate(prepared, true)
    }

    /// The jobs of the pieces that are to run, if they suit the dumps.
    pub fn cut(
        prepared: &PreparedJob,
        pieces: Pieces,
        dumps: &Dumps,
    ) -> Result<Vec<PreparedJob>, RunError> {
        let pieces = prepared.cut(pieces)?;
        if pieces.len() > 1 && !dumps.is_empty() {
            let cause = "a dump is of one run: leave --pieces out, or name one piece as K/N";
            return Err(RunError::Option(cause.into()));
        }
        Ok(pieces)
    }

    /// Checks that its tolerance, faults and dumps suit its check.
    pub fn validate_check(&self) -> Result<(), RunError> {
        if self.tolerance.is_some() && self.check != CheckLevel::Outputs {
            let cause = "a tolerance needs --check outputs, since the other checks hold every bit";
            return Err(RunError::Option(cause.into()));
        }
        let Dumps { trace, timeline, memories, dram_traces, .. } = &self.dumps;
        let injects = |is_it: fn(Target) -> bool| self.injections.iter().any(|it| is_it(it.target));
        let in_lreg = injects(|target| matches!(target, Target::Lreg { .. }));
        let needs = [
            (trace.is_some(), "--trace"),
            (timeline.is_some(), "--timeline"),
            (memories.is_some(), "--memories"),
            (!dram_traces.is_empty(), "a DRAM trace"),
            (injects(|target| matches!(target, Target::Counter(_))), "a fault in a counter"),
            (in_lreg && self.check == CheckLevel::Outputs, "a fault in an LReg"),
        ];
        match needs.into_iter().find(|&(is_asked, _)| is_asked) {
            Some((_, what)) if self.check != CheckLevel::Cycles => Err(RunError::Option(format!(
                "{what} needs --check cycles; --check {} sees less of the RTL, and has --waves",
                self.check
            ))),
            _ => Ok(()),
        }
    }
}
