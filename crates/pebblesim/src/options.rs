//! The options of a run. Each is the command's flag of the same name, and has its default.

use std::num::NonZeroUsize;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use pebblesim_job::JobOptions;

use crate::{
    Architecture, CheckLevel, Device, Dumps, EnergyTable, Injection, InputShape, Layer, Layout,
    ObjectiveName, Pieces, Shard, SweepAxis, Tiling, Tolerance,
};

/// Something given as on the command line, or as a value. A string converts to a name.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Source<T> {
    /// A built-in name, or the path of a file.
    Name(String),
    /// The thing itself.
    Value(T),
}

impl<T, S: Into<String>> From<S> for Source<T> {
    fn from(name: S) -> Self {
        Self::Name(name.into())
    }
}

/// What a DRAM's energy is charged by.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum DramEnergy {
    /// The energy table's one figure for each word that is moved.
    #[default]
    Table,
    /// The currents in a real DRAM's config, for its activates, bursts, refreshes and standby.
    Currents,
}

/// What to run, and how. A call reads only the options that its command has flags for.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Options {
    /// A built-in network, a `.csv` or `.onnx` file, or some layers.
    pub workload: Source<Vec<Layer>>,
    /// Only these layers, or these cases of a list. Empty means all.
    pub layers: Vec<String>,
    /// Images, in place of the workload's own number. For `infer`, the samples in a turn.
    pub batch: Option<u64>,
    /// The sizes of an ONNX model's dynamic inputs.
    pub input_shapes: Vec<InputShape>,

    /// Presets or TOML files. Only `regress` and `report` take several. Empty means `impl1`, or a
    /// list's own.
    pub arch: Vec<Source<Architecture>>,
    /// `ideal`, a preset or a DRAMsim3 config.
    pub dram: Source<Device>,
    /// The ideal DRAM's bandwidth in GB/s, in place of 6.4.
    pub dram_gbps: Option<f64>,
    /// The ideal DRAM's latency in cycles, in place of 40.
    pub dram_latency: Option<u32>,
    /// Adds seeded latency and back-pressure to any DRAM.
    pub dram_jitter: bool,
    /// What the tiling search minimises.
    pub objective: ObjectiveName,
    /// A tile to use in place of the best.
    pub tiling: Option<Tiling>,
    /// How tensors may lie in DRAM. `None` means [`Layout::Auto`], but `export` then never pads.
    pub layout: Option<Layout>,
    /// The core's clock.
    pub clock_mhz: f64,
    /// Operation energies, in place of the paper's.
    pub energy: Option<Source<EnergyTable>>,
    /// What the DRAM's energy is charged by.
    pub dram_energy: DramEnergy,

    /// Seeds the data, the RTL's initial state and the jitter.
    pub seed: u64,
    /// Fraction bits of the 16-bit arithmetic.
    pub frac_bits: u8,
    /// Makes seeded data that stresses saturation.
    pub saturating: bool,
    /// One layer's real input, as a `.npy` file in NCHW.
    pub input: Option<PathBuf>,
    /// Its real weights, in OIHW.
    pub weights: Option<PathBuf>,
    /// Keeps its output in [`crate::Results::output`].
    pub keep_output: bool,
    /// Uses the model's portable MAC kernel, and not the vectorised one.
    pub portable: bool,
    /// The traces and waves to write of one layer.
    pub dumps: Dumps,

    /// A folder of RTL to check, in place of the one built in.
    pub rtl: Option<PathBuf>,
    /// What the RTL must share with the model. `None` means every cycle, or what a list says.
    pub check: Option<CheckLevel>,
    /// With [`CheckLevel::Outputs`], how far an output may lie from the reference.
    pub tolerance: Option<Tolerance>,
    /// What the RTL finds in `$test$plusargs` and `$value$plusargs`, as `NAME` or `NAME=VALUE`.
    pub plusargs: Vec<String>,
    /// Reads every LReg in every cycle, and not only those that either side can have written.
    pub compare_all: bool,
    /// Into how many pieces `cosim` and `regress` cut each layer, to check them side by side.
    pub pieces: Pieces,
    /// Where a failure leaves the trace and waves of the cycles before it.
    pub traces: PathBuf,
    /// Faults to plant.
    pub inject: Vec<Injection>,

    /// The fields that `sweep` varies.
    pub vary: Vec<SweepAxis>,
    /// The on-chip memory that `dataflows` assumes, in place of the architecture's.
    pub memory_kib: Option<f64>,
    /// The options of `regress` alone.
    pub regress: RegressOptions,
    /// The options of `infer` alone.
    pub infer: InferOptions,
    /// Layers or pieces to run at a time. `None` uses all cores.
    pub jobs: Option<NonZeroUsize>,
    /// The words of the command that gave these options, for the last line of a failure's report.
    #[doc(hidden)]
    pub command_line: Vec<String>,
}

impl Options {
    /// The defaults, for this workload, architecture and DRAM.
    pub fn new(
        workload: impl Into<Source<Vec<Layer>>>,
        arch: impl Into<Source<Architecture>>,
        dram: impl Into<Source<Device>>,
    ) -> Self {
        Self {
            workload: workload.into(),
            arch: vec![arch.into()],
            dram: dram.into(),
            ..Self::default()
        }
    }

    #[doc(hidden)]
    pub const DRAM_LATENCY: RangeInclusive<u32> = 0..=1_000_000;
    #[doc(hidden)]
    pub const FRAC_BITS: RangeInclusive<u8> = 0..=15;
    #[doc(hidden)]
    pub const HEADROOM: RangeInclusive<f64> = 1.0..=1024.0;
    #[doc(hidden)]
    pub const MIN_SNR: RangeInclusive<f64> = 0.0..=200.0;
    #[doc(hidden)]
    pub const MEMORY_KIB: RangeInclusive<f64> = 0.01..=1e9;
}

/// VGG-16 on `impl1` with the ideal DRAM.
impl Default for Options {
    fn default() -> Self {
        let JobOptions { objective, clock, seed, frac_bits, .. } = JobOptions::default();
        Self {
            workload: "vgg16".into(),
            layers: Vec::new(),
            batch: None,
            input_shapes: Vec::new(),
            arch: Vec::new(),
            dram: "ideal".into(),
            dram_gbps: None,
            dram_latency: None,
            dram_jitter: false,
            objective,
            tiling: None,
            layout: None,
            clock_mhz: clock.mhz(),
            energy: None,
            dram_energy: DramEnergy::default(),
            seed,
            frac_bits,
            saturating: false,
            input: None,
            weights: None,
            keep_output: false,
            portable: false,
            dumps: Dumps::default(),
            rtl: None,
            check: None,
            tolerance: None,
            plusargs: Vec::new(),
            compare_all: false,
            pieces: Pieces::default(),
            traces: "traces".into(),
            inject: Vec::new(),
            vary: Vec::new(),
            memory_kib: None,
            regress: RegressOptions::default(),
            infer: InferOptions::default(),
            jobs: None,
            command_line: Vec::new(),
        }
    }
}

/// The options of [`crate::regress`].
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct RegressOptions {
    /// `smoke`, `vgg`, `awkward`, `random` or a TOML file, to run in place of the workload. A list
    /// has its own DRAM, tiling and data for each case.
    pub list: Option<String>,
    /// The `pebblesim` command, to run the jobs in processes of their own. Without it they run in
    /// this process, which RTL that crashes then takes with it.
    pub worker: Option<PathBuf>,
    /// Each job is saved in `jobs` in this folder, in place of `traces/regress`.
    pub out: Option<PathBuf>,
    /// Runs only this share of the jobs.
    pub shard: Option<Shard>,
    /// Runs jobs again even if their results are saved.
    pub fresh: bool,
    /// Starts no job after the first failure.
    pub fail_fast: bool,
    /// The counters that every job must give, in place of those of the built-in lists.
    pub baseline: Option<PathBuf>,
    /// Builds the RTL without optimisation, which suits a few small cases.
    pub quick_build: bool,
    /// A folder for Verilator's coverage counts of each job.
    pub coverage: Option<PathBuf>,
}

/// The options of `infer`.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct InferOptions {
    /// The samples, each as `FILE.npy`, `NAME=FILE.npy`, or `FILE.npz` by the model's input names.
    pub inputs: Vec<PathBuf>,
    /// The right class of each sample, for the accuracy of the first output.
    pub labels: Option<PathBuf>,
    /// The outputs that another runtime gives for all the samples, in the forms of `inputs`.
    pub expected: Vec<PathBuf>,
    /// The least ratio in dB of each output against the expected one, in place of 30.
    pub min_snr: Option<f64>,
    /// A file of scales to use, so that none are taken from the samples.
    pub calibration: Option<PathBuf>,
    /// Leaves room for inputs and sums this many times their peak in the samples, in place of 1.25.
    pub headroom: Option<f64>,
    /// Runs every layer in lockstep with the RTL.
    pub cosim: bool,
    /// A folder for the whole network as a memory image, with the C code that runs it on an SoC.
    pub export: Option<PathBuf>,
    /// Replaces an earlier export's files.
    pub force: bool,
}
