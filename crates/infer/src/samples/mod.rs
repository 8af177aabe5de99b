//! A user's arrays as the inputs of one turn after another.

mod check;
mod join;
mod spread;

use pebblesim_job::Noise;
use pebblesim_workload::Array;

use crate::float::Float;
use crate::network::Size;
use crate::operators::{Origin, Value};
use crate::tensor::{Element, Tensor};
use crate::{Error, Network};
pub(crate) use check::by_port;
use join::Dealing;
pub(crate) use join::Joined;
pub(crate) use spread::Spread;

/// A dynamic size with one of these in its name is part of one sample.
const NO_BATCH: [&str; 7] = ["seq", "len", "token", "time", "frame", "height", "width"];
/// Two float passes that differ only in their order of summation agree far better than this.
const SAME_DB: f64 = 80.0;
/// The same where a batch shares its scales, which changes only how each sample is rounded.
const SAME_BUT_FOR_SCALES_DB: f64 = 15.0;

/// The trial for mixing takes as many entries as have about this many values, within these bounds. So
/// the rows of a sequence get a long one, and pictures a short one.
const TRIED_VALUES: usize = 1 << 13;
const TRIED_ENTRIES: [usize; 2] = [3, 64];

/// What the entries of a dynamic axis give when they run together.
#[derive(PartialEq)]
enum Together {
    AsApart,
    Differently,
    /// Some exports declare a dynamic batch, and work only at 1.
    Nothing,
}

#[derive(Debug)]
struct Input {
    array: Array,
    element: Element,
    /// The axis that turns divide. With none, every turn gets the whole array.
    axis: Option<usize>,
}

/// The inputs of a network, checked against it and divided into turns of one batch each.
#[derive(Debug)]
pub struct Samples {
    inputs: Vec<Input>,
    count: usize,
    batch: usize,
    could_run_whole: bool,
    warnings: Vec<String>,
}

impl Samples {
    /// `arrays` go to the inputs by name, and a single one to a single input whatever its name.
    /// `batch` is the samples in a turn where the model leaves that open, and is 1 by default.
    pub fn new(
        network: &Network,
        arrays: Vec<(String, Array)>,
        batch: Option<usize>,
    ) -> Result<Self, Error> {
        let inputs = check::assign(&network.inputs, arrays)?.into_iter();
        let inputs = inputs.map(|(array, element)| Input { array, element, axis: None }).collect();
        let mut samples =
            Self { inputs, count: 1, batch: 1, could_run_whole: false, warnings: Vec::new() };
        samples.divide(network, batch.map(|batch| batch.max(1)))?;
        if !samples.count.is_multiple_of(samples.batch) {
            let (count, batch) = (samples.count, samples.batch);
            samples.warnings.push(format!(
                "{count} samples do not fill turns of {batch}, so the last turn repeats a sample"
            ));
        }
        Ok(samples)
    }

    /// The samples in all.
    pub(crate) fn count(&self) -> usize {
        self.count
    }

    /// The passes through the network that they take.
    pub fn turns(&self) -> usize {
        self.count.div_ceil(self.batch)
    }

    /// What was assumed, for the user to see.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn divide(&mut self, network: &Network, wanted: Option<usize>) -> Result<(), Error> {
        let ports = &network.inputs;
        let given = |index: usize| {
            self.inputs[index].array.shape().get(ports[index].batch_axis()).map(|&n| n as usize)
        };
        let batches: Vec<_> = (0..ports.len()).map(|at| ports[at].batch().zip(given(at))).collect();
        let is_overfull = |size: &Size, given| matches!(size, Size::Fixed(own) if *own != given);
        let first = |test: &dyn Fn(&Size, usize) -> bool| {
            batches.iter().flatten().find(|(size, given)| *given > 0 && test(size, *given)).copied()
        };
        // The elements of a vector of a fixed length are no samples.
        let are_vectors = self.inputs.iter().all(|input| input.array.shape().len() < 2);
        let leader = first(&is_overfull)
            .or_else(|| first(&|size, _| size.mentions(&["batch"])))
            .or_else(|| {
                first(&|size, _| matches!(size, Size::Dynamic(_)) && !size.mentions(&NO_BATCH))
            })
            .or_else(|| first(&|size, _| matches!(size, Size::Fixed(_)) && !are_vectors));
        let Some((lead, count)) = leader else { return Ok(()) };
        self.count = count;
        self.batch = match *lead {
            Size::Fixed(own) if wanted.is_some_and(|wanted| wanted != own) => {
                let cause = format!("its batch is fixed at {own}; leave out --batch");
                return Err(network.error(cause));
            }
            Size::Fixed(own) => own,
            Size::Dynamic(_) => wanted.unwrap_or(1).min(count),
        };

        for ((input, port), batch) in self.inputs.iter_mut().zip(ports).zip(&batches) {
            let Some((size, given)) = *batch else { continue };
            let follows = given == count
                && match size {
                    Size::Fixed(own) => *own == self.batch,
                    Size::Dynamic(_) => !size.mentions(&NO_BATCH),
                };
            if !follows && is_overfull(size, given) {
                return Err(Error::Input(format!(
                    "input {:?} has {given} samples for a batch of {size}, and another has {count} \
                     for a batch of {lead}",
                    port.name
                )));
            }
            input.axis = follows.then(|| port.batch_axis());
        }
        if self.count == self.batch || matches!(lead, Size::Fixed(_)) {
            return Ok(());
        }
        let together = self.try_together(network);
        self.could_run_whole = together == Together::AsApart;
        if together == Together::Differently {
            let doubt = format!("the model mixes the {count} entries of its dynamic axis ({lead})");
            if wanted.is_some() {
                return Err(network.error(format!("{doubt}; leave out --batch")));
            }
            self.warnings.push(format!("{doubt}, so they run as one turn"));
            self.inputs.iter_mut().for_each(|input| input.axis = None);
            self.batch = count;
        }
        Ok(())
    }

    /// Runs some evenly spread samples together, and each alone.
    fn try_together(&self, network: &Network) -> Together {
        let outputs = |picks: &[usize]| {
            let outputs = network.run(self.pick(picks).ok()?, &mut Float::new(1)).ok()?;
            Some(outputs.into_iter().map(|output| output.tensor).collect::<Vec<_>>())
        };
        let cut = self.inputs.iter().filter(|input| input.axis.is_some());
        let values = cut.map(|input| input.array.values().len()).sum::<usize>() / self.count;
        let [fewest, most] = TRIED_ENTRIES;
        let count = (TRIED_VALUES / values.max(1)).clamp(fewest, most).min(self.count);
        let picks = Vec::from_iter((0..count).map(|at| at * (self.count - 1) / (count - 1)));

        let apart: Option<Vec<_>> = picks.iter().map(|&pick| outputs(&[pick])).collect();
        let Some(apart) = apart else { return Together::Differently };
        let Some(together) = outputs(&picks) else {
            // An input that was cut may only happen to be as long as the samples are many.
            let runs_whole =
                count < self.count && outputs(&Vec::from_iter(0..self.count)).is_some();
            return if runs_whole { Together::Differently } else { Together::Nothing };
        };
        let least_db = if network.scales_by_batch { SAME_BUT_FOR_SCALES_DB } else { SAME_DB };
        let dealing = Dealing { batch: 1, count, could_run_whole: true };
        let agrees = |at: usize| {
            let mut joined = Joined::new(&network.outputs[at], &apart[0][at], dealing, &[]);
            apart.iter().try_for_each(|outputs| joined.push(&outputs[at])).ok()?;
            let joined = Tensor::of_array(&joined.finish().ok()?).ok()?;
            let ratio = Noise::between(&together[at].singles(), &joined.singles()).snr_db();
            Some(joined.shape() == together[at].shape() && ratio > least_db)
        };
        match (0..together.len()).all(|at| agrees(at) == Some(true)) {
            true => Together::AsApart,
            false => Together::Differently,
        }
    }

    pub(crate) fn dealing(&self) -> Dealing {
        Dealing { batch: self.batch, count: self.count, could_run_whole: self.could_run_whole }
    }

    /// For each output, the lengths of the runs in which the samples of a batch may take turns. Sizes
    /// can match by chance, so a batch of copies shows it. There are none where that shows nothing.
    pub(crate) fn runs_in_outputs(&self, network: &Network, threads: usize) -> Vec<Vec<usize>> {
        let copies = (self.batch > 1).then(|| self.pick(&vec![0; self.batch]).ok()).flatten();
        match copies.and_then(|copies| network.run(copies, &mut Float::new(threads)).ok()) {
            Some(outputs) => {
                let runs = |it: &Value| spread::repeating_runs(&it.tensor, self.batch, SAME_DB);
                outputs.iter().map(runs).collect()
            }
            None => vec![Vec::new(); network.outputs.len()],
        }
    }

    pub(crate) fn batch(&self) -> usize {
        self.batch
    }

    /// How many samples a turn has, without the repeats that fill the last one.
    pub(crate) fn real_in(&self, turn: usize) -> usize {
        self.batch.min(self.count - turn * self.batch)
    }

    pub(crate) fn turn(&self, turn: usize) -> Result<Vec<Value>, Error> {
        let picks = (turn * self.batch..).take(self.batch).map(|pick| pick.min(self.count - 1));
        Ok(self.pick(&picks.collect::<Vec<_>>())?)
    }

    fn pick(&self, picks: &[usize]) -> Result<Vec<Value>, String> {
        self.inputs.iter().map(|input| input.pick(picks)).collect()
    }
}

impl Input {
    fn pick(&self, picks: &[usize]) -> Result<Value, String> {
        let tensor = match self.axis {
            None => Tensor::of_array(&self.array)?,
            Some(axis) => {
                let given = Element::of_numpy(&self.array.element_type())?;
                let mut shape: Vec<_> = self.array.shape().iter().map(|&it| it as usize).collect();
                let count = std::mem::replace(&mut shape[axis], picks.len());
                let run = given.bytes() * shape[axis + 1..].iter().product::<usize>();
                let mut bytes = Vec::new();
                for block in self.array.bytes().chunks((count * run).max(1)) {
                    picks.iter().for_each(|pick| bytes.extend(&block[pick * run..][..run]));
                }
                Tensor::of_bytes(given, &shape, &bytes)?
            }
        };
        Ok(Value::new(tensor.cast(self.element)?, Origin::Activation))
    }
}
