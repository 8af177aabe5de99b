//! Finds each word of the model's memories in the RTL's own storage.

use pebblesim_job::place;
use pebblesim_model::Store;
use pebblesim_spec::{Architecture, Word};
use pebblesim_trace::Place;
use pebblesim_verilated::{ProbeMap, Signal, Simulation};

const CORE: &str = "harness.u_accelerator";

/// A public variable, by its path below `accelerator`.
fn find_path(simulation: &mut Simulation, path: &str) -> Option<Signal> {
    let path = format!("{CORE}.{path}");
    let (scope, name) = path.rsplit_once('.')?;
    simulation.find(scope, name)
}

/// The variables at `paths`, which belong to the probe `key`. Each has at least `bytes`.
fn find_all(
    simulation: &mut Simulation,
    key: &str,
    paths: impl IntoIterator<Item = String>,
    bytes: usize,
) -> Result<Vec<Signal>, String> {
    let mut signals: Vec<Signal> = Vec::new();
    for path in paths {
        let Some(signal) = find_path(simulation, &path) else {
            return Err(ProbeMap::missing(key, &path, &simulation.near_names(CORE, &path, bytes)));
        };
        let size = |signal| simulation.get::<u8>(signal).len();
        // Verilator can pad an entry to less than twice its size.
        if !(bytes..2 * bytes).contains(&size(signal))
            || signals.first().is_some_and(|&first| size(first) != size(signal))
        {
            return Err(format!(
                "`{path}` has {} bytes, and the probe `{key}` needs its shape of {bytes}; --check outputs needs no probes",
                size(signal)
            ));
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
    pub fn read(self, simulation: &Simulation) -> Word {
        simulation.get(self.0)[self.1 as usize]
    }

    pub fn write(self, simulation: &mut Simulation, word: Word) {
        simulation.get_mut(self.0)[self.1 as usize] = word;
    }

    pub fn flip(self, simulation: &mut Simulation, bit: usize) {
        self.write(simulation, self.read(simulation) ^ 1 << bit);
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
    ) -> Result<Self, String> {
        let paths = (0..count).filter_map(|index| map.memory(key, index));
        let signals = find_all(simulation, key, paths, (entries * words * 2) as usize)?;
        Ok(Self { stride: simulation.get::<u8>(signals[0]).len() / 2 / entries as usize, signals })
    }

    pub fn at(&self, variable: usize, entry: usize, word: usize) -> Location {
        Location(self.signals[variable], (entry * self.stride + word) as u32)
    }
}

/// The LRegs of some neighbouring PEs of one row: all of them, or just one.
#[derive(Debug)]
pub(crate) struct LregFile {
    pub row: usize,
    pub first_column: usize,
    pub storage: Signal,
}

#[derive(Debug)]
pub(crate) struct Lregs {
    /// Row by row.
    pub files: Vec<LregFile>,
    /// The PEs of each file.
    pub width: usize,
    /// Words from one address of a file to the next.
    pub stride: usize,
    /// Whether the simulation watches the writes to all files, in their order.
    pub are_watched: bool,
    files_in_a_row: usize,
}

impl Lregs {
    pub fn find(
        simulation: &mut Simulation,
        map: &ProbeMap,
        architecture: &Architecture,
    ) -> Result<Self, String> {
        let Architecture { pe_rows, pe_columns, lregs, .. } = *architecture;
        let files_in_a_row = map.lreg_paths(0, pe_columns).len();
        let width = pe_columns as usize / files_in_a_row;
        let paths = (0..pe_rows).flat_map(|row| map.lreg_paths(row, pe_columns));
        let signals = find_all(simulation, "lregs", paths, lregs as usize * width * 2)?;
        let file = |(index, &storage): (usize, &Signal)| LregFile {
            row: index / files_in_a_row,
            first_column: index % files_in_a_row * width,
            storage,
        };
        Ok(Self {
            files: signals.iter().enumerate().map(file).collect(),
            width,
            stride: simulation.get::<u8>(signals[0]).len() / 2 / lregs as usize,
            are_watched: signals.iter().all(|&storage| simulation.watch(storage)),
            files_in_a_row,
        })
    }

    /// By its index in [`Store::Lreg`].
    pub fn at_index(&self, index: usize) -> Location {
        let (line, word) = (index / self.width, index % self.width);
        let (address, file) = (line / self.files.len(), line % self.files.len());
        Location(self.files[file].storage, (address * self.stride + word) as u32)
    }

    pub fn at(&self, row: usize, address: usize, column: usize) -> Location {
        let file = &self.files[row * self.files_in_a_row + column / self.width];
        Location(file.storage, (address * self.stride + column - file.first_column) as u32)
    }
}

#[derive(Debug)]
pub(crate) struct RtlMemories {
    pub lregs: Lregs,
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
        counters: usize,
    ) -> Result<Self, String> {
        let Architecture { pe_rows, pe_columns, beat_words, greg_segment_words, .. } =
            *architecture;
        let segment_copies = architecture.segment_copies();
        let row_copies = architecture.greg_row_copies();
        let lregs = Lregs::find(simulation, map, architecture)?;
        let mut family = |key, shape| Family::find(simulation, map, key, shape);
        let mut gbuf = |key, words: u64, read_words: u64| {
            let banks = read_words.max(beat_words);
            family(key, [banks, words / banks, 1])
        };
        let igbuf = gbuf("igbuf", architecture.igbuf_words, architecture.igbuf_read_words)?;
        let wgbuf = gbuf("wgbuf", architecture.wgbuf_words, architecture.wgbuf_read_words)?;
        let segments = family("greg_segments", [pe_rows, segment_copies, greg_segment_words])?;
        let greg_rows = family("greg_rows", [row_copies, architecture.slots(), pe_columns])?;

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
                Store::Lreg => lregs.at_index(index),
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
            counters: find_all(
                simulation,
                "counters",
                map.memory("counters", 0),
                counters * size_of::<u64>(),
            )?[0],
            lregs,
            locations,
        })
    }

    /// For each copy of a memory, the location of each index.
    pub fn copies(&self, store: Store) -> &[Vec<Location>] {
        &self.locations[store as usize]
    }
}
