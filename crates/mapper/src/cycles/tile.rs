//! The time of one tile, from the least times that the parts of the machine allow.

use pebblesim_spec::{Architecture, Region};

use super::array::{MEASURING, Pace, slices};
use super::drain::drain;
use super::dram::{Dram, Streams};
use super::fitted;
use super::limit::{Cycles, Limit, Time};
use crate::gcd;
use crate::traffic::TileTraffic;

/// Cycles from an answer of the DRAM, through a FIFO and a GBuf, to the next request.
const LOAD_PATH: f64 = 4.0;
/// Cycles in which a descriptor is taken and set up, and its first request is made.
const SET_UP: f64 = 4.0;

/// The time of a region's average tile.
pub(crate) struct TileCycles {
    /// After another tile, during whose drain its first loads came.
    pub each: Cycles,
    /// As the only one of its descriptor.
    pub alone: f64,
    pub rows_opened: f64,
}

/// The array, if its loads were always there. All are in cycles.
struct Array {
    /// The tile's passes, when its first windows are already in the segments, and when they are not.
    warm: f64,
    cold: f64,
    /// From one window to the next, and the copying of one.
    window: f64,
    window_refill: f64,
}

/// The way of the inputs or of the weights from DRAM.
struct Load {
    /// The least time of all of them, even with the bus to themselves.
    time: Time,
    /// The share of them that has room on chip before the tile begins.
    early: f64,
}

impl Load {
    fn late(&self) -> f64 {
        self.time.cycles * (1.0 - self.early)
    }
}

/// How the windows go through the IGBuf.
struct Windows {
    /// The cycles in which one comes from DRAM.
    transfer: f64,
    /// The least time of them all.
    time: Time,
    /// The cycles in which the array waits for them.
    waits: f64,
}

/// Each part of the machine by itself.
struct Parts {
    array: Array,
    inputs: Load,
    weights: Load,
    windows: Windows,
    drain: Time,
}

pub(super) struct Tile<'a> {
    architecture: &'a Architecture,
    dram: &'a Dram,
    region: &'a Region,
    pace: &'a Pace,
    traffic: &'a TileTraffic,
    streams: Streams,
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

    pub fn cycles(&self) -> TileCycles {
        let array = self.array();
        let inputs = self.inputs();
        let weights = self.weights();
        let windows = self.windows(&array, &inputs, &weights);
        let (drain, last_writes) = self.drain();
        let parts = Parts { array, inputs, weights, windows, drain };
        let Streams { inputs, weights, outputs } = self.streams;
        TileCycles {
            each: self.after_another(&parts),
            alone: SET_UP + self.first_passes(&parts) + drain.cycles + last_writes,
            rows_opened: inputs.rows + weights.rows + outputs.rows,
        }
    }

    /// The drain and the passes take turns. The DRAM's work and the refills go on beside both.
    fn after_another(&self, parts: &Parts) -> Cycles {
        let Parts { array, inputs, weights, windows, drain } = parts;
        let passes = self.later_passes(parts);
        let in_turn = Limit::Array.of(passes.cycles + drain.cycles);
        let refills = Limit::Array.of(self.traffic.windows * array.window_refill);
        let streaming = weights.time.max(windows.time).max(refills);
        let reads = self.reads();
        let writes = self.writes();
        let bus = reads.max(writes).limit.of(reads.cycles + writes.cycles).max(inputs.time);

        let draining = (drain.cycles / in_turn.cycles / fitted::LONG_DRAIN).min(1.0);
        let total = in_turn.max(streaming).beside(bus, fitted::BUS_NEAR * draining);
        if in_turn.cycles >= streaming.max(bus).cycles {
            Cycles::of(&[passes, *drain]).times(total.cycles / in_turn.cycles)
        } else {
            Cycles::of(&[total])
        }
    }

    /// From the end of one drain to the next, with the waits for the loads that had no room earlier.
    fn later_passes(&self, parts: &Parts) -> Time {
        let Parts { array, inputs, weights, windows, drain } = parts;
        let late_reading = self.streams.inputs.bus * (1.0 - inputs.early)
            + self.streams.weights.bus * (1.0 - weights.early);
        let late_inputs = Limit::Bandwidth
            .of(late_reading + self.after_the_last_read(array))
            .max(inputs.time.limit.of(inputs.late() + self.last_window(array)));

        // What the bus could not do during the drain is in the way of the loads that are late.
        let early_reading = self.reading() - late_reading;
        let backlog = (early_reading + self.writes().cycles - drain.cycles).max(0.0);
        let late_weights = weights.late() + backlog.min(fitted::MOST_HELD_UP * weights.late());
        let late_loads = late_inputs.beside(weights.time.limit.of(late_weights), self.loads_near());
        let waits = windows.waits + (backlog - array.window).clamp(0.0, windows.waits);

        let is_waiting = windows.waits > fitted::SLIGHT * array.warm;
        let limit = if is_waiting { windows.time.limit } else { Limit::Array };
        limit.of(array.warm + waits).max(late_loads)
    }

    /// From a descriptor's first request to its first drain.
    fn first_passes(&self, parts: &Parts) -> f64 {
        let Parts { array, inputs, weights, windows, .. } = parts;
        let first_window = windows.transfer + self.pace.row_refill + MEASURING;
        let working = first_window + array.cold + windows.waits;
        let loads = self.reads().max(inputs.time).beside(weights.time, self.loads_near());
        let first_answer = self.streams.inputs.latency + LOAD_PATH;
        first_answer + working.max(loads.cycles + self.after_the_last_read(array))
    }

    /// The last window's passes, which begin only when all inputs have come.
    fn last_window(&self, array: &Array) -> f64 {
        (self.pace.row_refill + array.window).min(array.warm)
    }

    /// The part of those in which no weights are left to read either.
    fn after_the_last_read(&self, array: &Array) -> f64 {
        self.streams.inputs.bus / self.reading() * self.last_window(array)
    }

    fn loads_near(&self) -> f64 {
        if self.dram.has_banks() { fitted::REAL_LOADS_NEAR } else { fitted::IDEAL_LOADS_NEAR }
    }

    /// The least time that the DRAM needs for its reads.
    fn reads(&self) -> Time {
        let Streams { inputs, weights, .. } = self.streams;
        Limit::Bandwidth.of(self.reading()).max(Limit::Banks.of(inputs.banks + weights.bus))
    }

    fn writes(&self) -> Time {
        let outputs = self.streams.outputs;
        Limit::Bandwidth.of(outputs.bus).max(Limit::Banks.of(outputs.banks))
    }

    /// The cycles in which its reads have the bus.
    fn reading(&self) -> f64 {
        self.streams.inputs.bus + self.streams.weights.bus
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
        let TileTraffic { windows, window: [height, _], words: [words, ..], .. } = *self.traffic;
        let requests = windows * self.region.images.tile as f64 * height * self.row_requests();
        Load {
            time: Limit::Bandwidth.of(requests).max(Limit::Banks.of(self.streams.inputs.banks)),
            early: (self.input_room() / words).min(1.0),
        }
    }

    /// The weights that can be in the WGBuf or on their way. Unless a pass is whole reads and whole
    /// beats, some wait for the rest of their read, and some places for the rest of a beat.
    fn weight_room(&self) -> f64 {
        let Architecture { beat_words, wgbuf_words, weight_fifo_beats, wgbuf_read_words, .. } =
            *self.architecture;
        let left_over = |words: u64| (words - gcd(self.region.channels.tile, words)) as f64 / 2.0;
        let places = wgbuf_words + weight_fifo_beats * beat_words;
        places as f64 - left_over(wgbuf_read_words) - left_over(beat_words)
    }

    fn weights(&self) -> Load {
        let Architecture { beat_words, pe_columns, .. } = *self.architecture;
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
            .of((words / beat_words as f64).ceil())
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
        let round_trip = stream.latency + LOAD_PATH + fitted::WINDOW_QUEUEING;
        let period = (round_trip + missing * transfer + stay) / held;
        let is_long = missing * transfer > stream.latency;
        let limit = if is_long { inputs.time.limit } else { Limit::Latency };
        let mut period = limit.of(period);
        if held == 1.0 && self.dram.has_banks() {
            // No other window is on its way, so the bus cannot make up for a delay.
            period =
                period.beside(Limit::Bandwidth.of(self.reading() / count), fitted::WINDOW_NEAR);
        }
        let wait = (period.cycles - array.window).max(self.weights_starved(array));
        Windows {
            transfer,
            time: period.limit.of(count * period.cycles),
            waits: wait * (count - held).max(0.0),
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
        ((shortfall - reserve) / needed).max(0.0)
    }
}
