//! The ideal DRAM: one bandwidth for reads and writes, charged by the word, and a fixed latency.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use pebblesim_spec::{Burst, Clock, DramProfile, WORD_BYTES};

use crate::jitter::Jitter;
use crate::timing::NEVER;
use crate::{DramModel, DramTiming, Handshakes, Traffic};

/// Bandwidth is counted in these fractions of a word, so that no rounding builds up.
const CREDITS_PER_WORD: u64 = 1_000_000;
/// The most reads that any architecture has in flight, so that the queues never grow.
const QUEUE_CAPACITY: usize = 1 << 15;

/// The ideal DRAM's timing.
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

    pub const NAME: &str = "ideal";

    /// The bandwidth as a core at 500 MHz sees it.
    pub fn words_per_cycle(&self) -> f64 {
        Clock::default().words_per_cycle(self.gbps)
    }
}

impl DramModel for DramConfig {
    fn name(&self) -> &str {
        Self::NAME
    }

    fn peak_gbps(&self) -> f64 {
        self.gbps
    }

    fn start(&self, jitter: Option<u64>) -> Box<dyn DramTiming> {
        self.start_at(Clock::default(), jitter)
    }

    fn profile(&self, _: Clock) -> DramProfile {
        DramProfile { latency: self.latency.max(1).into(), ..DramProfile::default() }
    }

    fn start_at(&self, clock: Clock, jitter: Option<u64>) -> Box<dyn DramTiming> {
        let words_per_cycle = clock.words_per_cycle(self.gbps).min(1e6);
        let credit_rate = (words_per_cycle * CREDITS_PER_WORD as f64).round();
        Box::new(Ideal {
            latency: self.latency.max(1).into(),
            credit_rate: (credit_rate as u64).max(1),
            jitter: Jitter::new(jitter.or(self.jitter)),
            asked_at: 0,
            credit: 0,
            turn: 0,
            due: [(); 2].map(|()| VecDeque::with_capacity(QUEUE_CAPACITY)),
            words: 0,
        })
    }
}

#[derive(Debug, Clone)]
struct Ideal {
    latency: u64,
    credit_rate: u64,
    jitter: Jitter,
    /// The last cycle that had a request.
    asked_at: u64,
    credit: u64,
    /// The channel that is served first.
    turn: usize,
    /// The cycle of each read's answer.
    due: [VecDeque<u64>; 2],
    words: u64,
}

impl Ideal {
    /// Round robin. A channel keeps its turn until there is credit for its burst.
    #[inline]
    fn arbitrate(&mut self, cycle: u64, requests: &[Burst; 3], taken: &mut [bool; 3]) {
        // Bandwidth that nobody asks for is lost.
        if std::mem::replace(&mut self.asked_at, cycle) + 1 != cycle {
            self.credit = 0;
        }
        if self.jitter.refuses() {
            return;
        }
        self.credit += self.credit_rate;
        for _ in requests {
            let words = u64::from(requests[self.turn].words);
            let Some(left) = self.credit.checked_sub(words * CREDITS_PER_WORD) else { return };
            if words > 0 {
                self.credit = left;
                taken[self.turn] = true;
                self.words += words;
                if let Some(due) = self.due.get_mut(self.turn) {
                    due.push_back(cycle + self.latency + self.jitter.delay());
                }
            }
            self.turn = if self.turn == 2 { 0 } else { self.turn + 1 };
        }
        self.credit = self.credit.min(self.credit_rate);
    }
}

impl DramTiming for Ideal {
    fn step(&mut self, cycle: u64, requests: &[Burst; 3]) -> Handshakes {
        let mut handshakes = Handshakes { wake: NEVER, ..Handshakes::default() };
        if requests.iter().any(Burst::is_valid) {
            self.arbitrate(cycle, requests, &mut handshakes.taken);
        }
        for (due, answered) in self.due.iter_mut().zip(&mut handshakes.answered) {
            while let Some(&next) = due.front() {
                if next > cycle {
                    handshakes.wake = handshakes.wake.min(next);
                    break;
                }
                due.pop_front();
                *answered += 1;
            }
        }
        handshakes
    }

    fn finish(&mut self) -> Traffic {
        let bytes = self.words * WORD_BYTES;
        Traffic { bytes, useful_bytes: bytes, ..Traffic::default() }
    }

    fn duplicate(&self) -> Option<Box<dyn DramTiming>> {
        Some(Box::new(self.clone()))
    }
}
