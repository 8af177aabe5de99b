//! The time of one tile, from the way in which the parts of the machine wait for each other.

use super::array::MEASURING;
use super::dram::Streams;
use super::limit::{Cycles, Limit, Time};
use super::parts::{Array, LOAD_PATH, Parts, Tile};
use crate::fitted;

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

impl Tile<'_> {
    pub fn cycles(&self) -> TileCycles {
        let parts = self.parts();
        let Streams { inputs, weights, outputs } = self.streams;
        TileCycles {
            each: self.after_another(&parts),
            alone: SET_UP + self.first_passes(&parts) + parts.drain.cycles + parts.last_writes,
            rows_opened: inputs.rows + weights.rows + outputs.rows,
        }
    }

    /// The drain and the passes take turns. The DRAM's work and the refills go on beside both.
    fn after_another(&self, parts: &Parts) -> Cycles {
        let Parts { array, inputs, weights, windows, drain, .. } = parts;
        let passes = self.later_passes(parts);
        let in_turn = Limit::Array.of(passes.cycles + drain.cycles);
        let refills = Limit::Array.of(self.traffic.windows * array.window_refill);
        let streaming = weights.time.max(windows.time).max(refills);
        let reads = self.reads();
        let writes = self.writes();
        let on_the_bus = reads.cycles + writes.cycles + self.bus_left_idle(self.write_requests());
        let bus = reads.max(writes).limit.of(on_the_bus).max(inputs.time);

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
        let Parts { array, inputs, weights, windows, drain, .. } = parts;
        let late_reading = self.streams.inputs.bus * (1.0 - inputs.early)
            + self.streams.weights.bus * (1.0 - weights.early);
        let late_inputs = Limit::Bandwidth
            .of(late_reading + self.after_the_last_read(array))
            .max(inputs.time.limit.of(inputs.late() + self.last_window(array)));

        // What the bus could not do during the drain is in the way of the loads that are late.
        let early_reading = self.reading() - late_reading;
        let backlog = (early_reading + self.writes().cycles - drain.cycles).max(0.0);
        let late_weights = weights.late() + backlog.min(fitted::MOST_HELD_UP * weights.late());
        let late_weights = weights.time.limit.of(late_weights);
        let late_loads = late_inputs.beside(late_weights, self.loads_near());
        let waits = windows.waits + (backlog - array.window).clamp(0.0, windows.waits);

        let is_waiting = windows.waits > fitted::SLIGHT * array.warm;
        let limit = if is_waiting { windows.time.limit } else { Limit::Array };
        let working = limit.of(array.warm + waits + parts.refresh_waits);
        working.beside(late_weights, self.passes_near()).max(late_loads)
    }

    /// From a descriptor's first request to its first drain.
    fn first_passes(&self, parts: &Parts) -> f64 {
        let Parts { array, inputs, weights, windows, .. } = parts;
        let first_window = windows.transfer + self.pace.row_refill + MEASURING;
        let working = first_window + array.cold + windows.waits + parts.refresh_waits;
        let working = Limit::Array.of(working).beside(weights.time, self.passes_near()).cycles;
        let reads = Limit::Bandwidth.of(self.reads().cycles + self.bus_left_idle(0.0));
        let loads = reads.max(inputs.time).beside(weights.time, self.loads_near());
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

    /// See [`Time::beside`].
    fn passes_near(&self) -> f64 {
        fitted::PASSES_NEAR * self.weights_without_room()
    }

    fn loads_near(&self) -> f64 {
        let input_share = self.streams.inputs.bus / self.reading();
        fitted::LOADS_NEAR * (input_share / fitted::FEW_INPUTS).min(1.0)
    }
}
