//! A real DRAM: a device's controller behind the front end.

use pebblesim_spec::{BankProfile, Clock, DramProfile};

use crate::controller::Channels;
use crate::device::{Device, Geometry};
use crate::{DramModel, DramTiming, FrontEnd, READ_OVERHEAD_CYCLES};

impl DramModel for Device {
    fn name(&self) -> &str {
        &self.name
    }

    fn peak_gbps(&self) -> f64 {
        let Geometry { channels, burst_bytes, burst_length, .. } = self.geometry;
        (2 * channels * burst_bytes / burst_length) as f64 / self.clock_ns
    }

    fn burst_bytes(&self) -> u64 {
        self.geometry.burst_bytes
    }

    fn capacity_bytes(&self) -> u64 {
        self.geometry.bytes
    }

    fn start(&self, jitter: Option<u64>) -> Box<dyn DramTiming> {
        self.start_at(Clock::default(), jitter)
    }

    fn start_at(&self, clock: Clock, jitter: Option<u64>) -> Box<dyn DramTiming> {
        Box::new(FrontEnd::new(Channels::new(self), jitter).beside(clock))
    }

    fn profile(&self, clock: Clock) -> DramProfile {
        let Self { geometry, timings, .. } = self;
        let cycles = |clocks: u64| clocks as f64 * self.clock_ns / clock.period_ns();
        let row_change = timings.precharge_to_activate + timings.activate_to_access;
        let refresh = timings.refresh + row_change;
        let row_cycle = |until_precharge: u64| {
            let open =
                timings.activate_to_precharge.max(timings.activate_to_access + until_precharge);
            cycles(open + timings.precharge_to_activate)
        };
        let (bank_bits, row_bits) = geometry.bank_and_row_bits();
        let banks = BankProfile {
            bank_bits,
            row_bits,
            burst_in_row: cycles(timings.after_read.read.in_group),
            row_change: cycles(row_change),
            row_cycle_of_read: row_cycle(timings.after_read.precharge),
            row_cycle_of_write: row_cycle(timings.after_write.precharge),
            row_rate: cycles(timings.four_activates.max(4 * timings.activate_to_activate.in_rank))
                / (4 * geometry.channels) as f64,
            refresh: cycles(refresh),
            refresh_share: refresh as f64 / (timings.refresh_interval * geometry.ranks) as f64,
            write_queue: self.queue_size as u64,
            bank_queue: self.bank_queue_size as u64,
            closes_rows: self.closes_rows,
        };
        // A read spends a clock in each of the controller's two queues.
        let latency = READ_OVERHEAD_CYCLES as f64 + cycles(2 + timings.read_to_data_end);
        DramProfile { latency, capacity_bytes: geometry.bytes, banks: Some(banks) }
    }
}
