//! Moves the elements of tensors, whatever their type.

use std::ops::Range;

use super::{Data, Tensor, count};
use crate::Fallible;

/// A copy works through at least this many elements from each starting place.
const RUN: usize = 64;

/// One of `size` places, counted from the end if `index` is negative.
pub fn place_among(size: usize, index: i64) -> Fallible<usize> {
    let place = if index < 0 { index + size as i64 } else { index };
    let place = usize::try_from(place).ok().filter(|&place| place < size);
    place.ok_or_else(|| format!("the index {index} lies outside an axis of size {size}"))
}

pub fn axis_among(rank: usize, axis: i64) -> Fallible<usize> {
    place_among(rank, axis).map_err(|_| format!("there is no axis {axis} among {rank}"))
}

/// The distance between neighbours along each axis.
pub fn strides(shape: &[usize]) -> Vec<usize> {
    (0..shape.len()).map(|axis| shape[axis + 1..].iter().product()).collect()
}

/// The position that is number `index` in C order.
pub fn coordinates(index: usize, shape: &[usize]) -> Vec<usize> {
    strides(shape).into_iter().zip(shape).map(|(stride, size)| index / stride % size).collect()
}

/// For each position of `shape` in C order, the sum over its axes of `offset(axis, coordinate)`.
pub fn offsets(shape: &[usize], offset: impl Fn(usize, usize) -> usize) -> Vec<usize> {
    let mut sums = vec![0];
    for (axis, &size) in shape.iter().enumerate() {
        let along: Vec<usize> = (0..size).map(|at| offset(axis, at)).collect();
        sums = sums.iter().flat_map(|sum| along.iter().map(move |own| sum + own)).collect();
    }
    sums
}

/// The shape that two broadcast to, by NumPy's rules.
pub fn broadcast_shape(left: &[usize], right: &[usize]) -> Fallible<Vec<usize>> {
    let (mut shape, shorter) =
        if left.len() < right.len() { (right.to_vec(), left) } else { (left.to_vec(), right) };
    for (size, &other) in shape.iter_mut().rev().zip(shorter.iter().rev()) {
        if *size == 1 {
            *size = other;
        } else if other != 1 && other != *size {
            return Err(format!("the shapes {left:?} and {right:?} do not broadcast"));
        }
    }
    Ok(shape)
}

impl Data {
    /// The elements at `start + step`, for each of `starts` and then each of `steps`.
    fn pick(&self, starts: &[usize], steps: &[usize]) -> Self {
        fn pick<T: Clone>(values: &[T], starts: &[usize], steps: &[usize]) -> Vec<T> {
            let mut picked = Vec::with_capacity(starts.len() * steps.len());
            for start in starts {
                picked.extend(steps.iter().map(|step| values[start + step].clone()));
            }
            picked
        }
        match self {
            Self::Singles(values) => Self::Singles(pick(values, starts, steps)),
            Self::Doubles(values) => Self::Doubles(pick(values, starts, steps)),
            Self::Shorts(values) => Self::Shorts(pick(values, starts, steps)),
            Self::Longs(values) => Self::Longs(pick(values, starts, steps)),
            Self::Texts(values) => Self::Texts(pick(values, starts, steps)),
        }
    }

    fn extend(&mut self, other: &Self, range: Range<usize>) {
        match (self, other) {
            (Self::Singles(own), Self::Singles(other)) => own.extend(&other[range]),
            (Self::Doubles(own), Self::Doubles(other)) => own.extend(&other[range]),
            (Self::Shorts(own), Self::Shorts(other)) => own.extend(&other[range]),
            (Self::Longs(own), Self::Longs(other)) => own.extend(&other[range]),
            (Self::Texts(own), Self::Texts(other)) => own.extend_from_slice(&other[range]),
            _ => unreachable!("tensors of one type are stored alike"),
        }
    }
}

impl Tensor {
    pub fn axis(&self, axis: i64) -> Fallible<usize> {
        axis_among(self.rank(), axis)
    }

    /// Several axes, of which none may be named twice.
    pub fn axes(&self, axes: &[i64]) -> Fallible<Vec<usize>> {
        let found = axes.iter().map(|&axis| self.axis(axis)).collect::<Fallible<Vec<_>>>()?;
        if (0..found.len()).any(|at| found[..at].contains(&found[at])) {
            return Err(format!("the axes {axes:?} repeat"));
        }
        Ok(found)
    }

    pub fn reshape(&self, shape: &[usize]) -> Fallible<Self> {
        if count(shape)? != self.len() {
            return Err(format!("{:?} cannot be reshaped to {shape:?}", self.shape));
        }
        Ok(Self { shape: shape.into(), ..self.clone() })
    }

    /// The elements at these places of C order.
    pub fn pick(&self, shape: &[usize], places: &[usize]) -> Fallible<Self> {
        Self::new(self.element, shape, || self.data.pick(&[0], places))
    }

    /// The elements at the [`offsets`] of `shape`.
    pub fn arrange(
        &self,
        shape: &[usize],
        offset: impl Fn(usize, usize) -> usize,
    ) -> Fallible<Self> {
        if count(shape)? == 0 {
            return self.pick(shape, &[]);
        }
        let is_long = |&axis: &usize| shape[axis..].iter().product::<usize>() >= RUN;
        let split = (0..shape.len()).rfind(is_long).unwrap_or(0);
        let starts = offsets(&shape[..split], &offset);
        let steps = offsets(&shape[split..], |axis, at| offset(split + axis, at));
        Self::new(self.element, shape, || self.data.pick(&starts, &steps))
    }

    /// Gives `axis` the size `size`, with `source(place)` as the origin of each place.
    pub fn take(
        &self,
        axis: usize,
        size: usize,
        source: impl Fn(usize) -> usize,
    ) -> Fallible<Self> {
        let strides = strides(&self.shape);
        let mut shape = self.shape.clone();
        shape[axis] = size;
        self.arrange(&shape, |own, at| strides[own] * if own == axis { source(at) } else { at })
    }

    pub fn slice(&self, axis: usize, range: Range<usize>) -> Fallible<Self> {
        self.take(axis, range.len(), |at| range.start + at)
    }

    /// `order` names each axis once.
    pub fn transpose(&self, order: &[usize]) -> Fallible<Self> {
        if order.is_sorted() {
            return Ok(self.clone());
        }
        let strides = strides(&self.shape);
        let shape: Vec<usize> = order.iter().map(|&axis| self.shape[axis]).collect();
        self.arrange(&shape, |axis, at| strides[order[axis]] * at)
    }

    pub fn move_axis(&self, from: usize, to: usize) -> Fallible<Self> {
        let mut order: Vec<usize> = (0..self.rank()).filter(|&axis| axis != from).collect();
        order.insert(to, from);
        self.transpose(&order)
    }

    pub fn broadcast_to(&self, shape: &[usize]) -> Fallible<Self> {
        if self.shape == shape {
            return Ok(self.clone());
        }
        if broadcast_shape(&self.shape, shape)? != shape {
            return Err(format!("the shape {:?} does not broadcast to {shape:?}", self.shape));
        }
        let own = [&vec![1; shape.len() - self.rank()], &self.shape[..]].concat();
        let strides = strides(&own);
        self.arrange(shape, |axis, at| if own[axis] == 1 { 0 } else { strides[axis] * at })
    }

    pub fn broadcast([left, right]: [&Self; 2]) -> Fallible<[Self; 2]> {
        let shape = broadcast_shape(&left.shape, &right.shape)?;
        Ok([left.broadcast_to(&shape)?, right.broadcast_to(&shape)?])
    }

    /// A vector, or a single number, in the shape that broadcasts along `axis` of `whole`.
    pub fn along(&self, axis: i64, whole: &Self) -> Fallible<Self> {
        if self.len() == 1 {
            return self.reshape(&[]);
        }
        let axis = whole.axis(axis)?;
        if self.shape != [whole.shape[axis]] {
            let (own, whole) = (&self.shape, &whole.shape);
            return Err(format!("the shape {own:?} does not suit axis {axis} of {whole:?}"));
        }
        self.reshape(&[&self.shape[..], &vec![1; whole.rank() - axis - 1]].concat())
    }

    pub fn concat(parts: &[&Self], axis: i64) -> Fallible<Self> {
        let first = parts.first().ok_or("there is nothing to join")?;
        let axis = first.axis(axis)?;
        let mut shape = first.shape.clone();
        shape[axis] = 0;
        for part in parts {
            first.check_same_type(part)?;
            let agrees = |at: usize| at == axis || part.shape[at] == shape[at];
            if part.rank() == shape.len() && (0..shape.len()).all(agrees) {
                shape[axis] += part.shape[axis];
            } else {
                let (first, part) = (&first.shape, &part.shape);
                return Err(format!("{first:?} and {part:?} cannot be joined along axis {axis}"));
            }
        }
        Self::new(first.element, &shape, || {
            let mut joined = first.data.pick(&[], &[]);
            for block in 0..shape[..axis].iter().product() {
                for part in parts {
                    let length: usize = part.shape[axis..].iter().product();
                    joined.extend(&part.data, block * length..(block + 1) * length);
                }
            }
            joined
        })
    }

    /// This tensor's element where the flag is set, and else the other's. Both have the flags' shape.
    pub fn or_else(&self, other: &Self, flags: impl Iterator<Item = bool>) -> Fallible<Self> {
        let length = self.len();
        let both = Self::concat(&[&self.reshape(&[length])?, &other.reshape(&[length])?], 0)?;
        let places = flags.enumerate().map(|(at, flag)| if flag { at } else { length + at });
        both.pick(&self.shape, &places.collect::<Vec<_>>())
    }
}
