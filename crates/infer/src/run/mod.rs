//! A network's turns: in float to find the scales, and then on the accelerator beside float.

mod accelerated;
mod outputs;

use std::collections::HashMap;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use accelerated::{Accelerated, DEPENDS_ON_DATA, LayerMeasure, Runner, ScaledLayer, same_shape};
use outputs::{Output, Part};
use pebblesim_host::network::NetworkExport;
use pebblesim_job::{
    Job, Outcome, PreparedJob, RunError, Watch, run_longest_first, threads_within_memory,
};
use pebblesim_spec::{Counter, Layer};
use pebblesim_workload::{Array, Coverage, NotRun, name_layers};

use crate::accuracy::class_axis;
use crate::calibration::{FRAC_BITS, Scales};
use crate::float::{Float, FloatLayer};
use crate::operators::Value;
use crate::samples::Joined;
use crate::tensor::Tensor;
use crate::{Calibration, Error, Expected, Network, OutputAccuracy, Samples, soc};

/// Turns finish in waves of this many for each thread, which bounds the results that wait.
const WAVE: usize = 16;

/// One turn in float.
struct Reference {
    outputs: Vec<Value>,
    layers: Vec<FloatLayer>,
    on_host: Vec<NotRun>,
}

/// A network and its samples, with every layer planned and within the hardware's limits.
pub struct Inference<'a> {
    network: &'a Network,
    samples: &'a Samples,
    labels: Option<Array>,
    expected: Option<Expected>,
    threads: usize,
    first: Reference,
    jobs: Vec<PreparedJob>,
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
    /// Whether the model works on integers, whose exact sums the accelerator's 16 bits stood in for.
    pub is_quantised: bool,
    pub samples: usize,
    /// The passes that they took.
    pub turns: usize,
    pub cycles: u64,
    /// The outputs of the first turn, with any samples that only fill its batch.
    first_turn: Option<Vec<Tensor>>,
}

impl NetworkRun {
    /// The bytes of each output in the first turn. A failed check leaves none.
    pub fn first_turn_bytes(&self) -> Option<Vec<Vec<u8>>> {
        Some(self.first_turn.as_ref()?.iter().map(Tensor::to_bytes).collect())
    }
}

/// One turn on the accelerator, in which every check held.
struct Turn {
    measures: Vec<LayerMeasure>,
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
    /// Runs the first turn in float, which finds the layers and most faults of a model. `job` gives
    /// each layer its hardware. Up to `threads` turns will run at a time.
    pub fn new(
        network: &'a Network,
        samples: &'a Samples,
        threads: usize,
        job: impl Fn(Layer) -> Job + Sync,
    ) -> Result<Self, Error> {
        let mut first = reference(network, samples, 0, threads)?;
        let mut layers: Vec<Layer> = first.layers.iter().map(|float| float.layer.clone()).collect();
        if layers.is_empty() {
            return Err(network.error("it has no convolution or matrix product to run".to_owned()));
        }
        hold_to_shape_rules(&layers, network.layers_by_shape_rules(&samples.turn(0)?))
            .map_err(|cause| network.error(cause))?;
        name_layers(&mut layers);
        let prepare = |layer: &Layer| {
            let mut job = job(layer.clone());
            job.frac_bits = FRAC_BITS;
            job.prepare().map_err(|cause| Error::Layer { layer: layer.name.clone(), cause })
        };
        let jobs = run_longest_first(&layers, threads, Layer::macs, prepare);
        let jobs = jobs.into_iter().collect::<Result<Vec<_>, _>>()?;
        first.layers.iter_mut().zip(layers).for_each(|(float, layer)| float.layer = layer);

        let (batch, last) = (samples.batch(), samples.real_in(samples.turns() - 1));
        let mut outputs = Vec::new();
        for (port, Value { tensor: example, .. }) in network.outputs.iter().zip(&first.outputs) {
            let join = Joined::new(port, example, batch, samples.count());
            let trial = join.part(example, last, batch).and_then(|part| join.clone().push(&part));
            trial.map_err(|cause| network.error(format!("output {:?}: {cause}", port.name)))?;
            outputs.push(Output::new(join));
        }
        // Every thread can be in the largest layer at once.
        let copies =
            jobs.iter().flat_map(|job| std::iter::repeat_n(job, threads.min(samples.turns())));
        let threads = threads_within_memory(threads, copies);
        Ok(Self { network, samples, labels: None, expected: None, threads, first, jobs, outputs })
    }

    /// Gives the right class of each sample, or of each position, of the first output.
    pub fn set_labels(&mut self, labels: Array) -> Result<(), Error> {
        let (example, name) = (&self.first.outputs[0].tensor, &self.network.outputs[0].name);
        let join = &self.outputs[0].found;
        let example = join.part(example, 1, 1)?;
        let axis = if join.is_by_sample() { class_axis(&example) } else { None };
        let (classes, _) =
            axis.ok_or_else(|| format!("output {name:?} has no classes to label"))?;
        let wanted = example.len() / classes * self.samples.count() / self.samples.batch();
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
        &self.jobs
    }

    /// How far [`Self::run`] moves [`Watch::done`].
    pub fn work(&self) -> u64 {
        let turn = self.jobs.iter().map(PreparedJob::work).fold(0, u64::saturating_add);
        turn.saturating_mul(self.samples.turns() as u64)
    }

    /// Takes scales from all samples, with room for inputs and sums that are `headroom` times their
    /// peak. It calls `turn_done` after each turn.
    pub fn find_scales(
        &self,
        headroom: f64,
        watch: &Watch,
        turn_done: impl Fn() + Sync,
    ) -> Result<Calibration, Error> {
        let layers = &self.first.layers;
        let mut peaks: Vec<_> = layers.iter().map(|layer| layer.peaks.clone()).collect();
        let measure = |_, float: &Reference| {
            turn_done();
            Ok(float.layers.iter().map(|layer| layer.peaks.clone()).collect::<Vec<_>>())
        };
        self.each_turn::<_, Error>(watch, measure, |found| {
            peaks.iter_mut().zip(&found).for_each(|(peaks, found)| peaks.include(found));
            Ok(())
        })?;
        let scales =
            layers.iter().zip(&peaks).map(|(layer, peaks)| Scales::new(layer, peaks, headroom));
        Ok(Calibration::new(self.samples.count(), headroom, scales.collect()))
    }

    /// Refuses scales that were made for other layers or other weights.
    pub fn check(&self, calibration: &Calibration) -> Result<(), Error> {
        Ok(calibration.check(&self.first.layers)?)
    }

    /// The network as the C runner takes it, with the first turn as its sample. It refuses a node
    /// that the runner cannot compute.
    pub fn for_soc(&self, calibration: &Calibration) -> Result<NetworkExport, Error> {
        self.check(calibration)?;
        let layers = Vec::from_iter(self.jobs.iter().zip(&calibration.layers));
        let schedule = soc::schedule(self.network, self.samples.turn(0)?, &layers, self.threads)?;
        NetworkExport::new(schedule).map_err(|cause| self.network.error(cause))
    }

    /// Runs every turn, with each layer through `runner`, up to the first check that fails.
    pub fn run(
        &self,
        calibration: &Calibration,
        watch: &Watch,
        runner: impl Fn(&PreparedJob) -> Result<Outcome, RunError> + Sync,
    ) -> Result<NetworkRun, Error> {
        self.check(calibration)?;
        let scaled = |(job, scales)| ScaledLayer { job, scales, constant_weights: OnceLock::new() };
        let layers: Vec<_> = self.jobs.iter().zip(&calibration.layers).map(scaled).collect();
        let mut joined = self.outputs.clone();
        let mut measures = Vec::<LayerMeasure>::new();
        let mut cycles = 0;
        let mut first_turn = None;
        let run_turn = |index, float: &Reference| self.turn(index, float, &layers, &runner);
        let ending = self.each_turn(watch, run_turn, |turn| {
            first_turn.get_or_insert(turn.whole_outputs);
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
                    let name = &self.network.outputs[index].name;
                    let expected = self.expected.as_ref().map(|expected| (expected, index));
                    let (array, own) =
                        output.finish(name, self.labels_of(index).is_some(), expected)?;
                    outputs.push((name.clone(), array));
                    accuracy.push(own);
                }
            }
        }
        let layers = self.jobs.iter().zip(measures).map(|(job, measure)| InferredLayer {
            job: job.clone(),
            outcome: measure.outcome,
            snr_db: measure.noise.snr_db(),
            clipped_operands: measure.clipped_operands,
        });
        Ok(NetworkRun {
            layers: layers.collect(),
            outputs,
            accuracy,
            coverage: self.coverage(),
            is_quantised: self.network.is_quantised,
            samples: self.samples.count(),
            turns: self.samples.turns(),
            cycles,
            first_turn,
        })
    }

    fn coverage(&self) -> Coverage {
        let layers = self.first.layers.iter().map(|float| (&float.layer, float.useful_macs));
        Coverage::new(layers, self.first.on_host.clone())
    }

    fn labels_of(&self, output: usize) -> Option<&Array> {
        self.labels.as_ref().filter(|_| output == 0)
    }

    fn about_output(&self, index: usize, cause: String) -> Error {
        self.network.error(format!("output {:?}: {cause}", self.network.outputs[index].name))
    }

    fn turn(
        &self,
        turn: usize,
        float: &Reference,
        layers: &[ScaledLayer],
        runner: &Runner,
    ) -> Result<Turn, Stop> {
        let mut engine = Accelerated { layers, runner, float: &float.layers, measures: Vec::new() };
        let found = match self.network.run(self.samples.turn(turn)?, &mut engine) {
            Err(Error::CheckFailed) => return Err(Stop::CheckFailed(engine.measures)),
            found => found?,
        };
        if engine.measures.len() != layers.len() {
            return Err(self.network.error(DEPENDS_ON_DATA.to_owned()).into());
        }
        let outputs = self.outputs.iter().enumerate().map(|(index, output)| {
            let both = [&float.outputs[index], &found[index]];
            let part = output.part(both, self.samples, turn, self.labels_of(index));
            part.map_err(|cause| self.about_output(index, cause))
        });
        let outputs = outputs.collect::<Result<_, _>>()?;
        let whole_outputs = found.into_iter().map(|output| output.tensor).collect();
        Ok(Turn { measures: engine.measures, outputs, whole_outputs })
    }

    /// Does `work` on every turn and its float pass, in parallel. `collect` gets the results in
    /// order, so that no sum depends on the number of threads. No turn starts after an error.
    fn each_turn<T: Send, E: From<Error> + Send>(
        &self,
        watch: &Watch,
        work: impl Fn(usize, &Reference) -> Result<T, E> + Sync,
        mut collect: impl FnMut(T) -> Result<(), E>,
    ) -> Result<(), E> {
        let run = |turn: usize| match turn {
            _ if watch.is_cancelled() => Err(Error::Interrupted.into()),
            0 => work(turn, &self.first),
            _ => work(turn, &self.later_reference(turn)?),
        };
        let has_error = AtomicBool::new(false);
        let run_or_skip = |&turn: &usize| {
            let is_wanted = !has_error.load(Ordering::Relaxed);
            is_wanted.then(|| run(turn).inspect_err(|_| has_error.store(true, Ordering::Relaxed)))
        };
        let turns: Vec<usize> = (0..self.samples.turns()).collect();
        for wave in turns.chunks(WAVE * self.threads) {
            let results = run_longest_first(wave, self.threads, |_| 0, run_or_skip);
            results.into_iter().flatten().try_for_each(|result| collect(result?))?;
        }
        Ok(())
    }

    /// A turn in float, which must have the layers of the first.
    fn later_reference(&self, turn: usize) -> Result<Reference, Error> {
        let float = reference(self.network, self.samples, turn, 1)?;
        let mut pairs = float.layers.iter().zip(&self.first.layers);
        let is_alike = float.layers.len() == self.first.layers.len()
            && pairs.all(|(a, b)| same_shape(&a.layer, &b.layer) && a.checksum == b.checksum);
        if is_alike { Ok(float) } else { Err(self.network.error(DEPENDS_ON_DATA.to_owned())) }
    }
}

fn reference(
    network: &Network,
    samples: &Samples,
    turn: usize,
    threads: usize,
) -> Result<Reference, Error> {
    let mut float = Float::new(threads);
    let in_turn = |error: Error| match samples.turns() {
        1 => error,
        _ => error.at(format!("from sample {}", turn * samples.batch())),
    };
    let outputs = network.run(samples.turn(turn)?, &mut float).map_err(in_turn)?;
    Ok(Reference { outputs, layers: float.layers, on_host: float.on_host })
}

/// A run and `plan`'s shape rules find a layer's size in two ways, so each checks the other. The
/// rules leave out a layer whose size depends on the data.
fn hold_to_shape_rules(run: &[Layer], by_rules: Vec<Layer>) -> Result<(), String> {
    let mut namesakes = HashMap::<&str, Vec<&Layer>>::new();
    for layer in run {
        namesakes.entry(&layer.name).or_default().push(layer);
    }
    for planned in by_rules {
        if let Some(found) = namesakes.get(planned.name.as_str())
            && !found.contains(&&planned)
        {
            let [found, by_rules] =
                [found[0], &planned].map(|it| (it.input_shape(), it.weight_shape()));
            return Err(format!(
                "layer {:?} has the input and weights {found:?} in a run, and {by_rules:?} by the \
                 shape rules of `plan`; one of the two is wrong, which is a fault of pebblesim",
                planned.name
            ));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_layer_that_both_ways_know_must_agree() {
        let run = [Layer::gemm("a", 2, 3, 4), Layer::gemm("b", 1, 1, 1)];
        assert_eq!(
            hold_to_shape_rules(&run, vec![run[0].clone(), Layer::gemm("c", 9, 9, 9)]),
            Ok(())
        );
        let error = hold_to_shape_rules(&run, vec![Layer::gemm("a", 3, 2, 4)]).unwrap_err();
        assert!(error.starts_with("layer \"a\" has"), "{error}");
    }
}
