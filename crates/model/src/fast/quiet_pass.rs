//! Steps the cycles of a pass in which nothing moves but the MACs, without visiting the other units.

use pebblesim_spec::{Counter, State};

use super::pass_batch::PassBatch;
use crate::controller::Controller;
use crate::datapath::Datapath;
use crate::pe_array::Mac;
use crate::sequencer::{Sequencer, offset};

/// Steps up to `most` such cycles, given a DRAM that is quiet for as long. Returns how many there
/// were. The tile has `channels` output channels.
#[inline(always)]
pub(crate) fn step_macs_alone(
    datapath: &mut Datapath,
    controller: &mut Controller,
    batch: &mut PassBatch,
    channels: u64,
    most: u64,
) -> u64 {
    let array = &mut datapath.array;
    // With the pipeline full of this pass, each cycle ends a MAC just like those before it.
    let is_steady = array.accumulate.deferred && array.multiply.deferred && controller.mac.valid;
    if !is_steady || datapath.awake != [false; 2] || controller.mac.lreg_address < 2 {
        return 0;
    }
    let levels = [datapath.input_path.gbuf.level, datapath.weight_path.gbuf.level];
    let cycles = most.min(controller.cycles_of_macs_alone(levels));
    let slots = controller.sequencer.slots as u16;
    let mut cycles_left = cycles;
    let mut columns_written = 0;
    while cycles_left > 0 {
        let begins_position =
            controller.sequencer.slot == 1 && controller.mac.lreg_address >= slots;
        if begins_position && cycles_left >= slots.into() {
            // From a position's first slot to the next one's, only the addresses and the input change.
            batch.push_position(array.segments.entries.row(controller.selects[0]));
            controller.issue_position();
            array.multiply.lreg_address += slots;
            array.accumulate.lreg_address += slots;
            array.written_address = array.accumulate.lreg_address - 1;
            cycles_left -= u64::from(slots);
            columns_written += channels;
        } else {
            cycles_left -= 1;
            columns_written += u64::from(array.accumulate.columns);
            array.written_address = array.accumulate.lreg_address;
            batch.push(array, controller.mac, controller.selects);
            array.accumulate = array.multiply;
            array.multiply = Mac { deferred: true, ..controller.mac };
            controller.issue();
        }
    }
    array.latest ^= cycles as usize & 1;
    for counter in [Counter::LregReads, Counter::LregWrites] {
        datapath.counters[counter] += columns_written * array.active_rows as u64;
    }
    for counter in [Counter::ComputeCycles, Counter::Cycles] {
        datapath.counters[counter] += cycles;
    }
    cycles
}

impl Controller {
    /// How many of the next cycles are sure to issue a MAC of this pass, and to refill nothing,
    /// while the GBufs stay at these levels.
    #[inline(always)]
    fn cycles_of_macs_alone(&self, [igbuf_level, wgbuf_level]: [usize; 2]) -> u64 {
        let Self { sequencer, input_ring, weight_ring, .. } = self;
        let in_flight = self.igbuf_read.is_some()
            || self.segment_write.is_some()
            || self.weight_write.is_some();
        if in_flight
            || self.state != State::Compute
            || sequencer.lreg_address == 0
            || !weight_ring.is_filled(sequencer.slots - 1)
            || self.weight_refill.can_move(wgbuf_level, weight_ring, 0)
        {
            return 0;
        }
        // Offsets only rise within a pass, and the room for refills with them.
        let stays_quiet = |offset: usize, dead: usize| {
            input_ring.is_filled(offset)
                && !self.input_refill.can_move(igbuf_level, input_ring, dead)
        };
        sequencer.macs_while(stays_quiet) as u64
    }

    /// One issue for each slot, from within a position that is not the pass's last.
    #[inline(always)]
    fn issue_position(&mut self) {
        self.sequencer.lreg_address += self.sequencer.slots;
        self.sequencer.next_position();
        self.mac.lreg_address += self.sequencer.slots as u16;
        self.selects[0] = self.input_ring.read_entry(self.sequencer.input_offset);
    }
}

impl Sequencer {
    /// MACs from here to the end of the pass or else of the block's row, if `holds` for the segment
    /// offset and the dead offset of the last of them. The pass's last position is left out, since
    /// it frees weights.
    #[inline]
    fn macs_while(&self, holds: impl Fn(usize, usize) -> bool) -> usize {
        let [columns, rows] = self.block.trips;
        let holds_in_row = |row: u64| {
            let last = self.pass_offset + offset([columns - 1, row], self.block_steps);
            holds(last, if self.last_pass { last } else { self.pass_offset })
        };
        let row = self.block.index[1];
        let whole_rows =
            if holds_in_row(rows - 1) { rows } else { row + u64::from(holds_in_row(row)) };
        let end = (whole_rows * columns) as usize * self.slots;
        end.min(self.last_position_address).saturating_sub(self.lreg_address)
    }
}
