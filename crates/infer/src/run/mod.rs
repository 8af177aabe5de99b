//! A network's turns on the accelerator, each beside the same turn in float.

mod accelerated;
mod blame;
mod calibrate;
mod outputs;
mod plan;
mod ties;
mod turns;

use std::collections::HashMap;
use std::mem;

use accelerated::{Accelerated, LayerMeasure, Runner, Setting};
use blame::{Blame, Circumstances};
use calibrate::finding_parts;
use outputs::{Output, Part};
use pebblesim_host::network::NetworkExport;
use pebblesim_job::{
    Noise, Outcome, PreparedJob, Room, RunError, Scales, Watch, times_within_memory,
};
use pebblesim_spec::{Counter, Layer};
use pebblesim_workload::{Array, Coverage, name_layers};
use plan::Plan;
use ties::BreakingTies;
use turns::{DEPENDS_ON_DATA, Reference, Turns, WAVE, hold_to_shape_rules};

use crate::accuracy::class_axis;
use crate::cut::Cut;
use crate::float::Float;
use crate::operators::Value;
use crate::samples::Joined;
use crate::staged::{StagePeaks, StageScales};
use crate::tensor::{Tensor, WORKING_BYTES};
use crate::trace::Trace;
use crate::{Calibration, Error, Expected, Network, OutputAccuracy, Samples, soc};

pub use plan::Hardware;

/// The joined outputs are kept in float too, and are copied on their way to a file.
const COPIES_OF_OUTPUTS: u64 = 5;

/// How a network is to run.
#[derive(Debug)]
pub struct InferenceOptions {
    /// Scales for all samples. Without them, each sample gets its own.
    pub calibration: Option<Calibration>,
    /// The room for inputs and sums, as a multiple of their peak.
    pub headroom: f64,
    /// What each output of each sample must reach against float. With `None` any values pass.
    pub least_db: Option<f64>,
    pub threads: usize,
}

/// A network and its samples, with every layer planned and within the hardware's limits.
pub struct Inference<'a> {
    turns: Turns<'a>,
    options: InferenceOptions,
    room: Room,
    labels: Option<Array>,
    expected: Option<Expected>,
    cuts: Vec<Cut>,
    plan: Plan,
    /// Before any turn is added.
    outputs: Vec<Output>,
}

/// One layer over all turns.
#[derive(Debug, Clone)]
pub struct InferredLayer {
    /// Its shape and plan.
    pub job: PreparedJob,
    /// The counters of one turn. The clipped outputs and the comparisons are those of all.
    pub outcome: Outcome,
    /// Those of each sum. With more than one, the job's layer has a group for each.
    pub parts: u64,
    /// Its sums against those of the float network, so with the error of the layers before it.
    pub snr_db: f64,
    /// Inputs and weights that did not fit their word.
    pub clipped_operands: u64,
}

/// What a network gave on the accelerator.
#[derive(Debug, Clone)]
pub struct NetworkRun {
    /// After a failed check, those of that turn up to the failure.
    pub layers: Vec<InferredLayer>,
    /// By name, with all turns joined. A failed check leaves none.
    pub outputs: Vec<(String, Array)>,
    /// One for each output.
    pub accuracy: Vec<OutputAccuracy>,
    /// The useful MACs, and the nodes whose MACs stayed on the host.
    pub coverage: Coverage,
    /// Whether the model works on integers that stand for floats.
    pub is_quantised: bool,
    /// Whether every product ran on those very integers.
    pub is_exact: bool,
    pub samples: usize,
    /// The passes that they took.
    pub turns: usize,
    pub cycles: u64,
    /// The scales that all samples shared, if they did.
    pub calibration: Option<Calibration>,
    pub headroom: f64,
    /// The outputs of the first turn, with any samples that only fill its batch.
    first_turn: Option<Vec<Tensor>>,
}

impl NetworkRun {
    /// The bytes of each output in the first turn. A run that failed in any way gives none.
    pub fn first_turn_bytes(&self) -> Option<Vec<Vec<u8>>> {
        let passed = self.accuracy.iter().all(OutputAccuracy::passed);
        Some(self.first_turn.as_ref().filter(|_| passed)?.iter().map(Tensor::to_bytes).collect())
    }
}

/// One turn on the accelerator, in which every check held.
struct Turn {
    measures: Vec<LayerMeasure>,
    /// One for each of its samples.
    blames: Vec<Blame>,
    outputs: Vec<Part>,
    whole_outputs: Vec<Tensor>,
}

/// Why the turns ended early.
enum Stop {
    /// The last of these layers failed a check.
    CheckFailed(Vec<LayerMeasure>),
    Error(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

impl<'a> Inference<'a> {
    /// Runs the first turn in float, which finds the layers and most faults of a model.
    pub fn new(
        network: &'a Network,
        samples: &'a Samples,
        options: InferenceOptions,
        watch: &Watch,
        hardware: Hardware,
    ) -> Result<Self, Error> {
        let InferenceOptions { headroom, threads, .. } = options;
        let room = Room { headroom, sum_bits: hardware.architecture.sum_bits as u32 };
        let mut parts = Vec::new();
        let float = match options.calibration {
            Some(_) => Float::new(threads),
            None => finding_parts(&mut parts, room, threads),
        };
        let mut first = Reference::of(network, samples, 0, float.tracing(Trace::default()))?;
        let mut layers: Vec<Layer> = first.layers.iter().map(|float| float.layer.clone()).collect();
        if layers.is_empty() {
            return Err(network.error("it has no convolution or matrix product to run".to_owned()));
        }
        hold_to_shape_rules(&layers, network.layers_by_shape_rules(&samples.turn(0)?))
            .map_err(|cause| network.error(cause))?;
        name_layers(&mut layers);
        first.layers.iter_mut().zip(layers).for_each(|(float, layer)| float.layer = layer);

        let mut turns = Turns { network, samples, first, threads: threads.min(samples.turns()) };
        turns.threads = threads_within_memory(&turns, &[])?;
        let cuts = match &options.calibration {
            Some(calibration) => calibration.cuts_of(&turns.first.layers, room)?,
            None => turns.cuts(parts, room, watch)?,
        };
        let plan = Plan::new(
            mem::take(&mut turns.first.trace),
            &turns.first.layers,
            &cuts,
            hardware,
            room,
            threads,
        )?;
        options.calibration.iter().try_for_each(|it| it.check_suits(&plan.staging))?;
        turns.threads = threads_within_memory(&turns, &plan.jobs)?;

        let (batch, last) = (samples.batch(), samples.real_in(samples.turns() - 1));
        let mut outputs = Vec::new();
        let ports = network.outputs.iter().zip(samples.runs_in_outputs(network, threads));
        for ((port, runs), Value { tensor: example, .. }) in ports.zip(&turns.first.outputs) {
            let join = Joined::new(port, example, samples.dealing(), &runs);
            let trial = join.part(example, last, batch).and_then(|part| join.clone().push(&part));
            trial.map_err(|cause| network.error(format!("output {:?}: {cause}", port.name)))?;
            outputs.push(Output::new(join));
        }
        Ok(Self { turns, options, room, labels: None, expected: None, cuts, plan, outputs })
    }

    /// Gives the right class of each sample, or of each position, of the first output.
    pub fn set_labels(&mut self, labels: Array) -> Result<(), Error> {
        let (example, name) =
            (&self.turns.first.outputs[0].tensor, &self.turns.network.outputs[0].name);
        let join = &self.outputs[0].found;
        let example = join.part(example, 1, 1)?;
        let axis = if join.is_by_sample() { class_axis(&example) } else { None };
        let (classes, _) =
            axis.ok_or_else(|| format!("output {name:?} has no classes to label"))?;
        let wanted =
            example.len() / classes * self.turns.samples.count() / self.turns.samples.batch();
        if labels.values().len() != wanted {
            let given = labels.values().len();
            return Err(
                format!("there are {given} labels, and output {name:?} needs {wanted}").into()
            );
        }
        let is_class = |label: f64| label.fract() == 0.0 && (0.0..classes as f64).contains(&label);
        if let Some(bad) = labels.describe(|label| !is_class(label)) {
            return Err(format!("labels must be classes from 0 to {}: {bad}", classes - 1).into());
        }
        self.labels = Some(labels);
        Ok(())
    }

    /// Has [`Self::run`] compare the outputs with these too.
    pub fn set_expected(&mut self, expected: Expected) {
        self.outputs.iter_mut().for_each(Output::keep_float);
        self.expected = Some(expected);
    }

    /// Each layer's job, without its data.
    pub fn jobs(&self) -> &[PreparedJob] {
        &self.plan.jobs
    }

    /// How far [`Self::run`] moves [`Watch::done`].
    pub fn work(&self) -> u64 {
        let turn = self.plan.jobs.iter().map(PreparedJob::work).fold(0, u64::saturating_add);
        turn.saturating_mul(self.turns.samples.turns() as u64)
    }

    /// Has all samples share scales, which it takes from them unless it was given some. Either way it
    /// refuses samples that could make none. It moves `watch` through a phase of its own.
    pub fn calibrate(&mut self, watch: &Watch) -> Result<(), Error> {
        watch.begin(self.turns.samples.turns() as u64);
        let found = self.turns.calibrate(&self.cuts, &self.plan.staging, self.room, watch)?;
        self.options.calibration.get_or_insert(found);
        Ok(())
    }

    /// The network as the C runner takes it, with the first turn as its sample. It calibrates, and
    /// refuses a node that the runner cannot compute.
    pub fn for_soc(&mut self, watch: &Watch) -> Result<NetworkExport, Error> {
        self.calibrate(watch)?;
        let Turns { network, samples, .. } = self.turns;
        let calibration = self.options.calibration.as_ref().expect("it has just calibrated");
        let planned = soc::Planned {
            staging: &self.plan.staging,
            jobs: &self.plan.jobs,
            cuts: &self.cuts,
            calibration,
            scales: &self.shared_scales(calibration)?,
        };
        let schedule = soc::schedule(network, samples.turn(0)?, planned, self.options.threads)?;
        NetworkExport::new(schedule).map_err(|cause| network.error(cause))
    }

    /// Those of the fused layers, for all samples.
    fn shared_scales(&self, calibration: &Calibration) -> Result<StageScales, Error> {
        let layers = Vec::from_iter(calibration.layers.iter().map(|layer| &layer.scales));
        let peaks =
            calibration.stage_peaks.clone().filter(|_| self.plan.staging.has_fused_layers());
        StageScales::new(
            &self.plan.staging,
            &layers,
            &peaks.unwrap_or_default(),
            calibration.room(),
        )
    }

    /// Runs every turn, with each layer through `runner`, up to the first check that fails. The
    /// runner is told how many threads it may use.
    pub fn run(
        &self,
        watch: &Watch,
        runner: impl Fn(&PreparedJob, usize) -> Result<Outcome, RunError> + Sync,
    ) -> Result<NetworkRun, Error> {
        let Turns { network, samples, first, .. } = &self.turns;
        let mut joined = self.outputs.clone();
        let mut measures = Vec::<LayerMeasure>::new();
        let mut blames = Vec::new();
        let mut cycles = 0;
        let mut first_turn = None;
        let shared =
            self.options.calibration.as_ref().map(|it| self.shared_scales(it)).transpose()?;
        let run_turn = |turn| match turn {
            0 => self.turn(turn, first, shared.as_ref(), &runner),
            _ => self.turn(
                turn,
                &self.turns.in_float(turn, Float::new(1))?,
                shared.as_ref(),
                &runner,
            ),
        };
        let ending = self.turns.each(0..samples.turns(), watch, run_turn, |turn| {
            first_turn.get_or_insert(turn.whole_outputs);
            blames.extend(turn.blames);
            for (index, measure) in turn.measures.into_iter().enumerate() {
                cycles += measure.outcome.counters[Counter::Cycles];
                match measures.get_mut(index) {
                    Some(sum) => sum.include(&measure),
                    None => measures.push(measure),
                }
            }
            for (index, part) in turn.outputs.into_iter().enumerate() {
                joined[index].push(part).map_err(|cause| self.about_output(index, cause))?;
            }
            Ok(())
        });

        let mut outputs = Vec::new();
        let mut accuracy = Vec::new();
        match ending {
            Err(Stop::Error(error)) => return Err(error),
            Err(Stop::CheckFailed(of_that_turn)) => {
                measures = of_that_turn;
                first_turn = None;
            }
            Ok(()) => {
                for (index, output) in joined.into_iter().enumerate() {
                    let name = &network.outputs[index].name;
                    let is_labelled = self.labels_of(index).is_some();
                    let expected = self.expected.as_ref().map(|expected| (expected, index));
                    let (array, mut own) =
                        output.finish(name, is_labelled, self.options.least_db, expected)?;
                    self.explain_failure(&mut own, &blames, &measures);
                    outputs.push((name.clone(), array));
                    accuracy.push(own);
                }
            }
        }
        let Plan { staging, jobs, products } = &self.plan;
        let layers = jobs.iter().zip(products).zip(measures);
        let layers = layers.map(|((job, product), measure)| InferredLayer {
            job: job.clone(),
            outcome: measure.outcome,
            parts: product.map_or(1, |index| self.cuts[index].parts()),
            snr_db: measure.noise.snr_db(),
            clipped_operands: measure.clipped_operands,
        });
        let useful_macs =
            products.iter().map(|it| it.map_or(0, |index| first.layers[index].useful_macs));
        let useful_macs = self.plan.jobs.iter().map(|job| &job.job().layer).zip(useful_macs);
        let calibration = self.options.calibration.clone();
        Ok(NetworkRun {
            layers: layers.collect(),
            outputs,
            accuracy,
            coverage: Coverage {
                host_steps: staging.lowered.host_steps(),
                ..Coverage::new(useful_macs, first.on_host.clone())
            },
            is_quantised: network.is_quantised,
            is_exact: self.is_exact(),
            samples: samples.count(),
            turns: samples.turns(),
            cycles,
            headroom: calibration.as_ref().map_or(self.options.headroom, |it| it.headroom),
            calibration,
            first_turn,
        })
    }

    /// Gives an output that is too far from float its report. `blames` has one for each sample.
    fn explain_failure(
        &self,
        output: &mut OutputAccuracy,
        blames: &[Blame],
        measures: &[LayerMeasure],
    ) {
        let Some(least_db) = output.min_snr_db.filter(|_| output.failed_samples > 0) else {
            return;
        };
        let OutputAccuracy { name, worst_sample, worst_snr_db, failed_samples, .. } = &*output;
        let finding = match (&output.not_finite_since, output.snr_db) {
            (Some(node), _) if *worst_snr_db <= -Noise::MAX_DB => {
                format!("a NaN or an infinity that float lacks, first in {node}")
            }
            (None, None) if *worst_snr_db <= -Noise::MAX_DB => "another shape than in float".into(),
            _ => format!("{worst_snr_db:.1} dB against float, and needs {least_db}"),
        };
        let blame = blames[*worst_sample];
        let layer = &self.plan.jobs[blame.layer].job().layer.name;
        let circumstances = Circumstances {
            shares_scales: self.options.calibration.is_some(),
            has_fused_layers: self.plan.staging.has_fused_layers(),
            has_batches: self.turns.samples.batch() > 1,
            lacks_exact_sums: self.turns.network.is_quantised && !self.is_exact(),
            sum_bits: self.room.sum_bits,
            has_other_arithmetic: measures.iter().any(|it| it.outcome.deviation.is_some()),
        };
        output.report = Some(format!(
            "output {name} is lost in {failed_samples} of {} samples: sample {worst_sample} has \
             {finding}\n  {}",
            blames.len(),
            blame.explain(layer, least_db, circumstances)
        ));
        output.error_grew_in = Some(layer.clone());
    }

    fn is_exact(&self) -> bool {
        self.plan.staging.exact_layers().count() == self.cuts.len()
    }

    fn labels_of(&self, output: usize) -> Option<&Array> {
        self.labels.as_ref().filter(|_| output == 0)
    }

    fn about_output(&self, index: usize, cause: String) -> Error {
        let network = self.turns.network;
        network.error(format!("output {:?}: {cause}", network.outputs[index].name))
    }

    /// The fused layers take their scales from this turn in float, unless they have `shared` ones.
    fn turn(
        &self,
        turn: usize,
        float: &Reference,
        shared: Option<&StageScales>,
        runner: &Runner,
    ) -> Result<Turn, Stop> {
        let Turns { network, samples, threads, .. } = self.turns;
        let (staging, room) = (&self.plan.staging, self.room);
        let (mut layers, mut float_results) = (Vec::new(), HashMap::new());
        if staging.has_fused_layers() {
            (layers, float_results) =
                self.turns.study((turn, None), &self.cuts, staging, |_, tensors, peaks| {
                    Scales::for_later_inputs(tensors, &peaks, room)
                })?;
        }
        let scales = match shared {
            Some(shared) => shared,
            None => {
                let peaks = StagePeaks::of(staging, &float_results);
                &StageScales::new(staging, &Vec::from_iter(&layers), &peaks, room)?
            }
        };
        let mut engine = Accelerated::new(Setting {
            jobs: &self.plan.jobs,
            cuts: &self.cuts,
            calibration: self.options.calibration.as_ref(),
            room,
            threads: self.options.threads / threads,
            runner,
            staging,
            scales,
            float: &float.layers,
            float_results: &float_results,
        });
        let found = match network.run(samples.turn(turn)?, &mut engine) {
            Err(Error::CheckFailed) => return Err(Stop::CheckFailed(engine.measures)),
            found => found?,
        };
        let Accelerated { measures, integers, .. } = engine;
        let wanted = match integers.is_empty() {
            true => &float.outputs,
            false => &network.run(samples.turn(turn)?, &mut BreakingTies::new(&integers))?,
        };
        if measures.len() != self.plan.jobs.len() {
            return Err(network.error(DEPENDS_ON_DATA.to_owned()).into());
        }
        let least_db = self.options.least_db.unwrap_or_default();
        let blame = |sample| Blame::of(&measures, sample, samples.batch(), least_db);
        let blames = (0..samples.real_in(turn)).map(blame).collect();
        let outputs = self.outputs.iter().enumerate().map(|(index, output)| {
            let both = [&wanted[index], &found[index]];
            let part = output.part(both, samples, turn, self.labels_of(index));
            part.map_err(|cause| self.about_output(index, cause))
        });
        let outputs = outputs.collect::<Result<_, _>>()?;
        let whole_outputs = found.into_iter().map(|output| output.tensor).collect();
        Ok(Turn { measures, blames, outputs, whole_outputs })
    }
}

/// How many turns have room to run at a time, each with the largest of `jobs`.
fn threads_within_memory(turns: &Turns, jobs: &[PreparedJob]) -> Result<usize, Error> {
    let Reference { outputs, layers, largest_tensor, .. } = &turns.first;
    let float_bytes = |elements: usize| (elements * size_of::<f32>()) as u64;
    let output_bytes = float_bytes(outputs.iter().map(|it| it.tensor.len()).sum());
    let count = turns.samples.turns();
    let of_one_turn = *largest_tensor as u64 * WORKING_BYTES
        + float_bytes(layers.iter().map(|layer| layer.outputs.len()).sum())
        + jobs.iter().map(PreparedJob::host_bytes).max().unwrap_or(0)
        + 2 * output_bytes * WAVE.min(count) as u64;
    let of_all_turns = COPIES_OF_OUTPUTS * output_bytes * count as u64;
    let threads = times_within_memory(turns.threads, of_one_turn, of_all_turns);
    threads.map_err(|cause| turns.network.error(format!("with these samples it is {cause}")))
}
