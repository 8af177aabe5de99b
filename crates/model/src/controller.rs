//! The controller: its state machine and the walkers that it joins.

use pebblesim_spec::{Architecture, Counter, Descriptor, State};

use crate::channel_walker::ChannelWalker;
use crate::drain::Drain;
use crate::greg_ring::GregRing;
use crate::greg_row::WeightWrite;
use crate::input_fetch::InputFetch;
use crate::input_refill::{InputRefill, Refill};
use crate::pe_array::Mac;
use crate::sequencer::{Completed, Sequencer};
use crate::weight_fetch::WeightFetch;
use crate::weight_refill::WeightRefill;

/// What the controller sees of the rest of the accelerator before an edge.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Flags {
    pub igbuf_level: usize,
    pub wgbuf_level: usize,
    pub operands_valid: bool,
    pub output_ready: bool,
    pub output_pending: bool,
}

#[derive(Debug, Clone)]
pub(crate) struct Controller {
    pub state: State,
    pub input_fetch: InputFetch,
    pub weight_fetch: WeightFetch,
    pub sequencer: Sequencer,
    pub drain: Drain,
    pub input_refill: InputRefill,
    pub weight_refill: WeightRefill,
    pub input_ring: GregRing,
    pub weight_ring: GregRing,
    last_tile: bool,

    /// The latest MAC issued, and its input and weight selects.
    pub mac: Mac,
    pub selects: [usize; 2],
    /// The refills whose GBuf read, and whose GReg write, happen at the next edge.
    pub igbuf_read: Option<Refill>,
    pub segment_write: Option<Refill>,
    pub weight_write: Option<WeightWrite>,
}

impl Controller {
    pub fn new(architecture: &Architecture) -> Self {
        Self {
            state: State::Idle,
            input_fetch: InputFetch::default(),
            weight_fetch: WeightFetch::default(),
            sequencer: Sequencer::default(),
            drain: Drain::default(),
            input_refill: InputRefill::default(),
            weight_refill: WeightRefill::default(),
            input_ring: GregRing::new(architecture.greg_segment_words),
            weight_ring: GregRing::new(architecture.slots()),
            last_tile: false,
            mac: Mac::default(),
            selects: [0; 2],
            igbuf_read: None,
            segment_write: None,
            weight_write: None,
        }
    }

    /// The edge that ends the setup state.
    pub fn set_up(&mut self, descriptor: &Descriptor, architecture: &Architecture) {
        let Architecture { pe_columns, beat_words, igbuf_read_words, wgbuf_read_words, .. } =
            *architecture;
        self.input_fetch = InputFetch::start(descriptor, beat_words);
        self.weight_fetch = WeightFetch::start(descriptor, beat_words);
        self.input_refill = InputRefill::start(descriptor, igbuf_read_words);
        self.weight_refill.channels =
            ChannelWalker::new(descriptor.region.channels.tile, pe_columns, wgbuf_read_words);
        self.sequencer = Sequencer::start(descriptor, pe_columns);
        self.drain = Drain::start(descriptor, architecture);
        self.state = State::Compute;
    }

    /// Any later edge of a descriptor. Returns the kind of cycle that it ends.
    #[inline(always)]
    pub fn step(&mut self, descriptor: &Descriptor, flags: Flags) -> Counter {
        let kind = self.cycle_kind(flags.igbuf_level);
        self.refill(descriptor, flags);

        if kind == Counter::ComputeCycles {
            self.issue();
            return kind;
        }
        let issued_last_edge = std::mem::take(&mut self.mac.valid);
        match self.state {
            State::Flush if !issued_last_edge && !flags.operands_valid => self.state = State::Drain,
            State::Drain if self.drain.step(descriptor, flags.output_ready) => {
                self.state = if self.last_tile { State::Finish } else { State::Compute };
            }
            State::Finish if !flags.output_pending => self.state = State::Idle,
            _ => {}
        }
        kind
    }

    #[inline(always)]
    fn cycle_kind(&self, igbuf_level: usize) -> Counter {
        if self.state != State::Compute {
            Counter::StallDrain
        } else if !self.input_ring.is_filled(self.sequencer.input_offset) {
            let starved = self.input_refill.is_starved(igbuf_level);
            if starved { Counter::StallInputFetch } else { Counter::StallInputRefill }
        } else if !self.weight_ring.is_filled(self.sequencer.slot) {
            Counter::StallWeight
        } else {
            Counter::ComputeCycles
        }
    }

    #[inline(always)]
    fn refill(&mut self, descriptor: &Descriptor, flags: Flags) {
        if self.segment_write.is_some() || self.igbuf_read.is_some() {
            if self.segment_write.is_some_and(|refill| refill.commits) {
                self.input_ring.commit(self.input_refill.window_width);
            }
            self.segment_write = self.igbuf_read.take();
        }
        let dead = self.sequencer.input_dead;
        if let Some(refill) =
            self.input_refill.step(descriptor, flags.igbuf_level, &mut self.input_ring, dead)
        {
            self.igbuf_read = Some(refill);
        }

        if self.weight_write.is_some_and(|write| write.commits) {
            self.weight_ring.commit(1);
        }
        let dead = self.sequencer.weight_dead();
        self.weight_write = self.weight_refill.step(flags.wgbuf_level, &mut self.weight_ring, dead);
    }

    #[inline(always)]
    pub fn issue(&mut self) {
        let sequencer = &mut self.sequencer;
        self.mac = Mac {
            valid: true,
            first: sequencer.first,
            deferred: false,
            columns: sequencer.columns() as u16,
            lreg_address: sequencer.lreg_address as u16,
        };
        self.selects = [
            self.input_ring.read_entry(sequencer.input_offset),
            self.weight_ring.read_entry(sequencer.slot),
        ];

        let completed = sequencer.advance();
        if completed >= Completed::Pass {
            self.weight_ring.retire(sequencer.slots);
            if completed >= Completed::Window {
                self.input_ring.retire(sequencer.window_words);
            }
            if completed >= Completed::Tile {
                self.state = State::Flush;
                self.last_tile = completed == Completed::Descriptor;
            }
        }
    }
}
