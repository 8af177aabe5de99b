//! One output of every turn, as one array.

use pebblesim_workload::Array;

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

#[derive(Debug, Clone)]
pub struct Joined {
    seam: Seam,
    element: Element,
    /// Empty until the first push.
    shape: Vec<usize>,
    /// Each turn's bytes in turn, and how many it had.
    bytes: Vec<u8>,
    lengths: Vec<usize>,
}

impl Joined {
    /// `example` is what the output `port` gave for one turn of `batch` out of `count` samples.
    pub fn new(port: &Port, example: &Tensor, batch: usize, count: usize) -> Self {
        let (axis, shape) = (port.batch_axis(), example.shape());
        let seam = match port.batch() {
            _ if shape.get(axis) == Some(&batch) => Seam::Batch(axis),
            _ if count == batch => Seam::None,
            Some(Size::Dynamic(_)) if !shape.is_empty() => Seam::List,
            _ => shape.iter().position(|&size| size == batch).map_or(Seam::Stack, Seam::Batch),
        };
        let element = example.element();
        Self { seam, element, shape: Vec::new(), bytes: Vec::new(), lengths: Vec::new() }
    }

    /// Whether each sample's part follows the last one's.
    pub fn is_by_sample(&self) -> bool {
        !matches!(self.seam, Seam::Batch(1..) | Seam::List)
    }

    /// The axis that is known to hold the samples.
    pub fn sample_axis(&self) -> Option<usize> {
        if let Seam::Batch(axis) = self.seam { Some(axis) } else { None }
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
        self.sample_axis().unwrap_or(0)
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
