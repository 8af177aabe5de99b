//! The DRAM: one bandwidth for reads and writes, charged by the word, and a fixed read latency.

use std::collections::VecDeque;
use std::ops::{Range, RangeInclusive};

use pebblesim_spec::{
    Burst, CLOCK_HZ, Channel, DramReplies, DramRequests, LineTracker, WORD_BYTES,
};

/// Bandwidth is counted in these fractions of a word, so that no rounding builds up.
const CREDITS_PER_WORD: u64 = 1_000_000;
/// The most reads that any architecture has in flight, so that the queues never grow.
const QUEUE_CAPACITY: usize = 1 << 15;

/// The DRAM's timing.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct DramConfig {
    /// Bandwidth, in 10^9 bytes a second.
    pub gbps: f64,
    /// Cycles from a read request to its answer. An answer takes at least one.
    pub latency: u32,
    /// Seeds random extra latency and back-pressure.
    pub jitter: Option<u64>,
}

impl Default for DramConfig {
    /// The paper's bandwidth. The latency is our assumption.
    fn default() -> Self {
        Self { gbps: 6.4, latency: 40, jitter: None }
    }
}

impl DramConfig {
    /// The bandwidths that make sense.
    pub const GBPS: RangeInclusive<f64> = 0.001..=1000.0;

    /// The bandwidth as the core sees it.
    pub fn words_per_cycle(&self) -> f64 {
        self.gbps * 1e9 / WORD_BYTES as f64 / CLOCK_HZ
    }
}

#[derive(Debug, Clone, Copy)]
struct Read {
    due: u64,
    burst: Burst,
}

/// A stretch of memory behind the three channels.
#[derive(Debug)]
pub struct Dram {
    base: u64,
    words: Vec<i16>,
    writable: Range<u64>,
    stray: Option<(Channel, Burst)>,
    line_tracker: LineTracker,
    lines: u64,

    latency: u64,
    credit_rate: u64,
    jitter: Option<fastrand::Rng>,
    cycle: u64,
    credit: u64,
    /// The channel that is served first.
    turn: usize,
    reads: [VecDeque<Read>; 2],
    /// No answer is due before this cycle.
    next_due: u64,
    replies: DramReplies,
}

impl Dram {
    /// Zeroed memory at the word addresses `memory`, of which only `writable` may be written.
    pub fn new(config: DramConfig, memory: Range<u64>, writable: Range<u64>) -> Self {
        let credit_rate =
            (config.words_per_cycle().min(1e6) * CREDITS_PER_WORD as f64).round() as u64;
        Self {
            base: memory.start,
            words: vec![0; (memory.end - memory.start) as usize],
            writable,
            stray: None,
            line_tracker: LineTracker::default(),
            lines: 0,
            latency: config.latency.max(1).into(),
            credit_rate: credit_rate.max(1),
            jitter: config.jitter.map(fastrand::Rng::with_seed),
            cycle: 0,
            credit: 0,
            turn: 0,
            reads: [(); 2].map(|()| VecDeque::with_capacity(QUEUE_CAPACITY)),
            next_due: u64::MAX,
            replies: DramReplies::default(),
        }
    }

    /// The words at these addresses.
    pub fn words(&self, addresses: Range<u64>) -> &[i16] {
        &self.words[(addresses.start - self.base) as usize..(addresses.end - self.base) as usize]
    }

    /// The words at these addresses, for the host to fill.
    pub fn words_mut(&mut self, addresses: Range<u64>) -> &mut [i16] {
        &mut self.words
            [(addresses.start - self.base) as usize..(addresses.end - self.base) as usize]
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
        (self.credit, self.credit_rate) = (0, 0);
    }

    /// One cycle: what the DRAM drives in answer to `requests`. It acts on the handshakes at once.
    #[inline]
    pub fn step(&mut self, requests: &DramRequests) -> &DramReplies {
        self.cycle += 1;
        self.replies.taken = [false; 3];
        (self.replies.beats[0].words, self.replies.beats[1].words) = (0, 0);
        if self.cycle >= self.next_due {
            self.answer(requests.beat_ready);
        }
        // Bandwidth that nobody asks for is lost.
        let [inputs, weights, outputs] = &requests.bursts;
        if inputs.words | weights.words | outputs.words == 0 {
            self.credit = 0;
        } else {
            self.credit += self.credit_rate;
            self.arbitrate(requests);
        }
        &self.replies
    }

    fn answer(&mut self, ready: [bool; 2]) {
        for ((reads, beat), ready) in self.reads.iter_mut().zip(&mut self.replies.beats).zip(ready)
        {
            let Some(Read { burst, .. }) = reads.front().filter(|read| read.due <= self.cycle)
            else {
                continue;
            };
            beat.words = burst.words;
            let start = u64::from(burst.address).wrapping_sub(self.base) as usize;
            if let Some(words) =
                self.words.get(start..).and_then(|rest| rest.get(..burst.words as usize))
            {
                beat.data[..words.len()].copy_from_slice(words);
            }
            if ready {
                reads.pop_front();
            }
        }
        let heads = self.reads.iter().filter_map(|reads| reads.front());
        self.next_due = heads.map(|read| read.due).min().unwrap_or(u64::MAX);
    }

    /// Round robin. A channel keeps its turn until there is credit for its burst.
    fn arbitrate(&mut self, requests: &DramRequests) {
        if self.jitter.as_mut().is_some_and(|random| random.u8(..) < 48) {
            self.credit -= self.credit_rate;
            return;
        }
        let mut channel = self.turn;
        for _ in Channel::ALL {
            let burst = requests.bursts[channel];
            let cost = u64::from(burst.words) * CREDITS_PER_WORD;
            if cost > self.credit {
                self.turn = channel;
                return;
            }
            if burst.is_valid() {
                self.credit -= cost;
                self.replies.taken[channel] = true;
                self.carry_out(Channel::ALL[channel], burst, &requests.write_data);
            }
            channel = if channel == 2 { 0 } else { channel + 1 };
            self.turn = channel;
        }
        self.credit = self.credit.min(self.credit_rate);
    }

    fn carry_out(&mut self, channel: Channel, burst: Burst, write_data: &[i16]) {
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
            // Mostly a little late, and now and then as late as a refresh makes it.
            let extra = self.jitter.as_mut().map_or(0, |random| {
                let most = if random.u8(..) < 8 { 200 } else { 12 };
                random.u64(0..=most)
            });
            let due = self.cycle + self.latency + extra;
            self.reads[channel as usize].push_back(Read { due, burst });
            self.next_due = self.next_due.min(due);
        } else if inside {
            self.words_mut(addresses).copy_from_slice(&write_data[..burst.words as usize]);
        }
    }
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
