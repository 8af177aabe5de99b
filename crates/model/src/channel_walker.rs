//! Walks a tile's output channels, again and again, in runs that fit a port and a slot.

#[derive(Debug, Clone, Default)]
pub(crate) struct ChannelWalker {
    channels: usize,
    pe_columns: usize,
    lanes: usize,
    pub slot: usize,
    pub column: usize,
    /// Channels in the current run.
    pub run: usize,
}

/// The largest thing that a run completed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ended {
    Run,
    Slot,
    Tile,
}

impl ChannelWalker {
    pub fn new(channels: u64, pe_columns: u64, lanes: u64) -> Self {
        let [channels, pe_columns, lanes] = [channels, pe_columns, lanes].map(|size| size as usize);
        Self {
            channels,
            pe_columns,
            lanes,
            slot: 0,
            column: 0,
            run: lanes.min(pe_columns).min(channels),
        }
    }

    /// The first channel of the current run.
    pub fn channel(&self) -> usize {
        self.slot * self.pe_columns + self.column
    }

    pub fn advance(&mut self) -> Ended {
        self.column += self.run;
        let ended = if self.channel() == self.channels {
            self.slot = 0;
            self.column = 0;
            Ended::Tile
        } else if self.column == self.pe_columns {
            self.slot += 1;
            self.column = 0;
            Ended::Slot
        } else {
            Ended::Run
        };
        self.run =
            self.lanes.min(self.pe_columns - self.column).min(self.channels - self.channel());
        ended
    }
}
