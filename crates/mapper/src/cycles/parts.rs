//! The least time that each part of the machine allows a tile, by itself.

use pebblesim_spec::{Architecture, Region};

use super::array::{MEASURING, Pace, slices};
use super::drain::{drain, write_requests};
use super::dram::{Dram, Streams};
use super::limit::{Limit, Time};
use crate::fitted;
use crate::gcd;
use crate::traffic::TileTraffic;

/// Cycles from an answer of the DRAM, through a FIFO and a GBuf, to the next request.
pub(super) const LOAD_PATH: f64 = 4.0;

/// The array, if its loads were always there. All are in cycles.
pub(super) struct Array {
    /// The tile's passes, when its first windows are already in the segments, and when they are not.
    pub warm: f64,
    pub cold: f64,
    /// From one window to the next, and the copying of one.
    pub window: f64,
    pub window_refill: f64,
}

/// The way of the inputs or of the weights from DRAM.
pub(super) struct Load {
    /// The least time of all of them, even with the bus to themselves.
    pub time: Time,
    /// The share of them that has room on chip before the tile begins.
    pub early: f64,
}

impl Load {
    pub fn late(&self) -> f64 {
        self.time.cycles * (1.0 - self.early)
    }
}

/// How the windows go through the IGBuf.
pub(super) struct Windows {
    /// The cycles in which one comes from DRAM.
    pub transfer: f64,
    /// The least time of them all.
    pub time: Time,
    /// The cycles in which the array waits for them.
    pub waits: f64,
    /// The share of them that can be on chip.
    pub held_share: f64,
}

/// Each part of the machine by itself.
pub(super) struct Parts {
    pub array: Array,
    pub inputs: Load,
    pub weights: Load,
    pub windows: Windows,
    pub drain: Time,
    /// The cycles for which the last writes still leave after the drain.
    pub last_writes: f64,
    /// The cycles that the array loses to the DRAM's refreshes.
    pub refresh_waits: f64,
}

pub(super) struct Tile<'a> {
    architecture: &'a Architecture,
    pub dram: &'a Dram,
    region: &'a Region,
    pub pace: &'a Pace,
    pub traffic: &'a TileTraffic,
    pub streams: Streams,
}

impl<'a> Tile<'a> {
    pub fn new(
        architecture: &'a Architecture,
        dram: &'a Dram,
        region: &'a Region,
        pace: &'a Pace,
        traffic: &'a TileTraffic,
    ) -> Self {
        let page_channels =
            region.channels.tile.min(architecture.beat_words).min(architecture.pe_columns);
        let streams = dram.streams(region, traffic, page_channels);
        Self { architecture, dram, region, pace, traffic, streams }
    }

    pub fn parts(&self) -> Parts {
        let array = self.array();
        let inputs = self.inputs();
        let weights = self.weights();
        let windows = self.windows(&array, &inputs, &weights);
        let (drain, last_writes) = self.drain();
        let refresh_waits = self.refresh_waits(&array, &weights, &windows);
        Parts { array, inputs, weights, windows, drain, last_writes, refresh_waits }
    }

    /// During a refresh the array lives on what is on chip. It lasts the longer, the further the
    /// loads can run ahead of the array.
    fn refresh_waits(&self, array: &Array, weights: &Load, windows: &Windows) -> f64 {
        let working = array.warm + windows.waits;
        let weight_slack = weights.early * (working - weights.time.cycles);
        let window_slack =
            fitted::WINDOW_SLACK * windows.held_share * (working - windows.time.cycles);
        working * self.dram.refresh_waits(weight_slack.min(window_slack).max(0.0))
    }

    /// The share of the next pass's weights for which the GReg rows have no spare entries.
    pub fn weights_without_room(&self) -> f64 {
        let slots = self.region.slots(self.architecture.pe_columns);
        (2 * slots).saturating_sub(self.architecture.slots()) as f64 / slots as f64
    }

    /// The least time that the DRAM needs for its reads.
    pub fn reads(&self) -> Time {
        let Streams { inputs, weights, .. } = self.streams;
        Limit::Bandwidth.of(self.reading()).max(Limit::Banks.of(inputs.banks + weights.bus))
    }

    pub fn writes(&self) -> Time {
        let outputs = self.streams.outputs;
        Limit::Bandwidth.of(outputs.bus).max(Limit::Banks.of(outputs.banks))
    }

    /// The cycles in which its reads have the bus.
    pub fn reading(&self) -> f64 {
        self.streams.inputs.bus + self.streams.weights.bus
    }

    /// A channel makes one request in a cycle, and the ideal DRAM saves no bandwidth up. So a short
    /// request wastes the rest of its cycle, unless one of another channel fills that.
    pub fn bus_left_idle(&self, write_requests: f64) -> f64 {
        if self.dram.has_banks() {
            return 0.0;
        }
        let Streams { inputs, outputs, .. } = self.streams;
        let all = self.input_requests() + self.weight_requests() + write_requests;
        let idle = |requests: f64, bus: f64| {
            let unpaired = (requests - (all - requests)).max(0.0);
            unpaired * (1.0 - bus / requests.max(1.0)).max(0.0)
        };
        idle(self.input_requests(), inputs.bus) + idle(write_requests, outputs.bus)
    }

    fn input_requests(&self) -> f64 {
        let TileTraffic { windows, window: [height, _], .. } = *self.traffic;
        windows * self.region.images.tile as f64 * height * self.row_requests()
    }

    fn weight_requests(&self) -> f64 {
        (self.traffic.words[1] / self.architecture.beat_words as f64).ceil()
    }

    pub fn write_requests(&self) -> f64 {
        write_requests(self.architecture, self.region, self.dram.output_row_step())
    }

    fn array(&self) -> Array {
        let pace = self.pace;
        let slices = slices(self.region);
        let all_slices = slices * self.traffic.windows;
        let window_refill = pace.window_refill(self.region);
        let window = pace.working(self.region, 1.0);
        let period = window / slices;
        let refilled = (all_slices - pace.windows_held).max(0.0) * period + pace.passes;
        Array {
            warm: (all_slices * pace.passes).max(refilled),
            cold: (all_slices - 1.0) * period + pace.passes.max(pace.refill),
            window,
            window_refill,
        }
    }

    /// The time in which the array waits for it, and the cycles until its last write is taken.
    fn drain(&self) -> (Time, f64) {
        let writes = self.writes();
        let at = |cycles_per_word: f64| {
            drain(self.architecture, self.region, self.dram.output_row_step(), cycles_per_word)
        };
        let own = at(0.0).waiting;
        let paced = at(writes.cycles / self.traffic.words[2]);
        let buffered = (self.dram.buffered_writes() / self.traffic.moved[2]).min(1.0);
        let cycles = (paced.waiting - buffered * writes.cycles).max(own);
        let limit = if cycles > (1.0 + fitted::SLIGHT) * own { writes.limit } else { Limit::Drain };
        (limit.of(cycles), if self.dram.has_banks() { 0.0 } else { paced.last_writes })
    }

    /// The requests for one row of a window.
    fn row_requests(&self) -> f64 {
        (self.traffic.window[1] / self.architecture.beat_words as f64).ceil()
    }

    /// The inputs that can be on chip or on their way.
    fn input_room(&self) -> f64 {
        let beat = self.traffic.window[1] / self.row_requests().max(1.0);
        self.architecture.igbuf_words as f64 + self.architecture.input_fifo_beats as f64 * beat
    }

    fn inputs(&self) -> Load {
        let requests = Limit::Bandwidth.of(self.input_requests());
        Load {
            time: requests.max(Limit::Banks.of(self.streams.inputs.banks)),
            early: (self.input_room() / self.traffic.words[0]).min(1.0),
        }
    }

    /// The weights that can be in the WGBuf or on their way. Unless a pass is whole reads and whole
    /// beats, some wait for the rest of their read, and some places for the rest of a beat.
    fn weight_room(&self) -> f64 {
        let Architecture { beat_words, wgbuf_words, weight_fifo_beats, wgbuf_read_words, .. } =
            *self.architecture;
        let left_over = |words: u64| words - gcd(self.region.channels.tile, words);
        let places = wgbuf_words + weight_fifo_beats * beat_words;
        places.saturating_sub(left_over(wgbuf_read_words) + left_over(beat_words)).max(1) as f64
    }

    fn weights(&self) -> Load {
        let pe_columns = self.architecture.pe_columns;
        let stream = self.streams.weights;
        let words = self.traffic.words[1];
        let room = self.weight_room();
        let passes_in_gregs = self.architecture.slots() / self.region.slots(pe_columns);
        let in_gregs = (passes_in_gregs * self.region.channels.tile) as f64;

        // Each place is asked for again only when its weight has come and gone.
        let round_trips = words / room * (stream.latency + LOAD_PATH + fitted::WEIGHT_QUEUEING);
        let queueing = fitted::WEIGHTS_AHEAD * stream.bus.max(stream.banks);
        let is_bus_idle = round_trips + queueing > (1.0 + fitted::SLIGHT) * self.reading();
        let waiting = if is_bus_idle { Limit::Latency } else { Limit::Bandwidth };
        let time = Limit::Bandwidth
            .of(self.weight_requests())
            .max(Limit::Banks.of(stream.banks))
            .max(waiting.of(round_trips + queueing));
        Load { time, early: ((room + in_gregs) / words).min(1.0) }
    }

    /// A window stays in the IGBuf until its last slice is copied, and the refill waits for all of
    /// it. So only the windows that fit hide the time in which the next one comes.
    fn windows(&self, array: &Array, inputs: &Load, weights: &Load) -> Windows {
        let count = self.traffic.windows;
        let stream = self.streams.inputs;
        let fitting = self.input_room() / (self.traffic.words[0] / count).max(1.0);
        let held = fitting.floor().max(1.0);
        // The share of the next window that has no room until one leaves.
        let missing = (held + 1.0 - fitting).clamp(0.0, 1.0);

        let computing = array.warm.max(self.reading()).max(weights.time.cycles);
        let weight_share = (self.streams.weights.bus / computing).min(fitted::MOST_WEIGHT_SHARE);
        let transfer = (stream.bus / (1.0 - weight_share)).max(inputs.time.cycles) / count;
        let until_last_read = array.window + self.pace.row_refill + MEASURING - self.pace.lead;
        let stay = array.window_refill.max(until_last_read);
        let round_trip = stream.latency + LOAD_PATH;
        let period = (round_trip + missing * transfer + stay) / held;
        let is_long = missing * transfer > stream.latency;
        let limit = if is_long { inputs.time.limit } else { Limit::Latency };
        let mut period = limit.of(period);
        if held == 1.0 && self.dram.has_banks() {
            // No other window is on its way, so the bus cannot make up for a delay.
            let reads = Limit::Bandwidth.of(self.reads().cycles / count);
            period = period.beside(reads, fitted::WINDOW_NEAR);
        }
        let near = if self.dram.has_banks() { fitted::ARRAY_NEAR } else { 0.0 };
        let with_waits = period.beside(Limit::Array.of(array.window), near).cycles;
        let wait = (with_waits - array.window).max(self.weights_starved(array));
        Windows {
            transfer,
            time: period.limit.of(count * period.cycles),
            waits: wait * (count - held).max(0.0),
            held_share: held / count,
        }
    }

    /// The cycles that the array waits for weights because of each window. While one comes, the
    /// weights have only half of the bus, and live on what is on chip.
    fn weights_starved(&self, array: &Array) -> f64 {
        let Streams { inputs, weights, .. } = self.streams;
        let needed = (weights.bus / array.warm).min(1.0);
        let shortfall = (2.0 * needed - 1.0) * inputs.bus / self.traffic.windows;
        let on_chip = weights.bus * self.weight_room() / self.traffic.words[1];
        let reserve = (on_chip - weights.latency).max(0.0);
        fitted::SHORTFALL_EXPOSED * ((shortfall - reserve) / needed).max(0.0)
    }
}
