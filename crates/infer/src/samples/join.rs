//! One output of every turn, as one array.

use pebblesim_workload::Array;

use super::Spread;
use crate::network::{Port, Size};
use crate::tensor::{Element, Tensor};

const CHANGES: &str = "its shape changes from turn to turn, so give one batch at a time";

#[derive(Debug, Clone, Copy, PartialEq)]
enum Seam {
    /// This axis holds the batch.
    Batch(usize),
    /// The first axis is a list of any length.
    List,
    /// No axis holds the batch, so the turns get a new first one.
    Stack,
    /// There is one turn.
    None,
}

/// How the samples are dealt out.
#[derive(Debug, Clone, Copy)]
pub struct Dealing {
    /// The samples of a turn, and of all.
    pub batch: usize,
    pub count: usize,
    /// Whether the model can take them all at once, so that no output gets a new axis.
    pub could_run_whole: bool,
}

#[derive(Debug, Clone)]
pub struct Joined {
    seam: Seam,
    spread: Spread,
    element: Element,
    /// Empty until the first push.
    shape: Vec<usize>,
    /// Each turn's bytes in turn, and how many it had.
    bytes: Vec<u8>,
    lengths: Vec<usize>,
}

impl Joined {
    /// `example` is what the output `port` gave for one turn. The samples of a batch may take turns in
    /// any of `runs`. With none, only its sizes tell.
    pub fn new(port: &Port, example: &Tensor, dealing: Dealing, runs: &[usize]) -> Self {
        let Dealing { batch, count, could_run_whole } = dealing;
        let shape = example.shape();
        let holds_batch = |&axis: &usize| {
            shape.get(axis) == Some(&batch)
                && (runs.is_empty() || runs.contains(&shape[axis + 1..].iter().product()))
        };
        let other_axis = (0..shape.len()).find(holds_batch);
        let seam = match (port.batch(), other_axis) {
            _ if holds_batch(&port.batch_axis()) => Seam::Batch(port.batch_axis()),
            (_, Some(axis)) if !runs.is_empty() => Seam::Batch(axis),
            _ if count == batch => Seam::None,
            (Some(Size::Dynamic(_)), _) if !shape.is_empty() => Seam::List,
            (_, None) if could_run_whole && !shape.is_empty() => Seam::List,
            _ => other_axis.map_or(Seam::Stack, Seam::Batch),
        };
        let spread = match (seam, runs.first()) {
            (Seam::Batch(axis), _) => Spread::Axis(axis),
            (_, Some(&run)) => Spread::Runs { batch, run },
            (_, None) => Spread::Unknown,
        };
        let element = example.element();
        Self { seam, spread, element, shape: Vec::new(), bytes: Vec::new(), lengths: Vec::new() }
    }

    /// Whether each sample's part follows the last one's.
    pub fn is_by_sample(&self) -> bool {
        !matches!(self.seam, Seam::Batch(1..) | Seam::List)
    }

    pub fn spread(&self) -> Spread {
        self.spread
    }

    /// A turn's output as it goes into the whole, less the part of any repeated samples.
    pub fn part(&self, output: &Tensor, real: usize, batch: usize) -> Result<Tensor, String> {
        match self.seam {
            Seam::Batch(axis) if real < batch => match output.shape().get(axis) {
                Some(&size) if size == batch => output.slice(axis, 0..real),
                _ => Err(CHANGES.into()),
            },
            _ if real < batch => {
                Err(format!("it has no batch axis, so give a multiple of {batch} samples"))
            }
            Seam::Stack => output.reshape(&[&[1], output.shape()].concat()),
            _ => Ok(output.clone()),
        }
    }

    fn axis(&self) -> usize {
        if let Seam::Batch(axis) = self.seam { axis } else { 0 }
    }

    pub fn push(&mut self, part: &Tensor) -> Result<(), String> {
        let (axis, shape) = (self.axis(), part.shape());
        let agrees = |at: usize| at == axis || shape[at] == self.shape[at];
        if self.lengths.is_empty() {
            self.shape = shape.into();
        } else if shape.len() == self.shape.len()
            && shape.len() > axis
            && (0..shape.len()).all(agrees)
        {
            self.shape[axis] += shape[axis];
        } else {
            return Err(CHANGES.into());
        }
        let bytes = part.to_bytes();
        self.lengths.push(bytes.len());
        self.bytes.extend(bytes);
        Ok(())
    }

    pub fn finish(self) -> Result<Array, String> {
        let outer: usize = self.shape.iter().take(self.axis()).product();
        let mut bytes = self.bytes;
        if outer > 1 {
            let mut interleaved = Vec::with_capacity(bytes.len());
            for index in 0..outer {
                let mut start = 0;
                for length in &self.lengths {
                    interleaved.extend(&bytes[start + index * length / outer..][..length / outer]);
                    start += length;
                }
            }
            bytes = interleaved;
        }
        let shape = self.shape.iter().map(|&size| size as u64).collect();
        Array::new(self.element.numpy_code(), shape, bytes).map_err(|error| error.to_string())
    }
}
