//! The sizes of one accelerator, and the limits that keep it buildable.

use serde::{Deserialize, Serialize};

use crate::{MAX_BEAT_WORDS, WORD_BYTES};

/// One description, which feeds both the model and the RTL's parameters. Storage is in words.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Architecture {
    /// Free text, so quote it wherever it is written.
    pub name: String,
    /// The paper's p.
    pub pe_rows: u64,
    /// The paper's q.
    pub pe_columns: u64,
    /// LRegs in each PE.
    pub lregs: u64,
    /// Size of the IGBuf.
    pub igbuf_words: u64,
    /// Size of the WGBuf.
    pub wgbuf_words: u64,
    /// PE rows that share a GReg row.
    pub group_rows: u64,
    /// PE columns that share a GReg segment.
    pub group_columns: u64,
    /// Size of a GReg segment.
    pub greg_segment_words: u64,
    /// Size of a GReg row.
    pub greg_row_words: u64,
    /// Width of the IGBuf's read port.
    pub igbuf_read_words: u64,
    /// Width of the WGBuf's read port.
    pub wgbuf_read_words: u64,
    /// Width of each DRAM channel and of the GBufs' write ports.
    pub beat_words: u64,
    /// Depth of the input FIFO.
    pub input_fifo_beats: u64,
    /// Depth of the weight FIFO.
    pub weight_fifo_beats: u64,
}

/// Why an architecture cannot be read or built.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ArchitectureError(pub(crate) String);

const FIFO_BUDGET_BYTES: u64 = 2048;
const MAX_PORT_WORDS: u64 = 32;
const MAX_GBUF_WORDS: u64 = 16384;

impl Architecture {
    /// The paper's five implementations.
    pub const PRESETS: [&str; 5] = ["impl1", "impl2", "impl3", "impl4", "impl5"];

    /// The sizes by name. The first [`Self::REQUIRED_FIELDS`] have no default.
    pub const FIELDS: [&str; 14] = [
        "pe_rows",
        "pe_columns",
        "lregs",
        "igbuf_words",
        "wgbuf_words",
        "group_rows",
        "group_columns",
        "greg_segment_words",
        "greg_row_words",
        "igbuf_read_words",
        "wgbuf_read_words",
        "beat_words",
        "input_fifo_beats",
        "weight_fifo_beats",
    ];

    /// How many of [`Self::FIELDS`] describe storage rather than ports and FIFOs.
    pub const REQUIRED_FIELDS: usize = 9;

    /// One of [`Self::PRESETS`].
    pub fn preset(name: &str) -> Option<Self> {
        let storage = match name {
            "impl1" => [16, 16, 128, 1024, 256, 4, 4, 64, 256],
            "impl2" => [32, 16, 64, 1024, 256, 4, 4, 48, 192],
            "impl3" => [32, 32, 32, 1024, 256, 8, 8, 64, 256],
            "impl4" => [32, 32, 64, 1600, 256, 4, 4, 48, 192],
            "impl5" => [64, 32, 32, 1600, 256, 8, 8, 64, 256],
            _ => return None,
        };
        Some(Self::with_default_ports(name, storage))
    }

    /// Takes the required fields in order, and gives the GBufs the widest ports that they allow.
    pub fn with_default_ports(name: &str, storage: [u64; Self::REQUIRED_FIELDS]) -> Self {
        let widest = |words: u64| {
            let halves = (words / 2).clamp(1, MAX_PORT_WORDS);
            1 << words.trailing_zeros().min(halves.ilog2())
        };
        let [pe_rows, pe_columns, lregs, igbuf_words, wgbuf_words, ..] = storage;
        let [.., group_rows, group_columns, greg_segment_words, greg_row_words] = storage;
        let slot_port = pe_columns.min(MAX_PORT_WORDS).next_power_of_two();
        Self {
            name: name.to_owned(),
            pe_rows,
            pe_columns,
            lregs,
            igbuf_words,
            wgbuf_words,
            group_rows,
            group_columns,
            greg_segment_words,
            greg_row_words,
            igbuf_read_words: widest(igbuf_words),
            wgbuf_read_words: slot_port.min(widest(wgbuf_words)),
            beat_words: (MAX_BEAT_WORDS as u64).min(widest(igbuf_words)).min(widest(wgbuf_words)),
            input_fifo_beats: 20,
            weight_fifo_beats: 8,
        }
    }

    fn fields_mut(&mut self) -> [&mut u64; Self::FIELDS.len()] {
        [
            &mut self.pe_rows,
            &mut self.pe_columns,
            &mut self.lregs,
            &mut self.igbuf_words,
            &mut self.wgbuf_words,
            &mut self.group_rows,
            &mut self.group_columns,
            &mut self.greg_segment_words,
            &mut self.greg_row_words,
            &mut self.igbuf_read_words,
            &mut self.wgbuf_read_words,
            &mut self.beat_words,
            &mut self.input_fifo_beats,
            &mut self.weight_fifo_beats,
        ]
    }

    /// The sizes, in the order of [`Self::FIELDS`].
    pub fn values(&self) -> [u64; Self::FIELDS.len()] {
        self.clone().fields_mut().map(|field| *field)
    }

    /// The reverse of [`Self::values`]. It has the name of the preset of these sizes, if there is one.
    #[doc(hidden)]
    pub fn of_values(values: [u64; Self::FIELDS.len()]) -> Self {
        let mut presets = Self::PRESETS.into_iter().filter_map(Self::preset);
        presets.find(|preset| preset.values() == values).unwrap_or_else(|| {
            let name = format!("{} x {} PEs", values[0], values[1]);
            let mut own = Self::with_default_ports(&name, [2; _]);
            own.fields_mut().into_iter().zip(values).for_each(|(field, value)| *field = value);
            own
        })
    }

    /// Changes one of [`Self::FIELDS`]. Call [`Self::validate`] after the last change.
    pub fn set(&mut self, field: &str, value: u64) -> Result<(), ArchitectureError> {
        let index = Self::FIELDS.iter().position(|&name| name == field).ok_or_else(|| {
            let known = Self::FIELDS.join(", ");
            ArchitectureError(format!("unknown key `{field}`; the sizes are {known}"))
        })?;
        *self.fields_mut()[index] = value;
        Ok(())
    }

    /// Checks that this hardware can be built and can run every layer.
    pub fn validate(&self) -> Result<(), ArchitectureError> {
        let refuse = |cause: String| Err(ArchitectureError(cause));
        let ranges = [
            2..=256,
            2..=256,
            1..=1024,
            2..=MAX_GBUF_WORDS,
            2..=MAX_GBUF_WORDS,
            1..=256,
            1..=256,
            1..=256,
            2..=4096,
            1..=MAX_PORT_WORDS,
            1..=MAX_PORT_WORDS,
            1..=MAX_BEAT_WORDS as u64,
            1..=256,
            1..=256,
        ];
        for ((field, value), range) in Self::FIELDS.iter().zip(self.values()).zip(ranges) {
            if !range.contains(&value) {
                let (least, most) = range.into_inner();
                return refuse(format!("{field} is {value}, and must be from {least} to {most}"));
            }
        }
        for (part, size, whole, total) in [
            ("group_rows", self.group_rows, "pe_rows", self.pe_rows),
            ("group_columns", self.group_columns, "pe_columns", self.pe_columns),
            ("pe_columns", self.pe_columns, "greg_row_words", self.greg_row_words),
        ] {
            if total % size != 0 {
                return refuse(format!("{part} ({size}) does not divide {whole} ({total})"));
            }
        }
        for (port, width, gbuf, words) in [
            ("igbuf_read_words", self.igbuf_read_words, "igbuf_words", self.igbuf_words),
            ("wgbuf_read_words", self.wgbuf_read_words, "wgbuf_words", self.wgbuf_words),
            ("beat_words", self.beat_words, "igbuf_words", self.igbuf_words),
            ("beat_words", self.beat_words, "wgbuf_words", self.wgbuf_words),
        ] {
            if !width.is_power_of_two() {
                return refuse(format!("{port} is {width}, and must be a power of two"));
            }
            if words % width != 0 || words < 2 * width {
                return refuse(format!(
                    "{gbuf} ({words}) must be a multiple of {port} ({width}) and at least twice it"
                ));
            }
        }
        if self.fifo_bytes() > FIFO_BUDGET_BYTES {
            return refuse(format!(
                "the FIFOs take {} bytes, above the limit of {FIFO_BUDGET_BYTES}; \
                 lower input_fifo_beats, weight_fifo_beats or beat_words",
                self.fifo_bytes()
            ));
        }
        Ok(())
    }

    /// PEs in the array.
    pub const fn pes(&self) -> u64 {
        self.pe_rows * self.pe_columns
    }

    /// Weights that each column's MUX chooses among.
    pub const fn slots(&self) -> u64 {
        self.greg_row_words / self.pe_columns
    }

    /// Copies of each GReg segment.
    pub const fn segment_copies(&self) -> u64 {
        self.pe_columns / self.group_columns
    }

    /// Copies of the GReg row.
    pub const fn greg_row_copies(&self) -> u64 {
        self.pe_rows / self.group_rows
    }

    /// Words in all LRegs.
    pub const fn lreg_words(&self) -> u64 {
        self.pes() * self.lregs
    }

    /// Words in all GRegs, copies included.
    pub const fn greg_words(&self) -> u64 {
        self.pe_rows * self.greg_segment_words * self.segment_copies()
            + self.greg_row_words * self.greg_row_copies()
    }

    /// The paper's effective on-chip memory: LRegs and GBufs.
    pub const fn effective_words(&self) -> u64 {
        self.lreg_words() + self.igbuf_words + self.wgbuf_words
    }

    /// Storage in the three FIFOs, with each entry's length and address.
    pub const fn fifo_bytes(&self) -> u64 {
        let length_bits = self.beat_words.ilog2() as u64 + 1;
        let beat_bits = self.beat_words * WORD_BYTES * 8;
        let page_bits = self.beat_words * beat_bits + 32 + 2 * length_bits;
        let beats = self.input_fifo_beats + self.weight_fifo_beats;
        (beats * (beat_bits + length_bits) + 2 * page_bits).div_ceil(8)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn presets_have_the_papers_totals() {
        let totals = [(66.5, 10.0), (66.5, 15.0), (66.5, 18.0), (131.625, 27.0), (131.625, 36.0)];
        for (name, (effective_kib, greg_kib)) in Architecture::PRESETS.into_iter().zip(totals) {
            let preset = Architecture::preset(name).unwrap();
            assert_eq!(preset.validate(), Ok(()));
            assert_eq!(preset.effective_words() as f64 / 512.0, effective_kib);
            assert_eq!(preset.greg_words() as f64 / 512.0, greg_kib);
        }
    }

    #[test]
    fn default_ports_suit_any_gbuf() {
        for words in 2..200 {
            let storage = [3, 3, 4, words, 201 - words, 1, 3, 9, 6];
            assert_eq!(Architecture::with_default_ports("a", storage).validate(), Ok(()));
        }
    }

    #[test]
    fn refusals_name_the_field() {
        for (field, value, cause) in [
            ("lregs", 0, "lregs is 0"),
            ("group_rows", 5, "group_rows (5) does not divide pe_rows (16)"),
            ("greg_row_words", 40, "does not divide greg_row_words"),
            ("igbuf_read_words", 24, "power of two"),
            ("igbuf_words", 1000, "multiple of igbuf_read_words"),
            ("input_fifo_beats", 40, "above the limit of 2048"),
        ] {
            let mut architecture = Architecture::preset("impl1").unwrap();
            architecture.set(field, value).unwrap();
            let message = architecture.validate().unwrap_err().to_string();
            assert!(message.contains(cause), "{message}");
        }
    }
}
