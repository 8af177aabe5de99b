//! The banks of one channel: which rows are open, and when each command is next allowed.

use std::ops::Range;

use crate::device::{Activity, Device, Timings};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Command {
    Activate,
    Precharge,
    Read,
    Write,
}

/// The first clock at which each [`Command`] is allowed.
#[derive(Debug, Clone, Copy, Default)]
struct Earliest([u64; 4]);

impl Earliest {
    #[inline]
    fn hold(&mut self, command: Command, until: u64) {
        self.0[command as usize] = self.0[command as usize].max(until);
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Bank {
    pub open_row: Option<u32>,
    /// Bursts since the row was opened.
    pub accesses: u32,
    pub rank: usize,
    group: usize,
    earliest: Earliest,
}

#[derive(Debug, Clone, Copy, Default)]
struct Rank {
    earliest: Earliest,
    /// When each of the last four activates leaves the window of tFAW, oldest first.
    window: [u64; 4],
    open_rows: u32,
    /// Since when it has had one.
    opened_at: u64,
}

/// Banks are numbered by rank, then group, then bank in the group.
#[derive(Debug, Clone)]
pub(super) struct Banks {
    pub timings: Timings,
    pub banks: Vec<Bank>,
    groups: Vec<Earliest>,
    ranks: Vec<Rank>,
    activity: Activity,
}

impl Banks {
    pub fn new(device: &Device) -> Self {
        let geometry = &device.geometry;
        let [ranks, groups, banks] =
            [geometry.ranks, geometry.groups, geometry.banks_per_group].map(|count| count as usize);
        let bank = |n| Bank { rank: n / banks / groups, group: n / banks, ..Bank::default() };
        Self {
            timings: device.timings,
            banks: (0..ranks * groups * banks).map(bank).collect(),
            groups: vec![Earliest::default(); ranks * groups],
            ranks: vec![Rank::default(); ranks],
            activity: Activity::default(),
        }
    }

    /// All that was done before `clock`.
    pub fn activity(&self, clock: u64) -> Activity {
        let open = self.ranks.iter().filter(|rank| rank.open_rows > 0);
        let open_clocks = open.map(|rank| clock - rank.opened_at).sum();
        let clocks = clock * self.ranks.len() as u64;
        self.activity + Activity { clocks, open_clocks, ..Activity::default() }
    }

    pub fn ranks(&self) -> usize {
        self.ranks.len()
    }

    pub fn of_rank(&self, rank: usize) -> Range<usize> {
        let banks = self.banks.len() / self.ranks.len();
        rank * banks..(rank + 1) * banks
    }

    #[inline]
    pub fn earliest(&self, bank: usize, command: Command) -> u64 {
        let (bank, command) = (&self.banks[bank], command as usize);
        let shared =
            self.groups[bank.group].0[command].max(self.ranks[bank.rank].earliest.0[command]);
        shared.max(bank.earliest.0[command])
    }

    /// When a rank whose banks are all closed can be refreshed.
    pub fn earliest_refresh(&self, rank: usize) -> u64 {
        let banks = self.banks[self.of_rank(rank)].iter();
        banks.map(|bank| bank.earliest.0[Command::Activate as usize]).max().unwrap_or(0)
    }

    pub fn refresh(&mut self, rank: usize, clock: u64) {
        let (banks, until) = (self.of_rank(rank), clock + self.timings.refresh);
        self.banks[banks].iter_mut().for_each(|bank| bank.earliest.hold(Command::Activate, until));
        self.activity.refreshes += 1;
    }

    pub fn activate(&mut self, bank: usize, row: u32, clock: u64) {
        let (bank, timings) = (&mut self.banks[bank], &self.timings);
        bank.open_row = Some(row);
        bank.accesses = 0;
        bank.earliest.hold(Command::Read, clock + timings.activate_to_access);
        bank.earliest.hold(Command::Write, clock + timings.activate_to_access);
        bank.earliest.hold(Command::Precharge, clock + timings.activate_to_precharge);
        let gap = timings.activate_to_activate;
        self.groups[bank.group].hold(Command::Activate, clock + gap.in_group);
        let rank = &mut self.ranks[bank.rank];
        rank.window.rotate_left(1);
        rank.window[3] = clock + timings.four_activates;
        rank.earliest.hold(Command::Activate, rank.window[0].max(clock + gap.in_rank));
        if rank.open_rows == 0 {
            rank.opened_at = clock;
        }
        rank.open_rows += 1;
        self.activity.activates += 1;
    }

    /// A precharge that an access carried with it waits inside the bank, so `clock` may be early.
    pub fn close(&mut self, bank: usize, clock: u64) {
        let bank = &mut self.banks[bank];
        let start = clock.max(bank.earliest.0[Command::Precharge as usize]);
        bank.open_row = None;
        bank.earliest.hold(Command::Activate, start + self.timings.precharge_to_activate);
        let rank = &mut self.ranks[bank.rank];
        rank.open_rows -= 1;
        if rank.open_rows == 0 {
            self.activity.open_clocks += clock - rank.opened_at;
        }
    }

    pub fn precharge(&mut self, bank: usize, clock: u64) {
        self.close(bank, clock);
        let rank = &mut self.ranks[self.banks[bank].rank];
        rank.earliest.hold(Command::Precharge, clock + self.timings.precharge_to_precharge);
    }

    /// A read or a write.
    #[inline]
    pub fn access(&mut self, bank: usize, command: Command, clock: u64) {
        let bank = &mut self.banks[bank];
        let after = if command == Command::Read {
            self.activity.reads += 1;
            &self.timings.after_read
        } else {
            self.activity.writes += 1;
            &self.timings.after_write
        };
        bank.accesses = bank.accesses.saturating_add(1);
        bank.earliest.hold(Command::Precharge, clock + after.precharge);
        for (next, gap) in [(Command::Read, after.read), (Command::Write, after.write)] {
            self.groups[bank.group].hold(next, clock + gap.in_group);
            for (number, rank) in self.ranks.iter_mut().enumerate() {
                let wait = if number == bank.rank { gap.in_rank } else { gap.across_ranks };
                rank.earliest.hold(next, clock + wait);
            }
        }
    }
}
