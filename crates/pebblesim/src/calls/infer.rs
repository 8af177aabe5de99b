use std::path::PathBuf;

use pebblesim_host::MANIFEST;
use pebblesim_infer::{
    Calibration, Expected, Hardware, Inference, InferenceOptions, Network, NetworkRun, Samples,
};
use pebblesim_job::{PreparedJob, Scales, simulate_on};
use pebblesim_results::{Settings, grouped, terminal_text};
use pebblesim_workload::{read_array, read_arrays};

use super::cosim::{build_rtl, check, check_for, settings_of};
use super::export::check_replaceable;
use crate::options::{CALIBRATION_HEADROOM, DEFAULT_MIN_SNR_DB};
use crate::setup::settings;
use crate::{Array, Dumps, Error, InferenceResults, Options, Source, Tolerance, Watch, rerun};

/// Runs the trained ONNX model that [`Options::workload`] names on real inputs, with its
/// convolutions and products on the accelerator, and compares its answers with float.
pub fn infer(options: &Options, watch: &Watch) -> Result<InferenceResults, Error> {
    match &options.workload {
        Source::Name(path) => infer_on(&Network::load(path.as_ref())?, options, watch),
        Source::Value(_) => {
            Err(Error::input("infer needs an ONNX model, and not a list of layers"))
        }
    }
}

/// The command loads the network itself, to check the names of its output files ahead of the run.
pub(crate) fn infer_on(
    network: &Network,
    options: &Options,
    watch: &Watch,
) -> Result<InferenceResults, Error> {
    let own = &options.infer;
    let has_rtl_options = options.rtl.is_some()
        || options.check.is_some()
        || options.tolerance.is_some()
        || !options.plusargs.is_empty()
        || options.compare_all;
    if has_rtl_options && !own.cosim {
        return Err(Error::input("the RTL options are for --cosim"));
    }
    if own.force && own.export.is_none() {
        return Err(Error::input("--force is for --export"));
    }
    let mut rtl = options.rtl_reader();
    let architecture = options.one_architecture_for(&mut rtl)?;
    let (table, area_table) = (options.energy_table()?, options.area_table()?);
    let job_options = options.job_options()?;
    let samples =
        Samples::new(network, read_named_arrays(&own.inputs)?, options.batch.map(|n| n as usize))?;
    for warning in samples.warnings() {
        tracing::warn!("{}", terminal_text(warning));
    }
    let hardware = Hardware {
        architecture: &architecture,
        plane_padding: &|words| job_options.plane_padding_for(words),
        job: &|layer| job_options.job(&layer, &architecture, &table),
    };
    let min_snr_db = own.min_snr.unwrap_or(DEFAULT_MIN_SNR_DB);
    let is_judged = options.tolerance != Some(Tolerance::Any) || own.min_snr.is_some();
    let calibrates = own.calibrate || own.export.is_some();
    let how = InferenceOptions {
        calibration: own.calibration.as_deref().map(Calibration::load).transpose()?,
        headroom: own.headroom.unwrap_or(if calibrates {
            CALIBRATION_HEADROOM
        } else {
            Scales::OWN_HEADROOM
        }),
        least_db: is_judged.then_some(min_snr_db),
        threads: options.threads(),
    };
    let mut inference = Inference::new(network, &samples, how, watch, hardware)?;
    if let Some(path) = &own.labels {
        let labelled = inference.set_labels(read_array(path)?);
        labelled.map_err(|error| Error::from(error).about(path.display()))?;
    }
    if !own.expected.is_empty() {
        inference.set_expected(Expected::new(
            network,
            read_named_arrays(&own.expected)?,
            min_snr_db,
        )?);
    }
    let no_dumps = Dumps::default();
    let builder =
        own.cosim.then(|| build_rtl(rtl, options, &[], &no_dumps, inference.jobs(), watch));
    let builder = builder.transpose()?;
    let cosim = builder.as_ref().map(|builder| check_for(options, &[], &no_dumps, builder));
    let turns = samples.turns() as u64;
    if own.calibrate && own.export.is_none() {
        inference.calibrate(watch)?;
    }
    let mut export = None;
    if let Some(folder) = &own.export {
        let image = inference.for_soc(watch)?;
        check_replaceable(image.paths(folder), own.force)?;
        export = Some((image, folder));
    }

    tracing::info!("running {} layer(s) in {} turn(s)", inference.jobs().len(), grouped(turns));
    let rerun = rerun::whole(options);
    watch.begin(inference.work());
    let run = inference.run(watch, |job: &PreparedJob, threads| {
        tracing::debug!("{} starts", job.job().layer.name);
        match &cosim {
            Some(cosim) => check(cosim.clone(), job, options, rerun.clone(), watch),
            None => simulate_on(threads, job, &no_dumps, watch),
        }
    })?;
    warn_of_lost_work(&run);
    warn_of_outputs_that_are_not_finite(&run);
    if let Some(((image, folder), expected)) = export.zip(run.first_turn_bytes()) {
        image.write(folder, &expected)?;
        tracing::info!("wrote the network for the SoC; see {}", folder.join(MANIFEST).display());
    }

    let rtl = builder.as_ref().map(|builder| settings_of(builder, &inference.jobs()[0], watch));
    let rtl = rtl.transpose()?.unwrap_or_default();
    let settings = Settings {
        seed: Some(options.seed),
        kernel: Some(inference.jobs()[0].job().kernel.name()),
        verilator: rtl.verilator,
        replaced_sizes: rtl.replaced_sizes,
        ..settings(&job_options)
    };
    Ok(InferenceResults::new(network.name(), &run, settings, (&table, &area_table), &rerun))
}

fn read_named_arrays(inputs: &[PathBuf]) -> Result<Vec<(String, Array)>, Error> {
    let mut arrays = Vec::new();
    for input in inputs {
        match input.to_str().and_then(|text| text.split_once('=')) {
            Some((name, path)) if !input.exists() => {
                arrays.push((name.to_owned(), read_array(path.as_ref())?));
            }
            _ => arrays.extend(read_arrays(input)?),
        }
    }
    Ok(arrays)
}

fn warn_of_lost_work(run: &NetworkRun) {
    if let Some(first) = run.coverage.not_run.first() {
        let (count, node) = (run.coverage.not_run.len(), &first.node);
        tracing::warn!("{count} node(s) with MACs ran on the host, the first being {node:?}");
    }
    let outputs: u64 = run.layers.iter().map(|layer| layer.outcome.clipped_outputs).sum();
    let operands: u64 = run.layers.iter().map(|layer| layer.clipped_operands).sum();
    if outputs + operands > 0 {
        let [outputs, operands] = [outputs, operands].map(grouped);
        tracing::warn!(
            "{outputs} outputs and {operands} operands clipped; a larger --headroom helps"
        );
    }
}

fn warn_of_outputs_that_are_not_finite(run: &NetworkRun) {
    for output in &run.accuracy {
        if let Some(node) = &output.not_finite_since {
            let name = &output.name;
            let warning = format!("output {name:?} has a NaN or an infinity, first in {node}");
            tracing::warn!("{}", terminal_text(&warning));
        }
    }
}

impl From<pebblesim_infer::Error> for Error {
    fn from(error: pebblesim_infer::Error) -> Self {
        match error {
            pebblesim_infer::Error::Interrupted => Self::Interrupted,
            pebblesim_infer::Error::Layer { layer, cause } => Self::from(cause).about(&layer),
            _ => Self::input(error),
        }
    }
}
