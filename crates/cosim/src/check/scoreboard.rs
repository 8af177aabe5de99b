//! Judges what the RTL does on its DRAM channels, whenever it does it.

use std::ops::Range;
use std::sync::Arc;

use fixedbitset::FixedBitSet;
use pebblesim_job::{
    CheckResult, Driver, Expected, Failure, FailureKind, PreparedJob, Tolerance, hex, name_output,
};
use pebblesim_spec::{Burst, Channel, Counter, DramRequests, Word};

/// RTL that has read this many times the model's words is taken to be reading for ever.
const MOST_READS: u64 = 8;

/// What has crossed the channels in a layer.
#[derive(Debug, Clone, Default)]
pub(crate) struct Seen {
    written: FixedBitSet,
    words_read: u64,
}

#[derive(Debug)]
pub(crate) struct Scoreboard {
    prepared: PreparedJob,
    expected: Arc<Expected>,
    tolerance: Option<Tolerance>,
    pub seen: Seen,
}

impl Scoreboard {
    pub fn new(driver: &mut Driver) -> Self {
        let (prepared, expected) = (driver.prepared.clone(), driver.expected());
        let outputs = &prepared.program().outputs;
        let written = FixedBitSet::with_capacity((outputs.end - outputs.start) as usize);
        let seen = Seen { written, words_read: 0 };
        Self { prepared, expected, tolerance: driver.tolerance, seen }
    }

    /// Whether it must write this word of the output in DRAM.
    fn is_own(&self, index: u64) -> bool {
        let output = self.prepared.mapping().written_index(index);
        output.is_some_and(|at| self.expected.is_own(at as usize))
    }

    /// The tensor that a request on this channel is for. The output stage reads through the weights'.
    fn tensor(&self, channel: Channel, address: u64) -> &Range<u64> {
        let program = self.prepared.program();
        let mut of_stage = [&program.parameters, &program.residual].into_iter();
        let of_stage = of_stage.find(|it| channel == Channel::Weight && it.contains(&address));
        of_stage.unwrap_or([&program.inputs, &program.weights, &program.outputs][channel as usize])
    }

    /// A request that the DRAM is taking.
    pub fn take(&mut self, channel: Channel, requests: &DramRequests) -> CheckResult {
        let Burst { address, words } = requests.bursts[channel as usize];
        let (address, words) = (u64::from(address), u64::from(words));
        let tensor = self.tensor(channel, address).clone();
        if address < tensor.start || address + words > tensor.end {
            let subject =
                format!("{} channel, {words} words at word address {address}", channel.name());
            let mut failure = Failure::new(FailureKind::StrayAccess, subject);
            failure.details.push(format!("its tensor is at {}..{}", tensor.start, tensor.end));
            return Err(failure);
        }
        if channel == Channel::Output {
            let lanes = &requests.write_data[..words as usize];
            return (address - tensor.start..)
                .zip(lanes)
                .try_for_each(|(index, &word)| self.write(index, word));
        }
        self.seen.words_read += words;
        let predicted = self.prepared.predicted();
        let needed = predicted.dram_words() - predicted[Counter::DramOutputWrites];
        let read = self.seen.words_read;
        if read > MOST_READS * needed + 1000 {
            let subject =
                format!("it has read {read} words of the {needed} needed, and is not done");
            return Err(Failure::new(FailureKind::Hang, subject));
        }
        Ok(())
    }

    fn write(&mut self, index: u64, word: Word) -> CheckResult {
        let Some(output) = self.prepared.mapping().written_index(index) else {
            let detail = "it lies in the padding between two planes of the output".into();
            return Err(self.failure(FailureKind::StrayAccess, index, detail));
        };
        let expected = self.expected.outputs[output as usize];
        if !self.is_own(index) {
            let detail = "it is written here, and belongs to another piece".into();
            return Err(self.failure(FailureKind::WriteCount, index, detail));
        }
        if self.seen.written.put(index as usize) {
            return Err(self.failure(
                FailureKind::WriteCount,
                index,
                "it is written a second time".into(),
            ));
        }
        if self.tolerance.unwrap_or(Tolerance::Units(0)).allows(word, expected) {
            return Ok(());
        }
        let mut failure = self.failure(
            FailureKind::Output,
            index,
            format!("rtl {}   reference {}", hex(word), hex(expected)),
        );
        failure.details.push(match self.tolerance {
            Some(tolerance) => format!(
                "it is off by {}, and the tolerance is {tolerance}",
                word.abs_diff(expected)
            ),
            None => {
                "if you changed the arithmetic on purpose, add --tolerance N or --tolerance any"
                    .into()
            }
        });
        failure.rtl = Some(word.into());
        failure.expected = Some(expected.into());
        Err(failure)
    }

    /// The RTL is done with the layer.
    pub fn finish(&self) -> CheckResult {
        let mut unwritten = self.seen.written.zeroes().filter(|&at| self.is_own(at as u64));
        let Some(first) = unwritten.next() else { return Ok(()) };
        let detail = format!(
            "it is never written ({} of {} words)",
            1 + unwritten.count(),
            self.prepared.predicted()[Counter::DramOutputWrites]
        );
        Err(self.failure(FailureKind::WriteCount, first as u64, detail))
    }

    fn failure(&self, kind: FailureKind, index: u64, detail: String) -> Box<Failure> {
        let mut failure = Failure::new(
            kind,
            format!("DRAM word {}", self.prepared.program().outputs.start + index),
        );
        failure.details.push(detail);
        name_output(&mut failure, &self.prepared, index);
        failure
    }
}
