//! The memory controller and the banks behind it.

mod banks;
mod scheduler;

use std::fmt::Debug;

use self::scheduler::{Request, Scheduler};
use crate::Traffic;
use crate::device::{Device, Geometry};

/// A memory controller, which moves whole bursts. Clocks are the DRAM's own, from 0.
pub trait Controller: Debug + Send + Sized + 'static {
    fn clock_ns(&self) -> f64;

    /// The size of a burst: 16, 32, 64 or 128.
    fn burst_bytes(&self) -> u64;

    /// Offers the burst at a byte address: a read if it has a tag, and otherwise a write. Returns
    /// whether there was room for it.
    fn offer(&mut self, address: u64, tag: Option<u64>) -> bool;

    /// Runs every clock before `end`. It gives `read` each read's tag and the clock at which its
    /// data is whole, at that clock or sooner.
    fn run_until(&mut self, end: u64, read: impl FnMut(u64, u64));

    /// Completes what it holds, and gives [`Traffic::bursts`] and [`Traffic::row_hits`].
    fn finish(&mut self) -> Traffic;

    /// A copy, for a checkpoint.
    fn duplicate(&self) -> Option<Self> {
        None
    }
}

/// Our own controller: a scheduler for each channel of a device.
#[derive(Debug, Clone)]
pub(crate) struct Channels {
    geometry: Geometry,
    clock_ns: f64,
    schedulers: Vec<Scheduler>,
}

impl Channels {
    pub fn new(device: &Device) -> Self {
        let schedulers = vec![Scheduler::new(device); device.geometry.channels as usize];
        Self { geometry: device.geometry, clock_ns: device.clock_ns, schedulers }
    }
}

impl Controller for Channels {
    fn clock_ns(&self) -> f64 {
        self.clock_ns
    }

    fn burst_bytes(&self) -> u64 {
        self.geometry.burst_bytes
    }

    #[inline]
    fn offer(&mut self, address: u64, tag: Option<u64>) -> bool {
        let (channel, bank, row) = self.geometry.locate(address);
        self.schedulers[channel].offer(Request { address, bank, row, tag })
    }

    #[inline]
    fn run_until(&mut self, end: u64, mut read: impl FnMut(u64, u64)) {
        self.schedulers.iter_mut().for_each(|scheduler| scheduler.run_until(end, &mut read));
    }

    fn finish(&mut self) -> Traffic {
        let mut traffic = Traffic::default();
        for scheduler in &mut self.schedulers {
            scheduler.empty();
            traffic.activity = traffic.activity + scheduler.activity();
            traffic.row_hits += scheduler.row_hits;
        }
        traffic.bursts = traffic.activity.reads + traffic.activity.writes;
        traffic
    }

    fn duplicate(&self) -> Option<Self> {
        Some(self.clone())
    }
}
