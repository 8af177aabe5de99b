//! DRAMsim3, as a DRAM that a user might plug in.

use std::collections::{HashMap, VecDeque};
use std::path::{Path, PathBuf};
use std::{fmt, fs, io};

use dramsim3::MemorySystem;
use pebblesim_dram::{Controller, Device, DramModel, DramTiming, FrontEnd, Traffic};
use pebblesim_spec::{Clock, DramProfile};
use serde_json::Value;

/// A device's config, timed by DRAMsim3 behind our front end.
#[derive(Debug)]
pub struct Peer {
    device: Device,
    config: PathBuf,
    /// DRAMsim3 adds up its energy after this many clocks.
    clocks: u64,
}

impl Peer {
    /// DRAMsim3 reads its config from `folder`, and leaves its statistics there.
    pub fn new(device: &Device, folder: &Path, clocks: u64) -> io::Result<Self> {
        let config = folder.join(format!("{}.ini", device.name()));
        fs::write(&config, format!("{}\n[other]\nepoch_period = {clocks}\n", device.ini()))?;
        Ok(Self { device: device.clone(), config, clocks })
    }

    /// The energy of all channels in the first `clocks` of a run that has ended.
    pub fn picojoules(&self) -> io::Result<f64> {
        // The list is closed only by a call that the binding lacks.
        let open_list = fs::read_to_string(self.config.with_file_name("dramsim3epoch.json"))?;
        let list = format!("{}]", open_list.trim_end().trim_end_matches(','));
        let epochs: Vec<Value> = serde_json::from_str(&list)?;
        let first = epochs.iter().filter(|epoch| epoch["epoch_num"] == 1);
        // It multiplies volts and milliamperes by clocks, and not by nanoseconds.
        let energy: f64 = first.filter_map(|epoch| epoch["total_energy"].as_f64()).sum();
        Ok(energy * self.device.period_ns())
    }
}

impl DramModel for Peer {
    fn name(&self) -> &str {
        "DRAMsim3"
    }

    fn peak_gbps(&self) -> f64 {
        self.device.peak_gbps()
    }

    fn burst_bytes(&self) -> u64 {
        self.device.burst_bytes()
    }

    fn profile(&self, clock: Clock) -> DramProfile {
        self.device.profile(clock)
    }

    fn start(&self, jitter: Option<u64>) -> Box<dyn DramTiming> {
        let system = MemorySystem::new(&self.config, self.config.with_file_name(""))
            .expect("a path has no NUL");
        let controller = Dramsim3 {
            system,
            clock: 0,
            least_clocks: self.clocks,
            tags: HashMap::new(),
            bursts: 0,
        };
        Box::new(FrontEnd::new(controller, jitter))
    }
}

struct Dramsim3 {
    system: MemorySystem,
    clock: u64,
    least_clocks: u64,
    /// The tags of the open reads by address, since DRAMsim3 reports only the address.
    tags: HashMap<u64, VecDeque<u64>>,
    bursts: u64,
}

impl fmt::Debug for Dramsim3 {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "DRAMsim3 at clock {}", self.clock)
    }
}

impl Controller for Dramsim3 {
    fn clock_ns(&self) -> f64 {
        self.system.tck()
    }

    fn burst_bytes(&self) -> u64 {
        (self.system.bus_bits() / 8 * self.system.burst_length()) as u64
    }

    fn offer(&mut self, address: u64, tag: Option<u64>) -> bool {
        let is_taken =
            self.system.can_add(address, tag.is_none()) && self.system.add(address, tag.is_none());
        if is_taken && let Some(tag) = tag {
            self.tags.entry(address).or_default().push_back(tag);
        }
        self.bursts += u64::from(is_taken);
        is_taken
    }

    fn run_until(&mut self, end: u64, mut read: impl FnMut(u64, u64)) {
        for clock in std::mem::replace(&mut self.clock, end)..end {
            self.system.tick(|address, is_write| {
                if !is_write
                    && let Some(tag) = self.tags.get_mut(&address).and_then(VecDeque::pop_front)
                {
                    read(tag, clock);
                }
            });
        }
    }

    fn finish(&mut self) -> Traffic {
        self.run_until(self.clock.max(self.least_clocks), |_, _| {});
        Traffic { bursts: self.bursts, ..Traffic::default() }
    }
}
