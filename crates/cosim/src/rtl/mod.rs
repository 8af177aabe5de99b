//! The RTL with its probes: the storage that is compared, and the registers that a trace shows.

mod inputs;
pub(crate) mod memories;
mod noise;
pub(crate) mod ports;
pub(crate) mod signals;

use pebblesim_job::RunError;
use pebblesim_spec::{Architecture, Burst, Counter, Counters, Levels, Position, Snapshot, State};
use pebblesim_trace::{Pe, PeSample};
use pebblesim_verilated::{Signal, Simulation, Sources};

use self::memories::RtlMemories;
use self::ports::Ports;
use self::signals::{find, unusable};

const PROBES: &str = "harness.trace";
const POSITION: [&str; 8] =
    ["tile", "in_channel", "slice", "tap_row", "tap_column", "block_row", "block_column", "slot"];
const CONTROL: [&str; 7] = [
    "state",
    "stall",
    "mac_valid",
    "input_select",
    "weight_select",
    "lreg_address",
    "written_address",
];
const TAKEN: [&str; 6] = [
    "dram_input_address",
    "dram_input_words",
    "dram_weight_address",
    "dram_weight_words",
    "dram_output_address",
    "dram_output_words",
];

fn find_probes<const N: usize>(
    simulation: &mut Simulation,
    names: [&str; N],
) -> Result<[Signal; N], RunError> {
    let signals = names
        .iter()
        .map(|name| find(simulation, PROBES, name, 4))
        .collect::<Result<Vec<_>, _>>()?;
    Ok(std::array::from_fn(|index| signals[index]))
}

#[derive(Debug)]
pub(crate) struct Rtl {
    pub ports: Ports,
    pub memories: RtlMemories,
    /// What is added to each counter after a reset, and taken off when it is read.
    pub counter_start: u64,
    levels: [Signal; Levels::NAMES.len()],
    position: [Signal; POSITION.len()],
    control: [Signal; CONTROL.len()],
    taken: [Signal; TAKEN.len()],
}

impl Rtl {
    /// `ports` are of a build of `sources`.
    pub fn new(mut ports: Ports, sources: &Sources) -> Result<Self, RunError> {
        let map = sources.probe_map().map_err(|error| RunError::Option(error.to_string()))?;
        let counters = ports.counts().len();
        let simulation = &mut ports.simulation;
        Ok(Self {
            memories: RtlMemories::find(simulation, &map, &ports.architecture, counters)
                .map_err(|log| unusable("Probing", &ports.architecture, log))?,
            counter_start: 0,
            levels: find_probes(simulation, Levels::NAMES)?,
            position: find_probes(simulation, POSITION)?,
            control: find_probes(simulation, CONTROL)?,
            taken: find_probes(simulation, TAKEN)?,
            ports,
        })
    }

    /// What the host sets after each reset.
    pub fn leave_reset(&mut self) {
        let simulation = &mut self.ports.simulation;
        let memories = &self.memories;
        // The operands have no reset and no effect before the first MAC, but a trace shows them.
        for &signal in
            memories.input_operands.signals.iter().chain(&memories.weight_operands.signals)
        {
            simulation.get_mut::<u8>(signal).fill(0);
        }
        let start = self.counter_start;
        self.change_counters(|counts| {
            counts.iter_mut().for_each(|it| *it = it.wrapping_add(start))
        });
    }

    /// Changes the counters' register, and the port that shows it until the RTL next runs.
    fn change_counters(&mut self, change: impl Fn(&mut [u64])) {
        for signal in [self.memories.counters, self.ports.counters] {
            change(self.ports.simulation.get_mut(signal));
        }
    }

    #[inline]
    fn probe<const N: usize>(&self, signals: [Signal; N]) -> [u32; N] {
        signals.map(|signal| self.ports.simulation.get(signal)[0])
    }

    /// The counts at the port, which is what a design around the core reads.
    #[inline]
    pub fn counters(&self) -> Counters {
        self.ports.counters().map(|count| count.wrapping_sub(self.counter_start))
    }

    /// Whether [`Self::counters`] would give `counts`. It runs twice a cycle, so it copies nothing.
    #[inline]
    pub fn has_counted(&self, counts: &Counters) -> bool {
        let (port, counts) = (self.ports.counts(), counts.as_slice());
        if self.counter_start == 0 {
            return *port == counts[..port.len()];
        }
        counts
            .iter()
            .zip(port)
            .all(|(count, &shown)| count.wrapping_add(self.counter_start) == shown)
    }

    pub fn flip_counter(&mut self, counter: Counter) {
        self.change_counters(|counts| counts[counter as usize] ^= 1);
    }

    #[inline]
    pub fn levels(&self) -> Levels {
        Levels(self.probe(self.levels))
    }

    pub fn snapshot(&self) -> Snapshot {
        let [tile, in_channel, slice, tap_row, tap_column, block_row, block_column, slot] =
            self.probe(self.position);
        let [state, stall, mac_valid, input_select, weight_select, lreg_address, written_address] =
            self.probe(self.control);
        let taken = self.probe(self.taken);
        Snapshot {
            state: State::ALL.get(state as usize).copied(),
            cycle_kind: Counter::kinds_of_cycle().nth(stall as usize),
            position: Position {
                tile,
                in_channel,
                slice,
                tap_row,
                tap_column,
                block_row,
                block_column,
                slot,
            },
            mac_valid: mac_valid != 0,
            input_select,
            weight_select,
            lreg_address,
            written_address,
            levels: self.levels(),
            taken: [0, 2, 4].map(|index| Burst { address: taken[index], words: taken[index + 1] }),
            counters: self.counters(),
        }
    }

    pub fn pe_sample(&self, Pe { row, column }: Pe, address: u32) -> PeSample {
        let Architecture { group_rows, group_columns, lregs, .. } = self.ports.architecture;
        let RtlMemories { input_operands, weight_operands, .. } = &self.memories;
        PeSample {
            input: input_operands
                .at(row, 0, column / group_columns as usize)
                .read(&self.ports.simulation),
            weight: weight_operands
                .at(row / group_rows as usize, 0, column)
                .read(&self.ports.simulation),
            // A broken RTL can write past its last LReg, which changes nothing.
            psum: match u64::from(address) < lregs {
                true => self
                    .memories
                    .lregs
                    .at(row, address as usize, column)
                    .read(&self.ports.simulation),
                false => 0,
            },
        }
    }
}
