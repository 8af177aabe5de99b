//! The DRAM's contents and its side of the three channels. A [`DramTiming`] says when things happen.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use pebblesim_dram::{DramConfig, DramModel, DramTiming};
use pebblesim_spec::{Burst, Channel, DramReplies, DramRequests, LineTracker, Word};

use crate::lanes::copy_words;

/// The most reads that any architecture has in flight, so that the queues never grow.
const QUEUE_CAPACITY: usize = 1 << 15;

/// A stretch of memory behind the three channels.
#[derive(Debug)]
pub struct Dram {
    base: u64,
    words: Vec<Word>,
    writable: Range<u64>,
    stray: Option<(Channel, Burst)>,
    line_tracker: LineTracker,
    lines: u64,

    /// It is never locked. The mutex spares users' timings from being `Sync`.
    timing: Mutex<Box<dyn DramTiming>>,
    stopped: bool,
    cycle: u64,
    /// Without a request, the timing has nothing to do before this cycle.
    wake: u64,
    reads: [VecDeque<Burst>; 2],
    /// How many of the oldest reads have their answer.
    answered: [u32; 2],
    replies: DramReplies,
}

/// A [`Dram`] at one cycle, without its contents.
#[derive(Debug)]
pub struct DramCheckpoint(Dram);

impl DramCheckpoint {
    /// A copy, so that a run can go back to it more than once.
    pub fn duplicate(&mut self) -> Option<Self> {
        self.0.checkpoint()
    }
}

impl Dram {
    /// Zeroed memory at the word addresses `memory`, of which only `writable` may be written.
    pub fn new(config: DramConfig, memory: Range<u64>, writable: Range<u64>) -> Self {
        Self::with_timing(config.start(None), memory, writable)
    }

    /// [`Self::new`], with any DRAM's timing in place of the ideal one.
    pub fn with_timing(
        timing: Box<dyn DramTiming>,
        memory: Range<u64>,
        writable: Range<u64>,
    ) -> Self {
        Self {
            base: memory.start,
            words: vec![0; (memory.end - memory.start) as usize],
            writable,
            stray: None,
            line_tracker: LineTracker::default(),
            lines: 0,
            timing: Mutex::new(timing),
            stopped: false,
            cycle: 0,
            wake: 0,
            reads: [(); 2].map(|()| VecDeque::with_capacity(QUEUE_CAPACITY)),
            answered: [0; 2],
            replies: DramReplies::default(),
        }
    }

    /// Its timing, which knows the traffic.
    #[inline]
    pub fn timing(&mut self) -> &mut dyn DramTiming {
        self.timing.get_mut().unwrap_or_else(PoisonError::into_inner).as_mut()
    }

    /// `None` if the timing cannot be copied.
    pub fn checkpoint(&mut self) -> Option<DramCheckpoint> {
        let timing = Mutex::new(self.timing().duplicate()?);
        let (writable, reads) = (self.writable.clone(), self.reads.clone());
        Some(DramCheckpoint(Self { words: Vec::new(), timing, writable, reads, ..*self }))
    }

    /// Goes back to a checkpoint of the same job. The contents stay, since a run never reads what it
    /// writes.
    pub fn restore(&mut self, DramCheckpoint(saved): DramCheckpoint) {
        *self = Self { words: std::mem::take(&mut self.words), ..saved };
    }

    pub fn words(&self, addresses: Range<u64>) -> &[Word] {
        &self.words[(addresses.start - self.base) as usize..(addresses.end - self.base) as usize]
    }

    /// The words at these addresses, for the host to fill.
    pub fn words_mut(&mut self, addresses: Range<u64>) -> &mut [Word] {
        &mut self.words
            [(addresses.start - self.base) as usize..(addresses.end - self.base) as usize]
    }

    /// The words at these addresses, without a copy of them beside the rest.
    pub fn into_words(mut self, addresses: Range<u64>) -> Vec<Word> {
        self.words.truncate((addresses.end - self.base) as usize);
        self.words.drain(..(addresses.start - self.base) as usize);
        self.words.shrink_to_fit();
        self.words
    }

    /// The first read outside the memory or write outside its writable part. Neither is carried out.
    pub fn stray_access(&self) -> Option<(Channel, Burst)> {
        self.stray
    }

    /// The 64-byte lines that the bursts so far have touched.
    pub fn lines(&self) -> u64 {
        self.lines
    }

    /// Takes no more requests, as a dead memory controller would.
    pub fn stop(&mut self) {
        self.stopped = true;
    }

    /// One cycle: what the DRAM drives in answer to `requests`. It acts on the handshakes at once.
    #[inline]
    pub fn step(&mut self, requests: &DramRequests) -> &DramReplies {
        self.cycle += 1;
        self.replies.taken = [false; 3];
        self.replies.beats[0].words = 0;
        self.replies.beats[1].words = 0;
        if is_asked(requests) || self.cycle >= self.wake {
            self.step_timing(requests);
        }
        if self.answered != [0; 2] {
            self.offer_beats();
            self.take_beats(requests.beat_ready);
        }
        &self.replies
    }

    /// Completes this cycle's handshakes on the read channels, for hardware whose ready waits for
    /// valid. [`Self::step`] must have been told that neither was ready.
    #[inline]
    pub fn take_beats(&mut self, ready: [bool; 2]) {
        for channel in
            (0..2).filter(|&channel| ready[channel] && self.replies.beats[channel].words != 0)
        {
            self.reads[channel].pop_front();
            self.answered[channel] -= 1;
        }
    }

    /// Reads that were taken, and whose beat the hardware has not taken yet.
    pub fn open_reads(&self) -> usize {
        self.reads.iter().map(VecDeque::len).sum()
    }

    /// How many of the next cycles would do nothing with these requests.
    #[inline]
    pub(crate) fn quiet_cycles(&self, requests: &DramRequests) -> u64 {
        if is_asked(requests) || self.answered != [0; 2] {
            0
        } else {
            self.wake.saturating_sub(self.cycle + 1)
        }
    }

    /// Steps some of [`Self::quiet_cycles`].
    #[inline]
    pub(crate) fn step_quietly(&mut self, cycles: u64) {
        self.cycle += cycles;
    }

    fn step_timing(&mut self, requests: &DramRequests) {
        let (cycle, none) = (self.cycle, [Burst::default(); 3]);
        let bursts = if self.stopped { &none } else { &requests.bursts };
        let handshakes = self.timing().step(cycle, bursts);
        self.wake = handshakes.wake;
        self.answered = [0, 1].map(|channel| self.answered[channel] + handshakes.answered[channel]);
        for (channel, &burst) in bursts.iter().enumerate() {
            if handshakes.taken[channel] && burst.is_valid() {
                self.replies.taken[channel] = true;
                self.carry_out(Channel::ALL[channel], burst, &requests.write_data);
            }
        }
    }

    fn offer_beats(&mut self) {
        for ((reads, beat), answered) in
            self.reads.iter().zip(&mut self.replies.beats).zip(self.answered)
        {
            if answered == 0 {
                continue;
            }
            let Some(burst) = reads.front() else { continue };
            beat.words = burst.words;
            let start = u64::from(burst.address).wrapping_sub(self.base) as usize;
            if let Some(words) =
                self.words.get(start..).and_then(|rest| rest.get(..burst.words as usize))
            {
                copy_words(&mut beat.data, words);
            }
        }
    }

    #[inline]
    fn carry_out(&mut self, channel: Channel, burst: Burst, write_data: &[Word]) {
        let addresses = u64::from(burst.address)..u64::from(burst.address) + u64::from(burst.words);
        self.lines += self.line_tracker.touch(channel, burst).len() as u64;
        let allowed = match channel {
            Channel::Output => self.writable.clone(),
            _ => self.base..self.base + self.words.len() as u64,
        };
        let inside = allowed.start <= addresses.start && addresses.end <= allowed.end;
        if !inside {
            self.stray.get_or_insert((channel, burst));
        }
        if channel != Channel::Output {
            self.reads[channel as usize].push_back(burst);
        } else if inside {
            copy_words(self.words_mut(addresses), &write_data[..burst.words as usize]);
        }
    }
}

#[inline]
fn is_asked(requests: &DramRequests) -> bool {
    let [inputs, weights, outputs] = &requests.bursts;
    inputs.words | weights.words | outputs.words != 0
}

#[cfg(test)]
mod tests {
    use super::*;

    fn requests(bursts: [(u32, u32); 3]) -> DramRequests {
        let bursts = bursts.map(|(address, words)| Burst { address, words });
        DramRequests { bursts, write_data: [9; _], beat_ready: [true; 2] }
    }

    #[test]
    fn channels_share_the_bandwidth_by_the_word() {
        let mut dram = Dram::new(DramConfig::default(), 0..64, 32..64);
        let requests = requests([(0, 16), (0, 3), (32, 7)]);
        let mut words = [0; 3];
        for _ in 0..10_000 {
            let taken = dram.step(&requests).taken;
            (0..3).filter(|&n| taken[n]).for_each(|n| words[n] += requests.bursts[n].words);
        }
        assert!((63_984..=64_000).contains(&words.iter().sum::<u32>()), "{words:?}");
        assert!((words[0] / 16).abs_diff(words[1] / 3) <= 1);
    }

    #[test]
    fn a_read_is_answered_after_the_latency_and_waits_for_ready() {
        let mut dram = Dram::new(DramConfig::default(), 100..164, 132..164);
        dram.words_mut(105..107).copy_from_slice(&[3, 4]);
        assert!(dram.step(&requests([(105, 2), (0, 0), (0, 0)])).taken[0]);
        let answers: Vec<_> =
            (0..41).map(|_| dram.step(&DramRequests::default()).beats[0]).collect();
        assert_eq!(answers.iter().position(|beat| beat.words != 0), Some(39));
        assert_eq!((answers[40].words, &answers[40].data[..2]), (2, &[3, 4][..]));
    }

    #[test]
    fn a_write_outside_the_output_is_caught() {
        let mut dram = Dram::new(DramConfig::default(), 0..64, 32..48);
        dram.step(&requests([(0, 0), (0, 0), (46, 3)]));
        assert_eq!(dram.stray_access(), Some((Channel::Output, Burst { address: 46, words: 3 })));
        assert_eq!(dram.words(46..49), [0; 3]);
    }
}
