//! A few evenly spread positions of a layer, which show its rounding at a fraction of the cost.

use pebblesim_job::FloatTensors;
use pebblesim_spec::{Axis, Layer};

/// So many outputs of an image give its noise to a few tenths of a dB.
const ENOUGH_OUTPUTS: u64 = 2048;
/// Outputs whose mean square is further than this factor from their image's do not stand for it.
const ALIKE: f64 = 2.0;

/// The same tensors in a layer of longer strides, and those of `outputs` that it gives. `None` if
/// the layer is small, or if those outputs are unlike the others.
pub fn thinned<'a>(
    whole: &'a FloatTensors,
    outputs: &[f32],
) -> Option<(FloatTensors<'a>, Vec<f32>)> {
    let [_, channels, height, width] = whole.layer.output_shape();
    let factor = Some(channels * height * width / ENOUGH_OUTPUTS).filter(|&it| it > 1)?;
    let row_step = factor.isqrt().min(height);
    let column_step = (factor / row_step).min(width);

    let planes = outputs.chunks((height * width) as usize);
    let rows = planes.flat_map(|plane| plane.chunks(width as usize).step_by(row_step as usize));
    let kept =
        Vec::from_iter(rows.flat_map(|row| row.iter().step_by(column_step as usize).copied()));
    let images = whole.layer.batch as usize;
    let are_alike = mean_squares(outputs, images)
        .zip(mean_squares(&kept, images))
        .all(|(all, few)| few <= all * ALIKE && all <= few * ALIKE);

    let longer = |axis: Axis, step: u64| Axis { stride: axis.stride * step, ..axis };
    let layer = Layer {
        rows: longer(whole.layer.rows, row_step),
        columns: longer(whole.layer.columns, column_step),
        ..whole.layer.clone()
    };
    let (inputs, weights) = (whole.inputs.as_ref().into(), whole.weights.as_ref().into());
    are_alike.then_some((FloatTensors { layer, inputs, weights }, kept))
}

fn mean_squares(outputs: &[f32], images: usize) -> impl Iterator<Item = f64> {
    let sum = |image: &[f32]| image.iter().map(|&it| f64::from(it).powi(2)).sum::<f64>();
    outputs.chunks(outputs.len() / images).map(move |image| sum(image) / image.len() as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tensors(mut input: impl FnMut(u64) -> f32) -> FloatTensors<'static> {
        let layer = Layer { batch: 2, ..Layer::square("", 2, 8, Axis::new(99, 3, 2, 1)) };
        let inputs = (0..layer.input_words()).map(&mut input).collect();
        FloatTensors { weights: vec![0.5; layer.weight_words() as usize].into(), inputs, layer }
    }

    #[test]
    fn the_kept_outputs_are_those_of_the_thinner_layer() {
        let whole = tensors(|at| (at * 7919 % 101) as f32);
        let (few, kept) = thinned(&whole, &whole.convolve(1).0).unwrap();
        assert_eq!(few.layer.output_shape(), [2, 8, 17, 17]);
        assert_eq!(kept, few.convolve(1).0);
    }

    #[test]
    fn positions_that_miss_what_one_image_holds_are_refused() {
        let second_image = 2 * 99 * 99;
        let whole = tensors(|at| f32::from(at < second_image || at == second_image + 2 * 99 + 2));
        assert!(thinned(&whole, &whole.convolve(1).0).is_none());
    }
}
