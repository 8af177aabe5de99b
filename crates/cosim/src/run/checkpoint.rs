//! Rolling checkpoints, from which a failure is replayed.

use std::collections::VecDeque;

use pebblesim_job::{CheckResult, Cursor, Driver};
use pebblesim_model::DramCheckpoint;

use crate::check::{RtlCheck, failure_of};

const EVERY_CYCLES: u64 = 1 << 13;
/// A hang is seen long after it began, and this many checkpoints reach back to its start.
const KEPT: usize = 4;

/// Everything before the edge of one cycle.
pub(crate) struct Checkpoint<C: RtlCheck> {
    pub cursor: Cursor,
    dram: DramCheckpoint,
    machine: C::Saved,
}

impl<C: RtlCheck> Checkpoint<C> {
    pub fn restore(&mut self, driver: &mut Driver, machine: &mut C) -> CheckResult {
        driver.cursor = self.cursor.clone();
        if let Some(dram) = self.dram.duplicate() {
            driver.dram.restore(dram);
        }
        machine.restore(self.machine.clone()).map_err(failure_of)
    }
}

pub(crate) struct Checkpoints<C: RtlCheck> {
    kept: VecDeque<Checkpoint<C>>,
    next_cycle: u64,
}

impl<C: RtlCheck> Checkpoints<C> {
    /// For a layer that begins at `cycle`.
    pub fn new(cycle: u64) -> Self {
        Self { kept: VecDeque::new(), next_cycle: cycle + EVERY_CYCLES }
    }

    pub fn take_if_due(&mut self, driver: &mut Driver, machine: &mut C) {
        if driver.cursor.cycle < self.next_cycle {
            return;
        }
        self.next_cycle = driver.cursor.cycle + EVERY_CYCLES;
        if self.kept.len() == KEPT {
            self.kept.pop_front();
        }
        if let Some(dram) = driver.dram.checkpoint() {
            let cursor = driver.cursor.clone();
            self.kept.push_back(Checkpoint { cursor, dram, machine: machine.save() });
        }
    }

    /// The last from which `cycle` can be reached.
    pub fn before(self, cycle: u64) -> Option<Checkpoint<C>> {
        self.kept.into_iter().rfind(|checkpoint| checkpoint.cursor.cycle <= cycle)
    }
}
