//! Turns the core's short requests into whole bursts for a memory controller.

use std::collections::VecDeque;

use pebblesim_spec::{Burst, Channel, Clock, MAX_BEAT_WORDS, WORD_BYTES};

use crate::jitter::Jitter;
use crate::timing::NEVER;
use crate::write_buffers::{Part, WriteBuffers};
use crate::{Controller, DramTiming, Handshakes, Traffic, Transfer};

/// Core cycles that the bus and the PHY add to a read.
pub const READ_OVERHEAD_CYCLES: u64 = 22;
/// Bursts that can wait for the controller.
const QUEUE_BURSTS: usize = 4;
/// Both clocks are counted in these, so that no rounding builds up.
const FEMTOSECONDS_PER_NS: f64 = 1e6;
const UNKNOWN: u64 = u64::MAX;

fn femtoseconds(nanoseconds: f64) -> u64 {
    ((nanoseconds * FEMTOSECONDS_PER_NS).round() as u64).max(1)
}

#[derive(Debug, Clone, Copy)]
struct Waiting {
    burst: u32,
    /// `None` for a write. For a read, bit 0 is its channel, and the rest is its number there.
    tag: Option<u64>,
}

/// A request that has no answer yet.
#[derive(Debug, Clone, Copy)]
struct Read {
    /// It needs the channel's fetches below this number.
    fetches: u64,
    earliest: u64,
}

#[derive(Debug, Clone, Default)]
struct ReadChannel {
    /// The last burst fetched, and the words of it that were asked for.
    kept: Option<Part>,
    /// The cycle in which each fetch arrives, from number `arrived` on.
    arrivals: VecDeque<u64>,
    arrived: u64,
    reads: VecDeque<Read>,
}

impl ReadChannel {
    fn fetches(&self) -> u64 {
        self.arrived + self.arrivals.len() as u64
    }

    /// The reads that are answered by `cycle`, and the next cycle in which one could be.
    #[inline]
    fn answer(&mut self, cycle: u64) -> (u32, u64) {
        while self.arrivals.front().is_some_and(|&arrival| arrival <= cycle) {
            self.arrivals.pop_front();
            self.arrived += 1;
        }
        let mut answered = 0;
        while let Some(read) = self.reads.front() {
            if read.fetches > self.arrived
                && let Some(&arrival) = self.arrivals.front()
            {
                // Whatever the controller finishes from now on takes this long to come back.
                let soonest = cycle + READ_OVERHEAD_CYCLES;
                return (answered, if arrival == UNKNOWN { soonest } else { arrival });
            }
            if read.earliest > cycle {
                return (answered, read.earliest);
            }
            answered += 1;
            self.reads.pop_front();
        }
        (answered, NEVER)
    }
}

/// What stands between the core and a real DRAM.
///
/// Each read channel keeps its last burst, so requests that fall in it fetch nothing. Writes merge
/// in 32 burst buffers. Four bursts queue for the controller, and a request is taken when the
/// bursts that it may send have room there.
#[derive(Debug, Clone)]
pub struct FrontEnd<C> {
    controller: C,
    period: u64,
    core_period: u64,
    burst_words: u32,
    /// The controller's next clock.
    clock: u64,
    jitter: Jitter,
    /// The channel that is served first.
    turn: usize,
    channels: [ReadChannel; 2],
    write_buffers: WriteBuffers,
    queue: VecDeque<Waiting>,
    useful_words: u64,
    transfers: Option<Vec<Transfer>>,
}

impl<C: Controller> FrontEnd<C> {
    /// `jitter` seeds extra latency and back-pressure.
    ///
    /// # Panics
    /// If the controller's burst is not 16, 32, 64 or 128 bytes.
    pub fn new(controller: C, jitter: Option<u64>) -> Self {
        assert!(
            matches!(controller.burst_bytes(), 16 | 32 | 64 | 128),
            "a burst is 16, 32, 64 or 128 bytes"
        );
        let burst_words = (controller.burst_bytes() / WORD_BYTES) as u32;
        Self {
            period: femtoseconds(controller.clock_ns()),
            core_period: femtoseconds(Clock::default().period_ns()),
            controller,
            burst_words,
            clock: 0,
            jitter: Jitter::new(jitter),
            turn: 0,
            channels: Default::default(),
            write_buffers: WriteBuffers::new(burst_words),
            queue: VecDeque::with_capacity(QUEUE_BURSTS),
            useful_words: 0,
            transfers: None,
        }
    }

    pub(crate) fn beside(self, core: Clock) -> Self {
        Self { core_period: femtoseconds(core.period_ns()), ..self }
    }

    /// Runs the controller up to `end`, feeding it from the queue.
    fn run_controller(&mut self, end: u64) {
        while self.clock < end {
            while let Some(&Waiting { burst, tag }) = self.queue.front() {
                let address = u64::from(burst) * u64::from(self.burst_words) * WORD_BYTES;
                if !self.controller.offer(address, tag) {
                    break;
                }
                self.queue.pop_front();
                if let Some(transfers) = &mut self.transfers {
                    transfers.push(Transfer {
                        address,
                        is_write: tag.is_none(),
                        clock: self.clock,
                    });
                }
            }
            self.clock = if self.queue.is_empty() { end } else { self.clock + 1 };
            self.controller.run_until(self.clock, |tag, clock| {
                let channel = &mut self.channels[(tag & 1) as usize];
                channel.arrivals[((tag >> 1) - channel.arrived) as usize] =
                    (clock * self.period).div_ceil(self.core_period) + READ_OVERHEAD_CYCLES;
            });
        }
    }

    fn read(&mut self, channel: usize, part: Part) {
        let state = &mut self.channels[channel];
        let seen = match state.kept {
            Some(kept) if kept.burst == part.burst => kept.words,
            _ => {
                let tag = Some(state.fetches() << 1 | channel as u64);
                self.queue.push_back(Waiting { burst: part.burst, tag });
                state.arrivals.push_back(UNKNOWN);
                0
            }
        };
        self.useful_words += u64::from((part.words & !seen).count_ones());
        state.kept = Some(Part { words: seen | part.words, ..part });
    }

    fn send_write(&mut self, part: Part) {
        self.useful_words += u64::from(part.words.count_ones());
        self.queue.push_back(Waiting { burst: part.burst, tag: None });
    }

    /// Returns whether there was room for it.
    #[inline]
    fn take(&mut self, cycle: u64, channel: usize, request: Burst) -> bool {
        let shift = self.burst_words.trailing_zeros();
        let start = u64::from(request.address);
        let end = start + u64::from(request.words).min(MAX_BEAT_WORDS as u64);
        let first = start >> shift;
        let last = (end - 1) >> shift;
        let kept = self.channels.get(channel).and_then(|channel| channel.kept);
        let is_kept = kept.is_some_and(|kept| u64::from(kept.burst) == first);
        if self.queue.len() + (last - first) as usize + usize::from(!is_kept) > QUEUE_BURSTS {
            return false;
        }
        for burst in first..last + 1 {
            let from = start.max(burst << shift);
            let words = end.min((burst + 1) << shift) - from;
            let words = u64::MAX >> (64 - words) << (from - (burst << shift));
            let part = Part { burst: burst as u32, words };
            if channel != Channel::Output as usize {
                self.read(channel, part);
            } else if let Some(leaving) = self.write_buffers.write(part) {
                self.send_write(leaving);
            }
        }
        if let Some(state) = self.channels.get_mut(channel) {
            let earliest = cycle + 1 + self.jitter.delay();
            state.reads.push_back(Read { fetches: state.fetches(), earliest });
        }
        true
    }
}

impl<C: Controller> DramTiming for FrontEnd<C> {
    fn step(&mut self, cycle: u64, requests: &[Burst; 3]) -> Handshakes {
        self.run_controller((cycle * self.core_period).div_ceil(self.period));
        let mut handshakes = Handshakes { wake: NEVER, ..Handshakes::default() };
        if requests.iter().any(Burst::is_valid) && !self.jitter.refuses() {
            // Round robin. A channel keeps its turn until there is room for its bursts.
            for _ in requests {
                if requests[self.turn].is_valid() {
                    if !self.take(cycle, self.turn, requests[self.turn]) {
                        break;
                    }
                    handshakes.taken[self.turn] = true;
                }
                self.turn = if self.turn == 2 { 0 } else { self.turn + 1 };
            }
        }
        for (channel, answered) in self.channels.iter_mut().zip(&mut handshakes.answered) {
            let (reads, wake) = channel.answer(cycle);
            *answered = reads;
            handshakes.wake = handshakes.wake.min(wake);
        }
        handshakes
    }

    fn finish(&mut self) -> Traffic {
        self.write_buffers.flush().into_iter().for_each(|part| self.send_write(part));
        while !self.queue.is_empty() {
            self.run_controller(self.clock + 1);
        }
        let mut traffic = self.controller.finish();
        traffic.bytes = traffic.bursts * self.controller.burst_bytes();
        // The controller joins two requests for one burst, and so can use a byte twice.
        traffic.useful_bytes = traffic.bytes.min(self.useful_words * WORD_BYTES);
        traffic
    }

    fn duplicate(&self) -> Option<Box<dyn DramTiming>> {
        Some(Box::new(Self {
            controller: self.controller.duplicate()?,
            jitter: self.jitter.clone(),
            channels: self.channels.clone(),
            write_buffers: self.write_buffers.clone(),
            queue: self.queue.clone(),
            transfers: None,
            ..*self
        }))
    }

    fn transfers(&mut self) -> Option<&mut Vec<Transfer>> {
        Some(self.transfers.get_or_insert_default())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Device, DramModel};

    /// Offers the requests one after another. Returns the cycle of each answer, and the traffic.
    fn run(channel: Channel, requests: &[(u32, u32)], sleeps: bool) -> (Vec<u64>, Traffic) {
        let mut dram = Device::preset("ddr3-800").unwrap().start(None);
        let (mut next, mut answers, mut wake) = (0, Vec::new(), 0);
        let last = 20_000;
        for cycle in 1..=last {
            let mut bursts = [Burst::default(); 3];
            match requests.get(next) {
                Some(&(address, words)) => bursts[channel as usize] = Burst { address, words },
                None if sleeps && cycle < wake.min(last) => continue,
                None => {}
            }
            let handshakes = dram.step(cycle, &bursts);
            next += usize::from(handshakes.taken[channel as usize]);
            answers.extend((0..handshakes.answered[0]).map(|_| cycle));
            wake = handshakes.wake;
        }
        assert_eq!(next, requests.len());
        (answers, dram.finish())
    }

    #[test]
    fn a_first_read_takes_what_the_data_sheet_says() {
        // Taken at 2 ns, accepted at clock 1, queued at its bank by 2; then tRCD, CL and the burst.
        let clocks: f64 = 2.0 + 6.0 + 6.0 + 4.0;
        let expected = (clocks * 2.5 / 2.0).ceil() as u64 + 22;
        assert_eq!(run(Channel::Input, &[(0, 16)], true).0, [expected]);
    }

    #[test]
    fn only_the_last_burst_is_kept() {
        let (answers, traffic) =
            run(Channel::Input, &[(0, 16), (16, 8), (28, 8), (40, 4), (4096, 1)], true);
        assert_eq!(answers.len(), 5);
        assert_eq!((traffic.bytes, traffic.useful_bytes, traffic.row_hits), (3 * 64, 2 * 37, 1));
    }

    #[test]
    fn a_request_can_lie_in_three_short_bursts() {
        let config = Device::preset("ddr3-800").unwrap().ini().replace("width = 64", "width = 16");
        for channel in [Channel::Input, Channel::Output] {
            let mut dram = Device::from_ini(&config, "one chip").unwrap().start(None);
            let mut bursts = [Burst::default(); 3];
            bursts[channel as usize] = Burst { address: 5, words: 16 };
            assert!(dram.step(1, &bursts).taken[channel as usize]);
            let traffic = dram.finish();
            assert_eq!((traffic.bytes, traffic.useful_bytes), (3 * 16, 32));
        }
    }

    #[test]
    fn writes_merge_and_are_all_moved_by_the_end() {
        let halves: Vec<_> = (0..16).map(|n| (n % 8 * 64 + n / 8 * 16, 16)).collect();
        let (_, traffic) = run(Channel::Output, &[&halves[..], &[(9000, 3)]].concat(), true);
        assert_eq!((traffic.bursts, traffic.useful_bytes), (9, 8 * 64 + 6));
    }

    #[test]
    fn cycles_that_are_left_out_change_nothing() {
        let mut random = fastrand::Rng::with_seed(1);
        let requests: Vec<_> =
            (0..600).map(|_| (random.u32(..200_000), random.u32(1..=16))).collect();
        assert_eq!(run(Channel::Input, &requests, true), run(Channel::Input, &requests, false));
    }
}
