//! The files that a user asks a run to write.

pub(crate) mod recorder;

use std::path::PathBuf;

use pebblesim_spec::{Burst, Counter, Snapshot, State};
use pebblesim_trace::{CycleCsv, DramTraceFormat, Pe, WaveFormat, Window};

use crate::{PreparedJob, RunError};

/// The default writes nothing.
#[derive(Debug, Clone, Default)]
pub struct Dumps {
    /// A CSV row for each cycle.
    pub trace: Option<PathBuf>,
    /// PEs that the trace also shows.
    pub pes: Vec<Pe>,
    /// The RTL's waveform, as FST or VCD by its name.
    pub waves: Option<PathBuf>,
    pub timeline: Option<PathBuf>,
    /// DRAM requests for other simulators.
    pub dram_traces: Vec<(DramTraceFormat, PathBuf)>,
    /// Limits all of the above. With none, a dump above about 1 GiB is refused.
    pub window: Option<Window>,
    /// All on-chip memories after one cycle's edge.
    pub memories: Option<(u64, PathBuf)>,
}

const UNASKED_BYTES: f64 = (1 << 30) as f64;
/// Measured on VGG layers. A waveform has a part for the controller and a part for each PE.
const VCD_BYTES_PER_CYCLE: [f64; 2] = [1500.0, 120.0];
const FST_SHARE_OF_VCD: f64 = 0.1;
const GZIP_SHARE: f64 = 0.1;
const TIMELINE_BYTES_PER_CYCLE: f64 = 0.5;
const BYTES_PER_DRAM_WORD: f64 = 1.5;

impl Dumps {
    pub fn is_empty(&self) -> bool {
        !self.has_streams() && self.memories.is_none()
    }

    pub(crate) fn has_streams(&self) -> bool {
        self.trace.is_some()
            || self.waves.is_some()
            || self.timeline.is_some()
            || !self.dram_traces.is_empty()
    }

    pub(crate) fn wave_file(&self) -> Result<Option<(&PathBuf, WaveFormat)>, RunError> {
        let Some(path) = &self.waves else { return Ok(None) };
        let unknown = || {
            RunError::Option(format!(
                "{}: a waveform's name ends in .fst, .vcd or .vcd.gz",
                path.display()
            ))
        };
        Ok(Some((path, WaveFormat::of(path).ok_or_else(unknown)?)))
    }

    /// Checks the dumps against a job, without touching a file.
    pub fn validate(&self, prepared: &PreparedJob, with_rtl: bool) -> Result<(), RunError> {
        let refuse = |cause: String| Err(RunError::Option(cause));
        let architecture = &prepared.job.architecture;
        let (rows, columns) = (architecture.pe_rows as usize, architecture.pe_columns as usize);
        if let Some(Pe { row, column }) =
            self.pes.iter().find(|pe| pe.row >= rows || pe.column >= columns)
        {
            return refuse(format!(
                "there is no PE {row},{column} in an array of {rows} x {columns}"
            ));
        }
        if self.wave_file()?.is_some() && !with_rtl {
            return refuse("only the RTL has a waveform; use cosim".into());
        }
        let sizes = self.sizes(prepared, with_rtl)?;
        let paths: Vec<_> = sizes
            .iter()
            .map(|(path, _)| *path)
            .chain(self.memories.iter().map(|(_, path)| path))
            .collect();
        if let Some(index) = (0..paths.len()).find(|&index| paths[..index].contains(&paths[index]))
        {
            return refuse(format!("{} is named for two dumps", paths[index].display()));
        }
        if self.window.is_none()
            && let Some((path, bytes)) = sizes.iter().find(|(_, bytes)| *bytes > UNASKED_BYTES)
        {
            return refuse(format!(
                "{} would take about {:.1} GiB for about {} cycles; choose some with --cycles A..B, or all with --cycles 0..",
                path.display(),
                bytes / UNASKED_BYTES,
                prepared.predicted_cycles(),
            ));
        }
        Ok(())
    }

    /// About the bytes of each file, over a whole run.
    fn sizes(
        &self,
        prepared: &PreparedJob,
        with_rtl: bool,
    ) -> Result<Vec<(&PathBuf, f64)>, RunError> {
        let cycles = prepared.predicted_cycles();
        let mut counters = prepared.plan().predicted;
        counters[Counter::Cycles] = cycles;
        let typical = Snapshot {
            state: Some(State::Compute),
            taken: [Burst { address: 9, words: 0 }; 3],
            counters,
            ..Default::default()
        };
        let row_bytes =
            10 + CycleCsv::side_bytes(typical, self.pes.len()) * (1 + u64::from(with_rtl));
        let vcd_bytes = VCD_BYTES_PER_CYCLE[0]
            + VCD_BYTES_PER_CYCLE[1] * prepared.job.architecture.pes() as f64;
        let waves = self.wave_file()?.map(|(path, format)| {
            (path, vcd_bytes * if format == WaveFormat::Fst { FST_SHARE_OF_VCD } else { 1.0 })
        });

        let per_cycle = self.trace.iter().map(|path| (path, row_bytes as f64)).chain(waves);
        let per_cycle =
            per_cycle.chain(self.timeline.iter().map(|path| (path, TIMELINE_BYTES_PER_CYCLE)));
        let dram = self
            .dram_traces
            .iter()
            .map(|(_, path)| (path, counters.dram_words() as f64 * BYTES_PER_DRAM_WORD));
        let sizes = per_cycle.map(|(path, bytes)| (path, bytes * cycles as f64)).chain(dram);
        let share = |path: &PathBuf| {
            if path.extension().is_some_and(|found| found == "gz") { GZIP_SHARE } else { 1.0 }
        };
        Ok(sizes.map(|(path, bytes)| (path, bytes * share(path))).collect())
    }
}
