//! Pools of any rank.

use pebblesim_spec::Axis;
use pebblesim_workload::pool_axes;

use super::reduce::norm;
use crate::Fallible;
use crate::operators::Call;
use crate::operators::call::positive;
use crate::tensor::{Tensor, coordinates, count, offsets, shape_of, strides};

/// Where a pool's windows lie on each plane of its input.
pub struct Windows {
    pub axes: Vec<Axis>,
    /// The output's.
    pub shape: Vec<usize>,
    /// The sizes of one plane of the input.
    plane: Vec<usize>,
    plane_strides: Vec<usize>,
    counts_padding: bool,
    /// ONNX Runtime's `QLinearAveragePool` counts even the taps that hang over the end of the padding.
    counts_overhang: bool,
}

/// One window on one plane.
struct Window<'a> {
    /// The inputs that it covers, and their places in the plane.
    values: &'a [f64],
    places: &'a [usize],
    divisor: usize,
}

impl Windows {
    pub fn of(call: &Call) -> Fallible<Self> {
        let image = call.input(0)?.shape();
        let (axes, sizes): (Vec<Axis>, Vec<i64>) = pool_axes(call.node, image)?.into_iter().unzip();
        count(&axes.iter().map(|axis| axis.kernel as usize).collect::<Vec<_>>())?;
        let shape = [&image[..2], &shape_of(&sizes)?].concat();
        count(&shape)?;
        Ok(Self {
            axes,
            shape,
            plane: image[2..].into(),
            plane_strides: strides(&image[2..]),
            counts_padding: call.flag("count_include_pad"),
            counts_overhang: call.node.domain == "com.microsoft",
        })
    }

    /// The places in a plane that the window at `position` covers, and what an average divides their
    /// sum by.
    pub fn places(&self, position: usize) -> (Vec<usize>, usize) {
        let strides = &self.plane_strides;
        let outputs = coordinates(position, &self.shape[2..]);
        let (taps, padded): (Vec<_>, Vec<usize>) =
            self.axes.iter().zip(outputs).map(|(axis, output)| taps(axis, output)).unzip();
        let sizes: Vec<usize> = taps.iter().map(Vec::len).collect();
        let places = offsets(&sizes, |axis, tap| strides[axis] * taps[axis][tap]);
        let counted = match (self.counts_padding, self.counts_overhang) {
            (false, _) => places.len(),
            (true, false) => padded.iter().product(),
            (true, true) => self.axes.iter().map(|axis| axis.kernel as usize).product(),
        };
        (places, counted.max(1))
    }

    /// The result of each window, in the order of the output.
    fn map<T: Clone + Default>(&self, input: &Tensor, result: impl Fn(&Window) -> T) -> Vec<T> {
        let inputs = input.reals();
        let positions: usize = self.shape[2..].iter().product();
        let mut results = vec![T::default(); self.shape.iter().product()];
        let mut values = Vec::new();
        for position in 0..positions {
            let (places, divisor) = self.places(position);
            for (index, plane) in inputs.chunks(self.plane.iter().product()).enumerate() {
                values.clear();
                values.extend(places.iter().map(|&place| plane[place]));
                results[index * positions + position] =
                    result(&Window { values: &values, places: &places, divisor });
            }
        }
        results
    }
}

/// The inputs that an output meets along an axis, and how many taps lie on inputs or padding.
fn taps(axis: &Axis, output: usize) -> (Vec<usize>, usize) {
    let padded = (0..axis.kernel).map(|tap| output as u64 * axis.stride + tap * axis.dilation);
    let padded = padded.take_while(|&at| at < axis.padded());
    let inputs = padded.clone().filter_map(|at| at.checked_sub(axis.pad_before));
    (inputs.filter(|&at| at < axis.input).map(|at| at as usize).collect(), padded.count())
}

fn pool(call: &Call, result: impl Fn(&Window) -> f64) -> Fallible<Tensor> {
    let (input, windows) = (call.input(0)?, Windows::of(call)?);
    Tensor::of_reals(input.element(), &windows.shape, windows.map(input, result))
}

pub fn average(call: &Call) -> Fallible<Tensor> {
    let is_dilated = call.ints("dilations").iter().any(|&dilation| dilation > 1);
    if call.flag("count_include_pad") && is_dilated && call.flag("ceil_mode") {
        return Err(
            "dilations with both ceil_mode and count_include_pad are not supported, since \
             ONNX's tests and ONNX Runtime differ on them"
                .into(),
        );
    }
    pool(call, |window| window.values.iter().sum::<f64>() / window.divisor as f64)
}

fn order(call: &Call) -> Fallible<i64> {
    Ok(positive("p", call.int("p", 2) as f64)? as i64)
}

pub fn lp(call: &Call) -> Fallible<Tensor> {
    let order = order(call)?;
    pool(call, |window| norm(window.values, order))
}

/// The largest values, and if they are wanted their places in the whole input.
pub fn max(call: &Call) -> Fallible<Vec<Tensor>> {
    let largest = pool(call, |window| super::reduce::largest(window.values))?;
    if !call.wants_output(1) {
        return Ok(vec![largest]);
    }
    let (input, windows) = (call.input(0)?, Windows::of(call)?);
    let places = windows.map(input, |Window { values, places, .. }| {
        let largest = super::reduce::largest(values);
        values.iter().position(|&x| x == largest || x.is_nan()).map_or(0, |tap| places[tap])
    });
    let plane = &windows.plane;
    let is_column_major = call.flag("storage_order");
    let column_major = |place| {
        let from_last = coordinates(place, plane).into_iter().zip(plane).rev();
        from_last.fold(0, |index, (at, size)| index * size + at)
    };
    let positions: usize = windows.shape[2..].iter().product();
    let indices = places.into_iter().enumerate().map(|(output, place)| {
        let first = output / positions * plane.iter().product::<usize>();
        first + if is_column_major { column_major(place) } else { place }
    });
    Ok(vec![largest, Tensor::of_indices(&windows.shape, indices)?])
}

/// Makes one number of each plane.
pub fn global(call: &Call, reduce: impl Fn(&[f64]) -> f64) -> Fallible<Tensor> {
    let input = call.input(0)?;
    input.reduce(&Vec::from_iter(input.axis(1)? + 1..input.rank()), reduce)
}

pub fn global_lp(call: &Call) -> Fallible<Tensor> {
    let order = order(call)?;
    global(call, |plane| norm(plane, order))
}
