//! The model behind the ports, and its comparison with what a testbench sees.

use std::collections::VecDeque;
use std::mem;

use pebblesim_job::{
    CheckResult, Failure, FailureKind, PartialSums, counter_difference, explain_by_descriptor,
    handshake_difference,
};
use pebblesim_model::Accelerator;
use pebblesim_results::grouped;
use pebblesim_spec::{Architecture, Channel, DramReplies, DramRequests, Sum};

use super::descriptor::decode;
use super::{Inputs, Outputs};

/// Why a step or a comparison failed.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The architecture or a cycle's inputs are at fault. The model is as it was before the call.
    #[error("{0}")]
    Input(String),
    /// The report of a difference between the RTL and the model.
    #[error("{0}")]
    Mismatch(String),
}

/// What was compared, over all resets.
#[derive(Debug, Clone, Copy, Default)]
struct Tally {
    descriptors: u64,
    cycles: u64,
    port_words: u64,
    lreg_words: u64,
    /// A second check between two edges counts for nothing.
    has_outputs: bool,
    has_lregs: bool,
}

impl Tally {
    fn next_cycle(&mut self) {
        self.has_outputs = false;
        self.has_lregs = false;
    }
}

/// One core, at its own ports, so without any output stage around it. A new one is just out of reset.
#[derive(Debug, Clone)]
pub struct GoldenModel {
    architecture: Architecture,
    model: Accelerator,
    sums: PartialSums,
    /// The words of each read that the DRAM has taken and not yet answered.
    unanswered: [VecDeque<u32>; 2],
    /// The edges since reset, from the one that took the first descriptor.
    edges: u64,
    tally: Tally,
}

impl GoldenModel {
    /// It fails for an architecture that cannot be built.
    pub fn new(architecture: &Architecture) -> Result<Self, Error> {
        architecture.validate().map_err(|cause| Error::Input(cause.to_string()))?;
        let architecture = &Architecture { output_stage: 0, ..architecture.clone() };
        Ok(Self {
            architecture: architecture.clone(),
            model: Accelerator::new(architecture),
            sums: PartialSums::new(architecture),
            unanswered: Default::default(),
            edges: 0,
            tally: Tally::default(),
        })
    }

    /// Its sizes.
    pub fn architecture(&self) -> &Architecture {
        &self.architecture
    }

    /// A clock edge while `rst_ni` is low.
    pub fn reset(&mut self) {
        self.model = Accelerator::new(&self.architecture);
        self.sums.clear();
        self.unanswered = Default::default();
        self.edges = 0;
        self.tally.next_cycle();
    }

    /// A clock edge while `rst_ni` is high. It refuses a descriptor that the hardware cannot run,
    /// and a beat that answers no read.
    pub fn step(&mut self, inputs: &Inputs) -> Result<(), Error> {
        let refuse = |cause: String| Error::Input(format!("at cycle {}, {cause}", self.edges));
        let bits = inputs.start.filter(|_| self.model.is_idle());
        let start = bits.map(|bits| decode(bits, &self.architecture)).transpose();
        let start = start.map_err(|cause| refuse(format!("the descriptor is wrong: {cause}")))?;
        let replies = self.replies(inputs).map_err(refuse)?;

        let requests = self.model.dram_requests();
        for (channel, unanswered) in self.unanswered.iter_mut().enumerate() {
            unanswered.extend(replies.taken[channel].then_some(requests.bursts[channel].words));
            if inputs.beats[channel].is_some() && requests.beat_ready[channel] {
                unanswered.pop_front();
            }
        }
        self.sums.step(&mut self.model, start.as_ref(), &replies);
        self.tally.descriptors += u64::from(start.is_some());
        self.tally.next_cycle();
        self.edges += u64::from(self.model.descriptor().is_some());
        Ok(())
    }

    fn replies(&self, inputs: &Inputs) -> Result<DramReplies, String> {
        let bursts = self.model.dram_requests().bursts;
        let taken = std::array::from_fn(|at| inputs.request_ready[at] && bursts[at].is_valid());
        for (channel, beat) in inputs.beats.iter().enumerate() {
            let newest = taken[channel].then_some(bursts[channel].words);
            let name = Channel::ALL[channel].name();
            match (
                beat.map(|beat| beat.words),
                self.unanswered[channel].front().copied().or(newest),
            ) {
                (Some(_), None) => {
                    return Err(format!("a beat on the {name} channel answers no read"));
                }
                (Some(given), Some(asked)) if given != asked => {
                    return Err(format!(
                        "a beat on the {name} channel has {given} words, and its read asked for {asked}"
                    ));
                }
                _ => {}
            }
        }
        Ok(DramReplies { taken, beats: inputs.beats.map(Option::unwrap_or_default) })
    }

    /// What the core drives until the next edge.
    pub fn outputs(&self) -> Outputs {
        let DramRequests { bursts, write_data, beat_ready } = *self.model.dram_requests();
        Outputs {
            idle: self.model.is_idle(),
            requests: bursts.map(|burst| burst.is_valid().then_some(burst)),
            write_data,
            write_sums: self.model.write_sums(),
            beat_ready,
            counters: *self.model.counters(),
        }
    }

    /// The partial sums at one address of one PE row, from column 0. The LRegs of the other columns
    /// hold none, and neither does a place outside the array.
    pub fn partial_sums(&self, row: usize, address: usize) -> Vec<Sum> {
        let Architecture { pe_rows, lregs, .. } = self.architecture;
        if row >= pe_rows as usize || address >= lregs as usize {
            return Vec::new();
        }
        self.sums.of_model(&self.model, row, address)
    }

    /// Compares the RTL's counters, `idle_o`, and the valid words of each channel.
    pub fn check_outputs(&mut self, rtl: &Outputs) -> Result<(), Error> {
        let bursts = rtl.requests.map(Option::unwrap_or_default);
        let mut theirs =
            DramRequests { bursts, write_data: rtl.write_data, beat_ready: rtl.beat_ready };
        let lanes = bursts[Channel::Output as usize].words;
        theirs.write_data.iter_mut().skip(lanes as usize).for_each(|word| *word = 0);
        if self.architecture.has_wide_sums() {
            theirs.write_data = self.model.dram_requests().write_data;
        }
        let are_valid = rtl.requests.map(|request| request.is_some());
        let are_idle = [self.model.is_idle(), rtl.idle];
        self.report(counter_difference(self.model.counters(), &rtl.counters).and_then(|()| {
            handshake_difference(self.model.dram_requests(), &theirs, are_valid, are_idle)
        }))?;
        if self.architecture.has_wide_sums() {
            self.report(self.write_difference(&rtl.write_sums[..lanes as usize]))?;
        }
        if !mem::replace(&mut self.tally.has_outputs, true) {
            self.tally.cycles += 1;
            self.tally.port_words += u64::from(lanes);
        }
        Ok(())
    }

    fn write_difference(&self, theirs: &[Sum]) -> CheckResult {
        let ours = self.model.write_sums();
        let mut lanes = (0..theirs.len()).filter(|&lane| ours[lane] != theirs[lane]);
        let Some(lane) = lanes.next() else { return Ok(()) };
        let subject = format!("output channel, data lane {lane}");
        let pair = ([ours[lane], theirs[lane]], self.architecture.sum_bits as u32);
        Err(Failure::of_entries(FailureKind::Dram, subject, pair, 1 + lanes.count(), theirs.len()))
    }

    /// Compares the RTL's LRegs that hold a partial sum. `rtl` has a line of `line_words` for each PE
    /// row and then each address, which begins with column 0.
    pub fn check_lregs(
        &mut self,
        rtl: &[impl Copy + Into<Sum>],
        line_words: usize,
    ) -> Result<(), Error> {
        let [rows, lregs, columns] =
            [self.architecture.pe_rows, self.architecture.lregs, self.architecture.pe_columns]
                .map(|it| it as usize);
        if line_words < columns || Some(rtl.len()) != line_words.checked_mul(rows * lregs) {
            let cause =
                format!("the LRegs must be {rows} x {lregs} lines of at least {columns} words");
            return Err(Error::Input(cause));
        }
        for (row, lines) in rtl.chunks(lregs * line_words).enumerate() {
            for (address, line) in lines.chunks(line_words).enumerate() {
                self.sums.note_rtl([row, address, 0], line);
            }
        }
        self.check_noted_lregs()
    }

    /// Tells it what some of the RTL's LRegs hold from now on: those at one address of one PE row,
    /// from `first_column` up to the last column at most. It takes any other to hold what it last did,
    /// or else 0.
    pub fn note_lregs(
        &mut self,
        row: usize,
        address: usize,
        first_column: usize,
        sums: &[Sum],
    ) -> Result<(), Error> {
        let Architecture { pe_rows, lregs, pe_columns, .. } = self.architecture;
        if row as u64 >= pe_rows || address as u64 >= lregs || first_column as u64 >= pe_columns {
            let cause = format!("PE row {row}, column {first_column} has no LReg {address}");
            return Err(Error::Input(cause));
        }
        self.sums.note_rtl([row, address, first_column], sums);
        Ok(())
    }

    /// [`Self::check_lregs`] on what [`Self::note_lregs`] was told.
    pub fn check_noted_lregs(&mut self) -> Result<(), Error> {
        let checked = self.sums.check(&self.model, &self.architecture);
        self.report(checked)?;
        if !mem::replace(&mut self.tally.has_lregs, true) {
            self.tally.lreg_words += self.sums.count() as u64;
        }
        Ok(())
    }

    fn report(&self, checked: CheckResult) -> Result<(), Error> {
        let Err(mut failure) = checked else { return Ok(()) };
        failure.cycle = self.edges.saturating_sub(1);
        let mut running = "the time before the first descriptor".to_owned();
        if let Some(&descriptor) = self.model.descriptor() {
            running = format!("descriptor {}", self.tally.descriptors - 1);
            if !self.model.is_idle() {
                let pe_columns = self.architecture.pe_columns;
                explain_by_descriptor(&mut failure, descriptor, self.sums.macs(), pe_columns);
            }
        }
        Err(Error::Mismatch(failure.finding(&running, &self.architecture.name).join("\n  ")))
    }

    /// How much was compared since it was made. It is an error if no descriptor ran under a check.
    pub fn summary(&self) -> Result<String, Error> {
        let Tally { descriptors, cycles, port_words, lreg_words, .. } = self.tally;
        if descriptors == 0 || port_words + lreg_words == 0 {
            return Err(Error::Input(
                "nothing was compared: no descriptor came to its first sum".into(),
            ));
        }
        let [descriptors, cycles, port_words, lreg_words] =
            [descriptors, cycles, port_words, lreg_words].map(grouped);
        Ok(format!(
            "compared the counters and the ports in {cycles} cycles of {descriptors} descriptors, \
             with {port_words} output words and {lreg_words} LReg words"
        ))
    }
}
