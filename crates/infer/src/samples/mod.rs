//! A user's arrays as the inputs of one turn after another.

mod check;
mod join;
mod spread;
mod trials;

use pebblesim_workload::Array;

use crate::network::Size;
use crate::operators::{Origin, Value};
use crate::tensor::{Element, Tensor};
use crate::{Error, Network};
pub(crate) use check::by_port;
use join::Dealing;
pub(crate) use join::Joined;
pub(crate) use spread::Spread;
use trials::Together;

/// A dynamic size with one of these in its name is part of one sample.
const NO_BATCH: [&str; 7] = ["seq", "len", "token", "time", "frame", "height", "width"];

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

    pub(crate) fn dealing(&self) -> Dealing {
        Dealing { batch: self.batch, count: self.count, could_run_whole: self.could_run_whole }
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
