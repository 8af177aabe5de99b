//! Reads and checks what the options name, and makes jobs of it.

use std::path::Path;
use std::thread;

use pebblesim_cosim::RtlReader;
use pebblesim_dram::{DramModel, READ_OVERHEAD_CYCLES};
use pebblesim_job::lowering::lower_workload;
use pebblesim_job::{Job, JobOptions, PreparedJob, find_architectures, find_dram};
use pebblesim_mapper::Mapping;
use pebblesim_results::{RunRecord, Settings, percent, terminal_text};
use pebblesim_spec::Clock;
use pebblesim_workload::{LoadOptions, Workload, read_text};

use crate::options::{DEFAULT_ARCH, PAPERS_ENERGY};
use crate::{
    Architecture, AreaTable, DramEnergy, EnergyTable, Error, Layer, Layout, Options, Source, Watch,
};

/// A stream that suits the banks finds its row open for nine bursts in ten, or more.
const FEW_ROW_HITS: f64 = 0.6;
/// A layer of fewer loses too little to its banks to be worth a warning.
const MANY_BURSTS: u64 = 1024;

/// A preset keeps its meaning beside a folder of its name.
fn is_rtl_folder(name: &str) -> bool {
    Path::new(name).is_dir() && name != "all" && Architecture::preset(name).is_none()
}

impl Source<Architecture> {
    pub(crate) fn load(&self) -> Result<Vec<Architecture>, Error> {
        match self {
            Self::Name(name) if is_rtl_folder(name) => {
                Ok(Vec::from_iter(RtlReader::new(Some(name.as_ref()), &[]).sizes()?))
            }
            Self::Name(name) => find_architectures(name).map_err(Error::Input),
            Self::Value(own) => own.validate().map(|()| vec![own.clone()]).map_err(Error::input),
        }
    }
}

/// What the host does belongs to the whole network, and not to some of its layers.
fn chosen(mut workload: Workload, names: &[String]) -> Result<Workload, Error> {
    workload.layers = workload.select(names)?;
    if !names.is_empty() {
        workload.coverage.host_steps.clear();
    }
    Ok(workload)
}

impl Options {
    /// The workload as it is written, with only the chosen layers.
    pub(crate) fn load_workload(&self) -> Result<Workload, Error> {
        chosen(self.load_network()?, &self.layers)
    }

    fn load_network(&self) -> Result<Workload, Error> {
        let options = LoadOptions { batch: self.batch, input_shapes: self.input_shapes.clone() };
        let workload = match &self.workload {
            Source::Name(name) => Workload::load(name, &options)?,
            Source::Value(layers) => Workload::of("layers", layers.clone(), &options)?,
        };
        for warning in &workload.warnings {
            tracing::warn!("{warning}");
        }
        Ok(workload)
    }

    pub(crate) fn rtl_reader(&self) -> RtlReader<'_> {
        RtlReader::new(self.rtl.as_deref(), &self.plusargs)
    }

    /// Without any [`Self::arch`], the sizes are those of the RTL.
    pub(crate) fn architectures(&self, rtl: &mut RtlReader) -> Result<Vec<Architecture>, Error> {
        if !self.arch.is_empty() {
            return Ok(self.arch.iter().map(Source::load).collect::<Result<Vec<_>, _>>()?.concat());
        }
        match rtl.sizes()? {
            Some(own) => Ok(vec![own]),
            None => Source::from(DEFAULT_ARCH).load(),
        }
    }

    /// The architecture that [`Self::arch`] gives. It is an error if that gives several.
    pub fn one_architecture(&self) -> Result<Architecture, Error> {
        self.one_architecture_for(&mut self.rtl_reader())
    }

    /// A command that goes on to build the RTL keeps its reader, and so reads it only once.
    pub(crate) fn one_architecture_for(&self, rtl: &mut RtlReader) -> Result<Architecture, Error> {
        match &self.architectures(rtl)?[..] {
            [only] => Ok(only.clone()),
            _ => Err(Error::input(
                "only regress and report take --arch all, or more than one --arch",
            )),
        }
    }

    pub(crate) fn energy_table(&self) -> Result<EnergyTable, Error> {
        match &self.energy {
            None => Ok(EnergyTable::default()),
            Some(Source::Value(table)) => Ok(table.clone()),
            Some(Source::Name(name)) if name == PAPERS_ENERGY => Ok(EnergyTable::paper()),
            Some(Source::Name(path)) => EnergyTable::from_toml(&read_text(path.as_ref())?)
                .map_err(|error| Error::input(error).about(path)),
        }
    }

    pub(crate) fn area_table(&self) -> Result<AreaTable, Error> {
        match &self.area {
            None => Ok(AreaTable::default()),
            Some(Source::Value(table)) => Ok(table.clone()),
            Some(Source::Name(path)) => AreaTable::from_toml(&read_text(path.as_ref())?)
                .map_err(|error| Error::input(error).about(path)),
        }
    }

    pub(crate) fn job_options(&self) -> Result<JobOptions, Error> {
        self.check_ranges()?;
        let dram = match &self.dram {
            Source::Name(name) => find_dram(name).map_err(Error::Input)?,
            Source::Value(device) => Some(device.clone().into()),
        };
        let ideal_flag = self.dram_gbps.map(|_| "gbps").or(self.dram_latency.map(|_| "latency"));
        if let Some((flag, device)) = ideal_flag.zip(dram.as_ref()) {
            let name = device.name();
            return Err(Error::Input(format!(
                "--dram-{flag} is for the ideal DRAM, and {name} has timings of its own"
            )));
        }
        let dram_power = match (self.dram_energy, &dram) {
            (DramEnergy::Table, _) | (DramEnergy::Auto, None) => None,
            (DramEnergy::Auto, Some(device))
                if !device.has_currents() || self.energy_table()?.prices_the_dram() =>
            {
                None
            }
            (DramEnergy::Currents, None) => {
                return Err(Error::input("--dram-energy currents needs a real DRAM, from --dram"));
            }
            (_, Some(device)) => Some(device.power().map_err(|cause| {
                let name = device.name();
                Error::Input(format!("{name}: {cause}; only --dram-energy table needs no currents"))
            })?),
        };
        let plain = JobOptions::default();
        Ok(JobOptions {
            objective: self.objective,
            tiling: self.tiling,
            layout: self.layout.unwrap_or_default(),
            clock: Clock::from_mhz(self.clock_mhz),
            dram,
            dram_power,
            dram_gbps: self.dram_gbps.unwrap_or(plain.dram_gbps),
            dram_latency: self.dram_latency.unwrap_or(plain.dram_latency),
            dram_jitter: self.dram_jitter,
            seed: self.seed,
            frac_bits: self.frac_bits.unwrap_or(plain.frac_bits),
            saturating: self.saturating,
            portable: self.portable,
            ..plain
        })
    }

    pub(crate) fn threads(&self) -> usize {
        self.jobs.or(thread::available_parallelism().ok()).map_or(1, usize::from)
    }
}

/// The settings that a plan records. A simulation adds its own.
pub(crate) fn settings(options: &JobOptions) -> Settings {
    let (dram_gbps, dram_latency) = match &options.dram {
        Some(device) => ((device.peak_gbps() * 1e3).round() / 1e3, READ_OVERHEAD_CYCLES as u32),
        None => (options.dram_gbps, options.dram_latency),
    };
    Settings {
        objective: options.objective.to_string(),
        dram_gbps,
        dram_latency,
        dram_jitter: options.dram_jitter,
        ..Settings::default()
    }
}

/// A workload, and all that decides its jobs but the architecture.
pub(crate) struct Setup {
    pub network: Workload,
    chosen_layers: Vec<String>,
    /// The chosen layers of the architecture that [`Self::lower`] was last given.
    pub workload: Workload,
    pub energy_table: EnergyTable,
    pub area_table: AreaTable,
    pub job_options: JobOptions,
}

impl Setup {
    pub fn load(options: &Options) -> Result<Self, Error> {
        Ok(Self {
            network: options.load_network()?,
            chosen_layers: options.layers.clone(),
            workload: Workload::default(),
            energy_table: options.energy_table()?,
            area_table: options.area_table()?,
            job_options: options.job_options()?,
        })
    }

    /// Makes [`Self::workload`] the layers that this architecture runs.
    pub fn lower(&mut self, architecture: &Architecture) -> Result<(), Error> {
        self.workload = self.lowered(architecture, &self.job_options)?;
        Ok(())
    }

    /// The chosen layers that an architecture runs with these options.
    pub fn lowered(
        &self,
        architecture: &Architecture,
        options: &JobOptions,
    ) -> Result<Workload, Error> {
        chosen(lower_workload(&self.network, architecture, options), &self.chosen_layers)
    }

    pub fn job(&self, layer: &Layer, architecture: &Architecture) -> Job {
        self.job_options.job(layer, architecture, &self.energy_table)
    }

    /// Plans each layer and checks its limits.
    pub fn prepare(
        &self,
        architecture: &Architecture,
        watch: &Watch,
    ) -> Result<Vec<PreparedJob>, Error> {
        let prepare = |layer: &Layer| {
            if watch.is_cancelled() {
                return Err(Error::Interrupted);
            }
            let prepared = self.job(layer, architecture).prepare();
            let prepared = prepared.map_err(|error| Error::from(error).about(&layer.name))?;
            self.warn_of_bank_conflicts(prepared.job(), prepared.mapping());
            Ok(prepared)
        };
        self.workload.layers.iter().map(prepare).collect()
    }

    /// Warns if a forced tiling or layout makes a layer open many of the DRAM's rows.
    pub fn warn_of_bank_conflicts(&self, job: &Job, mapping: &Mapping) {
        let freer = match (self.job_options.tiling, self.job_options.layout) {
            (None, Layout::Auto) => return,
            (Some(_), Layout::Auto) => "without --tiling",
            (Some(_), _) => "with --layout auto, or without --tiling",
            (None, _) => "with --layout auto",
        };
        let dram = job.memory();
        let bursts = mapping.dram_bytes / dram.burst_bytes();
        let hits = 1.0 - mapping.prediction.rows_opened as f64 / bursts as f64;
        // A DRAM that closes its rows has no hits in any layout.
        let keeps_rows_open = dram.profile(job.clock).banks.is_some_and(|it| !it.closes_rows);
        if keeps_rows_open && bursts >= MANY_BURSTS && hits < FEW_ROW_HITS {
            tracing::warn!(
                "{} gets few row hits in the DRAM, about {}; it may be faster {freer}",
                terminal_text(&job.layer.name),
                percent(hits.max(0.0))
            );
        }
    }

    /// Refuses to put seeded weights in place of a trained model's. `instead` uses the model's.
    pub fn check_keeps_weights(&self, options: &Options, instead: &str) -> Result<(), Error> {
        if !self.workload.coverage.has_weights || options.weights.is_some() {
            return Ok(());
        }
        Err(Error::Input(format!(
            "{} has weights of its own, and this would use seeded ones; {instead}. For its shapes \
             alone, save its layers with `pebblesim workloads --csv`, and give that file",
            self.workload.name
        )))
    }

    /// Refuses a workload of several layers, since `what` suits only one.
    pub fn check_one_layer(&self, what: &str) -> Result<(), Error> {
        match self.workload.layers.len() {
            1 => Ok(()),
            count => Err(Error::Input(format!(
                "{what} are for one layer, and this is {count} of {}; choose one with --layer",
                self.workload.name
            ))),
        }
    }

    pub fn record<'a>(
        &'a self,
        architecture: &'a Architecture,
        settings: Settings,
    ) -> RunRecord<'a> {
        RunRecord {
            workload: &self.workload.name,
            coverage: &self.workload.coverage,
            architecture,
            dram: self.job_options.dram_name(),
            settings,
            energy_table: &self.energy_table,
            area_table: &self.area_table,
        }
    }
}
