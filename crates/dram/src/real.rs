//! A real DRAM: a device's controller behind the front end.

use crate::controller::Channels;
use crate::device::{Device, Geometry};
use crate::{DramModel, DramTiming, FrontEnd};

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
        Box::new(FrontEnd::new(Channels::new(self), jitter))
    }
}
