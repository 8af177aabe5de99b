//! Operators that read or write the elements that a tensor of indices names.

use crate::Fallible;
use crate::operators::Call;
use crate::operators::call::positive;
use crate::tensor::{Fold, Number, Tensor, axis_among, count, offsets, place_among, strides};

fn places_among(size: usize, indices: &Tensor) -> Fallible<Vec<usize>> {
    indices.list()?.into_iter().map(|index| place_among(size, index)).collect()
}

pub fn gather(call: &Call) -> Fallible<Tensor> {
    let (data, indices) = (call.input(0)?, call.input(1)?);
    let (shape, axis) = (data.shape(), data.axis(call.int("axis", 0))?);
    let places = places_among(shape[axis], indices)?;
    let taken = data.take(axis, places.len(), |at| places[at])?;
    taken.reshape(&[&shape[..axis], indices.shape(), &shape[axis + 1..]].concat())
}

/// `ArrayFeatureExtractor`, whose result is at least a matrix.
pub fn extract_features(call: &Call) -> Fallible<Tensor> {
    let data = call.input(0)?;
    let last = data.axis(-1)?;
    let places = places_among(data.shape()[last], call.input(1)?)?;
    let taken = data.take(last, places.len(), |at| places[at])?;
    if last == 0 { taken.reshape(&[1, places.len()]) } else { Ok(taken) }
}

pub fn compress(call: &Call) -> Fallible<Tensor> {
    let input = call.input(0)?;
    let (data, axis) = match call.attribute("axis") {
        Some(axis) => (input.clone(), input.axis(axis.int)?),
        None => (input.reshape(&[input.len()])?, 0),
    };
    let flags = (0..data.shape()[axis]).zip(call.input(1)?.reals());
    let places: Vec<usize> = flags.filter(|&(_, flag)| flag != 0.0).map(|(at, _)| at).collect();
    data.take(axis, places.len(), |at| places[at])
}

/// Elements of the first input, by their places in C order, and the shape that they make.
struct Selection {
    shape: Vec<usize>,
    places: Vec<usize>,
}

impl Selection {
    /// Each index stands in for its own coordinate along one axis.
    fn of_elements(call: &Call) -> Fallible<Self> {
        let (data, indices) = (call.input(0)?, call.input(1)?);
        let (sizes, shape, axis) = (data.shape(), indices.shape(), data.axis(call.int("axis", 0))?);
        let fits = |at: usize| at == axis || shape[at] <= sizes[at];
        if shape.len() != sizes.len() || !(0..shape.len()).all(fits) {
            return Err(format!("indices of shape {shape:?} do not suit the data {sizes:?}"));
        }
        let strides = strides(sizes);
        let others = offsets(shape, |own, at| if own == axis { 0 } else { strides[own] * at });
        let along = places_among(sizes[axis], indices)?;
        let places = others.iter().zip(along).map(|(other, at)| other + strides[axis] * at);
        Ok(Self { shape: shape.into(), places: places.collect() })
    }

    /// Each run of indices along their last axis names a slice.
    fn of_slices(call: &Call) -> Fallible<Self> {
        let (data, indices) = (call.input(0)?, call.input(1)?);
        let sizes = data.shape();
        let unsuited = || format!("indices of shape {:?} do not suit {sizes:?}", indices.shape());
        let (&depth, outer) = indices.shape().split_last().ok_or_else(unsuited)?;
        let shared = usize::try_from(call.int("batch_dims", 0)).map_err(|_| unsuited())?;
        let batch = outer.get(..shared).ok_or_else(unsuited)?;
        if depth == 0 || shared + depth > sizes.len() || !sizes.starts_with(batch) {
            return Err(unsuited());
        }
        let shape = [outer, &sizes[shared + depth..]].concat();
        let mut places = Vec::with_capacity(count(&shape)?);
        let strides = strides(sizes);
        let slices_per_sample: usize = outer[shared..].iter().product();
        let sample_size: usize = sizes[shared..].iter().product();
        for (slice, run) in indices.list()?.chunks(depth).enumerate() {
            let mut first = slice / slices_per_sample * sample_size;
            for (axis, &index) in (shared..).zip(run) {
                first += strides[axis] * place_among(sizes[axis], index)?;
            }
            places.extend(first..first + strides[shared + depth - 1]);
        }
        Ok(Self { shape, places })
    }

    fn gather(&self, call: &Call) -> Fallible<Tensor> {
        call.input(0)?.pick(&self.shape, &self.places)
    }

    fn scatter(&self, call: &Call) -> Fallible<Tensor> {
        let (data, updates) = (call.input(0)?, call.input(2)?);
        data.check_same_type(updates)?;
        if updates.shape() != self.shape {
            let (given, wanted) = (updates.shape(), &self.shape);
            return Err(format!("its updates have the shape {given:?}, and need {wanted:?}"));
        }
        let fold = match call.text("reduction", "none") {
            "add" => Some(Fold::Sum),
            "mul" => Some(Fold::Product),
            "max" => Some(Fold::Max),
            "min" => Some(Fold::Min),
            _ => None,
        };
        match data.is_float() {
            true => self.update::<f64>(data, updates, fold),
            false => self.update::<i128>(data, updates, fold),
        }
    }

    fn update<N: Number>(
        &self,
        data: &Tensor,
        updates: &Tensor,
        fold: Option<Fold>,
    ) -> Fallible<Tensor> {
        let mut numbers = N::read(data);
        for (&place, update) in self.places.iter().zip(N::read(updates)) {
            numbers[place] = fold.map_or(update, |fold| numbers[place].fold(fold, update));
        }
        N::tensor(data.element(), data.shape(), numbers)
    }
}

pub fn gather_elements(call: &Call) -> Fallible<Tensor> {
    Selection::of_elements(call)?.gather(call)
}

pub fn scatter_elements(call: &Call) -> Fallible<Tensor> {
    Selection::of_elements(call)?.scatter(call)
}

pub fn gather_slices(call: &Call) -> Fallible<Tensor> {
    Selection::of_slices(call)?.gather(call)
}

pub fn scatter_slices(call: &Call) -> Fallible<Tensor> {
    Selection::of_slices(call)?.scatter(call)
}

/// An index that is out of range sets no element.
pub fn one_hot(call: &Call) -> Fallible<Tensor> {
    let (indices, off_and_on) = (call.input(0)?, call.input(2)?.reshape(&[2])?);
    let depth = positive("its depth", call.input(1)?.scalar()?)?;
    let shape = [indices.shape(), &[depth]].concat();
    let mut choices = vec![0; count(&shape)?];
    for (lane, index) in choices.chunks_mut(depth).zip(indices.reals()) {
        if let Ok(place) = place_among(depth, index as i64) {
            lane[place] = 1;
        }
    }
    let axis = axis_among(shape.len(), call.int("axis", -1))?;
    off_and_on.pick(&shape, &choices)?.move_axis(indices.rank(), axis)
}
