//! Waveform files, fed with the VCD text that Verilator makes.

use std::io::Write;
use std::path::Path;

use crate::vcd_to_fst::VcdToFst;
use crate::{OutputError, OutputFile};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum WaveFormat {
    /// Compressed and indexed.
    Fst,
    Vcd,
}

impl WaveFormat {
    /// The format of a file called `*.fst`, `*.vcd` or `*.vcd.gz`.
    pub fn of(path: &Path) -> Option<Self> {
        let name = path.to_string_lossy().to_lowercase();
        let formats = [(".fst", Self::Fst), (".vcd", Self::Vcd), (".vcd.gz", Self::Vcd)];
        formats.into_iter().find(|(ending, _)| name.ends_with(ending)).map(|(_, format)| format)
    }
}

enum Sink {
    Vcd(Box<OutputFile>),
    Fst(Box<VcdToFst>),
}

pub struct Waves(Sink);

impl Waves {
    pub fn create(path: &Path, format: WaveFormat) -> Result<Self, OutputError> {
        let file = OutputFile::create(path)?;
        Ok(Self(match format {
            WaveFormat::Vcd => Sink::Vcd(Box::new(file)),
            WaveFormat::Fst => Sink::Fst(Box::new(VcdToFst::new(file))),
        }))
    }

    /// Adds whole lines of VCD text. The first call must hold the whole header.
    pub fn record(&mut self, vcd: &[u8]) -> Result<(), OutputError> {
        match &mut self.0 {
            Sink::Vcd(file) => file.write_all(vcd).map_err(|cause| file.error(cause)),
            Sink::Fst(converter) => converter.record(vcd),
        }
    }

    /// Gives the file its name.
    pub fn finish(self) -> Result<(), OutputError> {
        match self.0 {
            Sink::Vcd(file) => file.finish(),
            Sink::Fst(converter) => converter.finish(),
        }
    }
}
