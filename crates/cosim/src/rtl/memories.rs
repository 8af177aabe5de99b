//! Finds each word of the model's memories in the RTL's own storage.

use pebblesim_job::{RunError, place};
use pebblesim_model::Store;
use pebblesim_spec::{Architecture, Counters};
use pebblesim_trace::Place;
use pebblesim_verilated::{ProbeMap, Signal, Simulation};

const CORE: &str = "harness.u_accelerator";

/// A public variable, by its path below `accelerator`.
fn find_path(simulation: &mut Simulation, path: &str) -> Option<Signal> {
    let path = format!("{CORE}.{path}");
    let (scope, name) = path.rsplit_once('.')?;
    simulation.find(scope, name)
}

/// Each row, bank or copy of one of the probe map's memories. Each has at least `bytes`.
fn find_all(
    simulation: &mut Simulation,
    map: &ProbeMap,
    key: &str,
    count: u64,
    bytes: usize,
) -> Result<Vec<Signal>, RunError> {
    let mut signals: Vec<Signal> = Vec::new();
    for path in (0..count).map(|index| map.memory(key, index).unwrap_or_default()) {
        let signal = find_path(simulation, &path);
        let signal = signal.ok_or_else(|| {
            RunError::Harness(ProbeMap::missing(
                key,
                &path,
                &simulation.near_names(CORE, &path, bytes),
            ))
        })?;
        let size = |signal| simulation.get::<u8>(signal).len();
        // Verilator can pad an entry to less than twice its size.
        if !(bytes..2 * bytes).contains(&size(signal))
            || signals.first().is_some_and(|&first| size(first) != size(signal))
        {
            return Err(RunError::Harness(format!(
                "`{path}` has {} bytes, and the probe `{key}` needs its shape of {bytes}; --check outputs needs no probes",
                size(signal)
            )));
        }
        signals.push(signal);
    }
    Ok(signals)
}

/// A variable, and a word of it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Location(Signal, u32);

impl Location {
    #[inline]
    pub fn read(self, simulation: &Simulation) -> i16 {
        simulation.get(self.0)[self.1 as usize]
    }

    pub fn write(self, simulation: &mut Simulation, word: i16) {
        simulation.get_mut(self.0)[self.1 as usize] = word;
    }
}

/// Variables of one shape, in a generate loop.
#[derive(Debug)]
pub(crate) struct Family {
    pub signals: Vec<Signal>,
    /// Words from one entry to the next. Verilator pads an odd width.
    pub stride: usize,
}

impl Family {
    /// Each of `count` variables has `entries` of `words` words.
    fn find(
        simulation: &mut Simulation,
        map: &ProbeMap,
        key: &str,
        [count, entries, words]: [u64; 3],
    ) -> Result<Self, RunError> {
        let signals = find_all(simulation, map, key, count, (entries * words * 2) as usize)?;
        Ok(Self { stride: simulation.get::<u8>(signals[0]).len() / 2 / entries as usize, signals })
    }

    pub fn at(&self, variable: usize, entry: usize, word: usize) -> Location {
        Location(self.signals[variable], (entry * self.stride + word) as u32)
    }
}

#[derive(Debug)]
pub(crate) struct RtlMemories {
    pub lregs: Family,
    /// Each PE row's write address, if the RTL's source shows that it has no other.
    pub lreg_addresses: Option<Vec<Signal>>,
    pub counters: Signal,
    pub input_operands: Family,
    pub weight_operands: Family,
    /// By [`Store`], then copy, then index.
    locations: [Vec<Vec<Location>>; Store::ALL.len()],
}

impl RtlMemories {
    pub fn find(
        simulation: &mut Simulation,
        map: &ProbeMap,
        architecture: &Architecture,
        write_port: Option<&str>,
    ) -> Result<Self, RunError> {
        let Architecture { pe_rows, pe_columns, beat_words, greg_segment_words, .. } =
            *architecture;
        let (segment_copies, row_copies) =
            (architecture.segment_copies(), architecture.greg_row_copies());
        let mut family = |key, shape| Family::find(simulation, map, key, shape);
        let mut gbuf = |key, words: u64, read_words: u64| {
            let banks = read_words.max(beat_words);
            family(key, [banks, words / banks, 1])
        };
        let igbuf = gbuf("igbuf", architecture.igbuf_words, architecture.igbuf_read_words)?;
        let wgbuf = gbuf("wgbuf", architecture.wgbuf_words, architecture.wgbuf_read_words)?;
        let segments = family("greg_segments", [pe_rows, segment_copies, greg_segment_words])?;
        let greg_rows = family("greg_rows", [row_copies, architecture.slots(), pe_columns])?;
        let lregs = family("lregs", [pe_rows, architecture.lregs, pe_columns])?;

        let locate = |store: Store, copy: usize, index: usize| {
            let Place { pe_row, pe_column, address, .. } = place(architecture, store, index);
            let (row, column) = (pe_row.unwrap_or(0), pe_column.unwrap_or(0));
            let banked = |banks: &Family| {
                banks.at(address % banks.signals.len(), address / banks.signals.len(), 0)
            };
            match store {
                Store::Igbuf => banked(&igbuf),
                Store::Wgbuf => banked(&wgbuf),
                Store::GregSegment => segments.at(row, copy, address),
                Store::GregRow => greg_rows.at(copy, address, column),
                Store::Lreg => lregs.at(row, address, column),
            }
        };
        let locations = Store::ALL.map(|store| {
            let copies = match store {
                Store::GregSegment => segment_copies,
                Store::GregRow => row_copies,
                _ => 1,
            };
            let words = |copy| {
                (0..store.words(architecture)).map(|index| locate(store, copy, index)).collect()
            };
            (0..copies as usize).map(words).collect()
        });
        Ok(Self {
            input_operands: family("input_operands", [pe_rows, 1, segment_copies])?,
            weight_operands: family("weight_operands", [row_copies, 1, pe_columns])?,
            counters: find_all(simulation, map, "counters", 1, size_of::<Counters>())?[0],
            lreg_addresses: (0..pe_rows)
                .map(|row| {
                    let storage = map.memory("lregs", row)?;
                    let port = find_path(
                        simulation,
                        &format!("{}.{}", storage.rsplit_once('.')?.0, write_port?),
                    )?;
                    (simulation.get::<u8>(port).len() <= 2).then_some(port)
                })
                .collect(),
            lregs,
            locations,
        })
    }

    /// For each copy of a memory, the location of each index.
    pub fn copies(&self, store: Store) -> &[Vec<Location>] {
        &self.locations[store as usize]
    }
}
