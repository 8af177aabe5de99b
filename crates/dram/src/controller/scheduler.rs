//! One channel's queues, and the choice of its next command. It visits only the clocks at which
//! something can happen.
//!
//! Reads and writes wait apart, and move one a clock to the queue of their bank. Banks take turns.
//! Within a bank, requests to the open row go ahead of older ones that need another row.

use std::collections::VecDeque;

use super::banks::{Banks, Command};
use crate::device::{Activity, Device};
use crate::timing::NEVER;

/// After this many bursts, an open row no longer keeps older requests waiting.
const FAIR_ROW_BURSTS: u32 = 4;
/// An idle channel starts on its writes once it has more than this many.
const IDLE_WRITES: usize = 8;

#[derive(Debug, Clone, Copy)]
pub(super) struct Request {
    pub address: u64,
    pub bank: usize,
    pub row: u32,
    /// `None` for a write.
    pub tag: Option<u64>,
}

impl Request {
    fn command(&self) -> Command {
        if self.tag.is_some() { Command::Read } else { Command::Write }
    }
}

#[derive(Debug, Clone)]
pub(super) struct Scheduler {
    banks: Banks,
    closes_rows: bool,
    queue_size: usize,
    bank_queue_size: usize,

    reads: VecDeque<Request>,
    writes: VecDeque<Request>,
    /// Writes to move before reads have their turn again.
    writes_to_move: usize,
    /// Reads that will share the burst of an earlier one.
    joined: Vec<Request>,
    bank_queues: Vec<VecDeque<Request>>,
    /// A bit for each bank whose queue is not empty.
    busy_banks: u128,
    /// The bank that had the last command.
    turn: u32,

    /// Ranks take turns to be refreshed.
    refreshes_due: u64,
    refreshes_done: u64,
    next_refresh: u64,
    clock: u64,
    /// No command can issue, and no request can move, before these clocks.
    next_command: u64,
    next_move: u64,

    pub row_hits: u64,
}

impl Scheduler {
    pub fn new(device: &Device) -> Self {
        let banks = Banks::new(device);
        Self {
            closes_rows: device.closes_rows,
            queue_size: device.queue_size,
            bank_queue_size: device.bank_queue_size,
            reads: VecDeque::new(),
            writes: VecDeque::new(),
            writes_to_move: 0,
            joined: Vec::new(),
            bank_queues: vec![VecDeque::new(); banks.banks.len()],
            busy_banks: 0,
            turn: 0,
            refreshes_due: 0,
            refreshes_done: 0,
            next_refresh: banks.timings.refresh_interval,
            clock: 0,
            next_command: NEVER,
            next_move: NEVER,
            row_hits: 0,
            banks,
        }
    }

    #[inline]
    pub fn offer(&mut self, request: Request) -> bool {
        let queue = if request.tag.is_some() { &mut self.reads } else { &mut self.writes };
        if queue.len() == self.queue_size {
            return false;
        }
        let is_twin = |other: &Request| {
            other.address == request.address && other.command() == request.command()
        };
        if queue.iter().any(is_twin) || self.bank_queues[request.bank].iter().any(is_twin) {
            self.joined.extend(request.tag.map(|_| request));
        } else {
            queue.push_back(request);
            self.next_move = self.clock;
        }
        true
    }

    #[inline]
    pub fn run_until(&mut self, end: u64, read: &mut impl FnMut(u64, u64)) {
        loop {
            let clock = self.next_command.min(self.next_move).min(self.next_refresh);
            if clock >= end {
                self.clock = end;
                return;
            }
            self.run_clock(clock, read);
        }
    }

    /// Runs on until every request is done.
    pub fn empty(&mut self) {
        while self.busy_banks != 0 || !self.reads.is_empty() || !self.writes.is_empty() {
            self.writes_to_move = self.writes.len();
            self.next_move = self.clock;
            self.run_until(self.clock + 1, &mut |_, _| {});
        }
    }

    pub fn activity(&self) -> Activity {
        self.banks.activity(self.clock)
    }

    fn run_clock(&mut self, clock: u64, read: &mut impl FnMut(u64, u64)) {
        self.clock = clock;
        if clock == self.next_refresh {
            self.refreshes_due += 1;
            self.next_refresh += self.banks.timings.refresh_interval;
            self.next_command = clock;
        }
        if clock == self.next_command {
            self.next_command = self.issue(read);
        }
        if clock == self.next_move {
            self.next_move = if self.move_request() { clock + 1 } else { NEVER };
        }
    }

    /// Issues a command if one is allowed. Returns the next clock at which one could be.
    fn issue(&mut self, read: &mut impl FnMut(u64, u64)) -> u64 {
        let (mut next, mut refreshing) = (NEVER, None);
        if self.refreshes_due > self.refreshes_done {
            let rank = (self.refreshes_done % self.banks.ranks() as u64) as usize;
            next = self.work_on_refresh(rank);
            refreshing = Some(rank);
            if next <= self.clock {
                return self.clock + 1;
            }
        }
        let mut waiting = self.busy_banks.rotate_right(self.turn + 1);
        while waiting != 0 {
            let bank = ((waiting.trailing_zeros() + self.turn + 1) % u128::BITS) as usize;
            waiting &= waiting - 1;
            if refreshing == Some(self.banks.banks[bank].rank) {
                continue;
            }
            let (clock, command, place) = self.choice(bank, self.clock);
            if clock == self.clock {
                self.turn = bank as u32;
                self.carry_out(bank, command, place, read);
                let is_alone = self.busy_banks & !(1 << bank) == 0 && refreshing.is_none();
                return if is_alone { self.choice(bank, clock + 1).0 } else { clock + 1 };
            }
            next = next.min(clock);
        }
        next
    }

    /// Closes the rank's rows one by one, and then refreshes it. Returns when its next step is
    /// allowed, and takes that step if that is now.
    fn work_on_refresh(&mut self, rank: usize) -> u64 {
        let open =
            self.banks.of_rank(rank).filter(|&bank| self.banks.banks[bank].open_row.is_some());
        let first = open
            .map(|bank| (self.banks.earliest(bank, Command::Precharge).max(self.clock), bank))
            .min();
        let clock = first.map_or_else(|| self.banks.earliest_refresh(rank), |(clock, _)| clock);
        match first {
            _ if clock > self.clock => {}
            Some((_, bank)) => self.banks.precharge(bank, clock),
            None => {
                self.banks.refresh(rank, self.clock);
                self.refreshes_done += 1;
            }
        }
        clock
    }

    /// A bank's soonest command from clock `from` on, and the place of its request in the queue.
    #[inline]
    fn choice(&self, bank: usize, from: u64) -> (u64, Command, usize) {
        let (queue, state) = (&self.bank_queues[bank], &self.banks.banks[bank]);
        let at = |command, place| (self.banks.earliest(bank, command).max(from), command, place);
        let mut best = (NEVER, Command::Precharge, 0);
        let Some(oldest) = queue.front() else { return best };
        let Some(row) = state.open_row else { return at(Command::Activate, 0) };
        for (place, request) in queue.iter().enumerate().filter(|(_, request)| request.row == row) {
            if request.command() != best.1 {
                best = std::cmp::min_by_key(best, at(request.command(), place), |choice| choice.0);
                if best.0 == from {
                    break;
                }
            }
        }
        if oldest.row != row && (best.0 == NEVER || state.accesses >= FAIR_ROW_BURSTS) {
            best = std::cmp::min_by_key(at(Command::Precharge, 0), best, |choice| choice.0);
        }
        best
    }

    fn carry_out(
        &mut self,
        bank: usize,
        command: Command,
        place: usize,
        read: &mut impl FnMut(u64, u64),
    ) {
        let (queue, clock) = (&mut self.bank_queues[bank], self.clock);
        let request = queue[place];
        match command {
            Command::Activate => return self.banks.activate(bank, request.row, clock),
            Command::Precharge => return self.banks.precharge(bank, clock),
            Command::Read | Command::Write => {}
        }
        if place == 0 {
            queue.pop_front()
        } else {
            queue.remove(place)
        };
        self.busy_banks &= !(u128::from(queue.is_empty()) << bank);
        self.row_hits += u64::from(self.banks.banks[bank].accesses > 0);
        self.banks.access(bank, command, clock);
        if self.closes_rows {
            self.banks.close(bank, clock);
        }
        if let Some(tag) = request.tag {
            let whole = clock + self.banks.timings.read_to_data_end;
            read(tag, whole);
            if !self.joined.is_empty() {
                let twins = self.joined.extract_if(.., |other| other.address == request.address);
                twins.filter_map(|twin| twin.tag).for_each(|tag| read(tag, whole));
            }
        }
        self.next_move = clock;
    }

    /// Moves the oldest request whose bank has room. Returns whether another might follow.
    fn move_request(&mut self) -> bool {
        let writes = self.writes.len();
        if self.writes_to_move == 0
            && (writes == self.queue_size || (writes > IDLE_WRITES && self.busy_banks == 0))
        {
            self.writes_to_move = writes;
        }
        let queue = if self.writes_to_move > 0 { &mut self.writes } else { &mut self.reads };
        let has_room =
            |request: &Request| self.bank_queues[request.bank].len() < self.bank_queue_size;
        let Some(request) = queue.iter().position(has_room).and_then(|place| queue.remove(place))
        else {
            return false;
        };
        self.writes_to_move = self.writes_to_move.saturating_sub(1);
        self.bank_queues[request.bank].push_back(request);
        self.busy_banks |= 1 << request.bank;
        if self.next_command > self.clock + 1 {
            self.next_command = self.next_command.min(self.choice(request.bank, self.clock + 1).0);
        }
        !self.reads.is_empty() || self.writes_to_move > 0 || self.writes.len() == self.queue_size
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The clock at which each read's data is whole. All are offered at `start`, as bank and row.
    fn read_ends(device: &str, start: u64, reads: &[(usize, u32)]) -> Vec<u64> {
        let mut scheduler = Scheduler::new(&Device::preset(device).unwrap());
        let mut ends = vec![0; reads.len()];
        scheduler.run_until(start, &mut |_, _| {});
        for (number, &(bank, row)) in (0..).zip(reads) {
            assert!(scheduler.offer(Request { address: number, bank, row, tag: Some(number) }));
        }
        scheduler.run_until(start + 2000, &mut |tag, clock| ends[tag as usize] = clock);
        ends
    }

    #[test]
    fn row_hits_go_first_and_a_miss_pays_for_its_precharge() {
        // The activate is at 1 and the reads at 7 and 11. tRAS holds the precharge until 16.
        assert_eq!(read_ends("ddr3-800", 0, &[(0, 0), (0, 1), (0, 0)]), [17, 16 + 6 + 6 + 10, 21]);
    }

    #[test]
    fn a_fifth_activate_waits_for_the_window() {
        let ends = read_ends("ddr3-1600", 0, &[(1, 0), (2, 0), (3, 0), (4, 0), (5, 0)]);
        assert_eq!([ends[1] - ends[0], ends[4] - ends[0]], [6, 32]);
    }

    #[test]
    fn bank_groups_and_ranks_space_their_reads() {
        let gap = |second| {
            read_ends("ddr4-2400", 0, &[(0, 0), second])
                .windows(2)
                .map(|ends| ends[1] - ends[0])
                .sum::<u64>()
        };
        assert_eq!([gap((0, 0)), gap((4, 0)), gap((16, 0))], [6, 4, 5]);
    }

    #[test]
    fn a_refresh_holds_its_rank() {
        assert_eq!(read_ends("ddr3-800", 3120, &[(0, 0)]), [3120 + 104 + 6 + 10]);
    }
}
