//! Walks the tiles, iterations and passes, one MAC of the whole array at a time.

use pebblesim_spec::{Descriptor, Position};

use crate::loop_nest::LoopNest;

/// The largest thing that a MAC completed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Completed {
    Nothing,
    Pass,
    Window,
    Tile,
    Descriptor,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Sequencer {
    pub slots: usize,
    pub window_words: usize,
    pe_columns: usize,
    last_slot_columns: usize,
    /// The LReg address of the block's last position, in slot 0.
    pub last_position_address: usize,
    /// Segment entries from one column, and one row, to the next.
    pub block_steps: [u64; 2],
    tap_steps: [u64; 2],

    pub slot: usize,
    /// Column, row.
    pub block: LoopNest<2>,
    taps: LoopNest<2>,
    /// Slice, input channel, tile.
    tiles: LoopNest<3>,

    pub lreg_address: usize,
    /// The pass is the first of its tile.
    pub first: bool,
    pub input_offset: usize,
    pub pass_offset: usize,
    /// No MAC will read a segment entry below this offset again.
    pub input_dead: usize,
    pub last_pass: bool,
}

pub(crate) fn offset(index: [u64; 2], steps: [u64; 2]) -> usize {
    (index[0] * steps[0] + index[1] * steps[1]) as usize
}

impl Sequencer {
    pub fn start(descriptor: &Descriptor, pe_columns: u64) -> Self {
        let region = &descriptor.region;
        let (rows, columns) = (&region.rows, &region.columns);
        let slots = region.slots(pe_columns);
        Self {
            slots: slots as usize,
            window_words: region.window_words() as usize,
            pe_columns: pe_columns as usize,
            last_slot_columns: (region.channels.tile - (slots - 1) * pe_columns) as usize,
            last_position_address: (region.pass_cycles(pe_columns) - slots) as usize,
            block_steps: [columns.axis.stride, rows.axis.stride * columns.window()],
            tap_steps: [columns.axis.dilation, rows.axis.dilation * columns.window()],
            block: LoopNest::new([columns.block, rows.block]),
            taps: LoopNest::new([columns.slice, rows.slice]),
            tiles: LoopNest::new([
                region.kernel_slices(),
                descriptor.in_channels,
                descriptor.tiles(),
            ]),
            first: true,
            last_pass: columns.slice * rows.slice == 1,
            ..Self::default()
        }
    }

    /// PE columns that hold a channel in the current slot.
    #[inline]
    pub fn columns(&self) -> usize {
        if self.slot + 1 == self.slots { self.last_slot_columns } else { self.pe_columns }
    }

    /// No MAC will read a slot of this pass below this one again.
    #[inline]
    pub fn weight_dead(&self) -> usize {
        self.lreg_address.saturating_sub(self.last_position_address)
    }

    #[inline]
    pub fn advance(&mut self) -> Completed {
        self.lreg_address += 1;
        self.slot += 1;
        if self.slot < self.slots {
            return Completed::Nothing;
        }
        self.slot = 0;
        self.next_position()
    }

    #[inline(always)]
    pub fn next_position(&mut self) -> Completed {
        let ends_pass = self.block.advance_wraps();
        let completed = if ends_pass { self.next_pass() } else { Completed::Nothing };
        self.input_offset = self.pass_offset + offset(self.block.index, self.block_steps);
        self.input_dead = if self.last_pass { self.input_offset } else { self.pass_offset };
        completed
    }

    fn next_window(&mut self) -> Completed {
        const NEXT_SLICE: usize = 0;
        const NEXT_IN_CHANNEL: usize = 1;
        const NEXT_TILE: usize = 2;
        match self.tiles.advance() {
            NEXT_SLICE | NEXT_IN_CHANNEL => Completed::Window,
            NEXT_TILE => Completed::Tile,
            _ => Completed::Descriptor,
        }
    }

    fn next_pass(&mut self) -> Completed {
        let ends_window = self.taps.advance_wraps();
        let completed = if ends_window { self.next_window() } else { Completed::Pass };
        self.lreg_address = 0;
        self.first = completed >= Completed::Tile;
        self.pass_offset = offset(self.taps.index, self.tap_steps);
        self.last_pass = self.taps.index.map(|index| index + 1) == self.taps.trips;
        completed
    }

    pub fn position(&self) -> Position {
        let [slice, in_channel, tile] = self.tiles.index.map(|index| index as u32);
        let [tap_column, tap_row] = self.taps.index.map(|index| index as u32);
        let [block_column, block_row] = self.block.index.map(|index| index as u32);
        let slot = self.slot as u32;
        Position { tile, in_channel, slice, tap_row, tap_column, block_row, block_column, slot }
    }
}
