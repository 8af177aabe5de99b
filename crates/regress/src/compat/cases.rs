//! The released forms of a test case.

use std::path::Path;
use std::sync::Arc;

use pebblesim_analysis::EnergyTable;
use pebblesim_dram::{Device, DramConfig, DramModel};
use pebblesim_job::{
    CheckLevel, Job, JobOptions, ObjectiveName, Watch, find_architectures, find_dram,
};
use pebblesim_mapper::Tiling;
use pebblesim_spec::{Architecture, Axis, Layer};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::case::tiling_sizes;
use crate::{Baseline, CaseLayer, List, RegressError, TestCase};

/// The architectures that `--arch` names: a preset, `all` of them, or a TOML file.
#[deprecated(since = "0.1.1", note = "name it in `pebblesim::Options`")]
pub fn load_architectures(name: &str) -> Result<Vec<Architecture>, RegressError> {
    find_architectures(name).map_err(|message| about_file(name, message))
}

/// The DRAM that `--dram` names: a preset, a DRAMsim3 config, or `ideal`, which is `None`.
#[deprecated(since = "0.1.1", note = "name it in `pebblesim::Options`")]
pub fn load_dram(name: &str) -> Result<Option<Arc<Device>>, RegressError> {
    find_dram(name).map_err(|message| about_file(name, message))
}

/// A fault within a file that could be read was released as a variant of its own.
fn about_file(name: &str, message: String) -> RegressError {
    match message.strip_prefix(&format!("{name}: ")) {
        Some(cause) if Path::new(name).is_file() => RegressError::file(Path::new(name), cause),
        _ => RegressError::Input(message),
    }
}

/// A layer and its options: a `[[case]]` of a list. Pairs are rows and columns.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[allow(missing_docs, reason = "the fields are those of `Layer` and `Job`")]
#[deprecated(since = "0.1.1", note = "use `pebblesim::Options`")]
pub struct Run {
    pub name: String,
    pub batch: u64,
    pub in_channels: u64,
    pub out_channels: u64,
    pub groups: u64,
    pub input: [u64; 2],
    pub kernel: [u64; 2],
    pub stride: [u64; 2],
    pub dilation: [u64; 2],
    /// Top, left, bottom and right.
    pub padding: [u64; 4],
    pub objective: ObjectiveName,
    /// Images, channels, rows and columns.
    pub tiling: Option<[u64; 4]>,
    pub frac_bits: u8,
    pub seed: u64,
    pub saturating: bool,
    pub dram_gbps: f64,
    pub dram_latency: u32,
    pub dram_jitter: bool,
    pub base_address: u32,
    /// In an earlier run, the cycles after which the hardware is reset.
    pub reset_after: Option<u64>,
    /// Runs that come first, on the same hardware.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub earlier: Vec<Run>,
}

impl Default for Run {
    fn default() -> Self {
        let dram = DramConfig::default();
        Self {
            name: String::new(),
            batch: 1,
            in_channels: 1,
            out_channels: 1,
            groups: 1,
            input: [1; 2],
            kernel: [1; 2],
            stride: [1; 2],
            dilation: [1; 2],
            padding: [0; 4],
            objective: ObjectiveName::default(),
            tiling: None,
            frac_bits: 8,
            seed: 1,
            saturating: false,
            dram_gbps: dram.gbps,
            dram_latency: dram.latency,
            dram_jitter: false,
            base_address: 0,
            reset_after: None,
            earlier: Vec::new(),
        }
    }
}

impl Run {
    /// These options with another layer.
    pub fn with_layer(&self, layer: &Layer) -> Self {
        let Layer { batch, in_channels, out_channels, groups, rows, columns, .. } = *layer;
        Self {
            name: layer.name.clone(),
            batch,
            in_channels,
            out_channels,
            groups,
            input: [rows.input, columns.input],
            kernel: [rows.kernel, columns.kernel],
            stride: [rows.stride, columns.stride],
            dilation: [rows.dilation, columns.dilation],
            padding: [rows.pad_before, columns.pad_before, rows.pad_after, columns.pad_after],
            ..self.clone()
        }
    }

    /// The layer alone.
    pub fn layer(&self) -> Layer {
        let Self { batch, in_channels, out_channels, groups, .. } = *self;
        let [rows, columns] = [0, 1].map(|n| Axis {
            input: self.input[n],
            kernel: self.kernel[n],
            stride: self.stride[n],
            dilation: self.dilation[n],
            pad_before: self.padding[n],
            pad_after: self.padding[n + 2],
        });
        Layer { name: self.name.clone(), batch, in_channels, out_channels, groups, rows, columns }
    }

    /// The job on this hardware and the ideal DRAM, as it is written. `table` matters only to the
    /// energy objective.
    pub fn job(&self, architecture: &Architecture, table: &EnergyTable) -> Job {
        let mut job = self.job_on(architecture, None, table);
        job.reshapes_products = false;
        job
    }

    /// The job as the command line runs it, but with no folded rows and no padded planes.
    pub fn job_on(
        &self,
        architecture: &Architecture,
        dram: Option<&Arc<Device>>,
        table: &EnergyTable,
    ) -> Job {
        let CaseLayer { layer, options, .. } = self.layer_on(dram);
        let mut job = options.job(&layer, architecture, table);
        job.freedom = Default::default();
        job
    }

    fn layer_on(&self, dram: Option<&Arc<Device>>) -> CaseLayer {
        let tiling = |[images, channels, rows, columns]: [u64; 4]| Tiling {
            images,
            channels,
            rows,
            columns,
        };
        let options = JobOptions {
            objective: self.objective,
            tiling: self.tiling.map(tiling),
            dram: dram.cloned(),
            dram_gbps: self.dram_gbps,
            dram_latency: self.dram_latency,
            dram_jitter: self.dram_jitter,
            seed: self.seed,
            frac_bits: self.frac_bits,
            saturating: self.saturating,
            base_address: self.base_address,
            ..JobOptions::default()
        };
        CaseLayer { layer: self.layer(), options, reset_after: self.reset_after }
    }

    fn of(CaseLayer { layer, options, reset_after }: &CaseLayer) -> Self {
        Self {
            objective: options.objective,
            tiling: options.tiling.map(tiling_sizes),
            dram_gbps: options.dram_gbps,
            dram_latency: options.dram_latency,
            dram_jitter: options.dram_jitter,
            seed: options.seed,
            frac_bits: options.frac_bits,
            saturating: options.saturating,
            base_address: options.base_address,
            reset_after: *reset_after,
            ..Self::default().with_layer(layer)
        }
    }
}

/// A run on one architecture.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[deprecated(since = "0.1.1", note = "use `pebblesim::regress`")]
pub struct Case {
    /// What runs.
    pub run: Run,
    /// What it runs on.
    pub architecture: Architecture,
    /// A failure is cut down to a small case.
    pub shrinks: bool,
}

impl Case {
    /// How reports and the merge step name it.
    pub fn label(&self) -> String {
        format!("{} on {}", self.run.name, self.architecture.name)
    }

    /// Every run on every architecture.
    pub fn product(runs: &[Run], architectures: &[Architecture]) -> Vec<Self> {
        let mut cases = Vec::new();
        for architecture in architectures {
            for run in runs {
                cases.push(Self {
                    run: run.clone(),
                    architecture: architecture.clone(),
                    shrinks: false,
                });
            }
        }
        cases
    }
}

/// One job of a regression: a [`Case`], and what holds for it and for its earlier runs.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
#[deprecated(since = "0.1.1", note = "use `pebblesim::regress`")]
pub struct Trial {
    /// The layer, its options and the architecture.
    pub case: Case,
    /// A real DRAM, in place of the ideal one that the case describes.
    #[serde(with = "as_config")]
    pub dram: Option<Arc<Device>>,
    /// What the RTL must share with the model.
    pub check: CheckLevel,
    /// See [`pebblesim_cosim::Cosim::compares_all`].
    pub compares_all: bool,
    /// See [`pebblesim_cosim::Cosim::counter_start`].
    pub counter_start: u64,
}

impl From<Case> for Trial {
    fn from(case: Case) -> Self {
        Self {
            case,
            dram: None,
            check: CheckLevel::default(),
            compares_all: false,
            counter_start: 0,
        }
    }
}

impl Trial {
    pub(super) fn of(case: &TestCase) -> Self {
        let run =
            Run { earlier: case.earlier.iter().map(Run::of).collect(), ..Run::of(&case.main) };
        Self {
            case: Case { run, architecture: case.architecture.clone(), shrinks: case.is_random },
            dram: case.main.options.dram.clone(),
            check: case.check,
            compares_all: case.compares_all,
            counter_start: case.counter_start,
        }
    }

    pub(super) fn test_case(&self) -> TestCase {
        let Case { run, architecture, shrinks } = &self.case;
        TestCase {
            main: run.layer_on(self.dram.as_ref()),
            earlier: run.earlier.iter().map(|run| run.layer_on(self.dram.as_ref())).collect(),
            architecture: architecture.clone(),
            check: self.check,
            tolerance: None,
            compares_all: self.compares_all,
            counter_start: self.counter_start,
            is_random: *shrinks,
            piece: None,
        }
    }
}

impl List {
    /// The cases of [`Self::trials`], for the ideal DRAM. A list that names a real one is refused.
    #[deprecated(since = "0.1.1", note = "use `pebblesim::regress`")]
    pub fn cases(
        &self,
        architectures: &[Architecture],
        names: &[String],
    ) -> Result<Vec<Case>, RegressError> {
        let trials = self.trials(architectures, names)?;
        let names_dram =
            self.file.dram.is_some() || self.file.case.iter().any(|keys| keys.dram.is_some());
        match trials.iter().find(|trial| names_dram && trial.dram.is_some()) {
            Some(trial) => Err(self.error(format!(
                "{} needs a real DRAM, which only `trials` gives",
                trial.case.label()
            ))),
            None => Ok(trials.into_iter().map(|trial| trial.case).collect()),
        }
    }

    /// Every layer on every architecture, and each random case on one. `architectures`, if any,
    /// replace the list's, and `names`, if any, choose among the cases.
    #[deprecated(since = "0.1.1", note = "use `pebblesim::regress`")]
    pub fn trials(
        &self,
        architectures: &[Architecture],
        names: &[String],
    ) -> Result<Vec<Trial>, RegressError> {
        Ok(self.test_cases(architectures, names)?.iter().map(Trial::of).collect())
    }
}

impl Baseline {
    /// Steps each case on the model and records its counters. Random cases have no baseline.
    #[deprecated(since = "0.1.1", note = "use `pebblesim::update_baseline`")]
    pub fn update(
        &mut self,
        cases: &[Case],
        threads: usize,
        watch: &Watch,
    ) -> Result<(), RegressError> {
        self.update_trials(&Vec::from_iter(cases.iter().cloned().map(Trial::from)), threads, watch)
    }

    /// [`Self::update`], on any DRAM.
    #[deprecated(since = "0.1.1", note = "use `pebblesim::update_baseline`")]
    pub fn update_trials(
        &mut self,
        trials: &[Trial],
        threads: usize,
        watch: &Watch,
    ) -> Result<(), RegressError> {
        self.record(&Vec::from_iter(trials.iter().map(Trial::test_case)), threads, watch)
    }
}

/// A device is stored as its name and its config.
mod as_config {
    use super::*;

    pub fn serialize<S: Serializer>(
        dram: &Option<Arc<Device>>,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        dram.as_ref().map(|device| (device.name(), device.ini())).serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<Option<Arc<Device>>, D::Error> {
        let config = Option::<(String, String)>::deserialize(deserializer)?;
        config
            .map(|(name, ini)| {
                Device::from_ini(&ini, &name).map(Arc::new).map_err(de::Error::custom)
            })
            .transpose()
    }
}
