//! The operators that detectors use on their boxes.

use crate::Fallible;
use crate::operators::Call;
use crate::operators::call::positive;
use crate::tensor::{Tensor, count, place_among};

/// The low and the high end of a box along each of two axes. It is in float32, as in ONNX Runtime,
/// since an overlap can lie just on the threshold.
struct Bounds([[f32; 2]; 2]);

impl Bounds {
    fn new(&[a, b, c, d]: &[f32; 4], is_centred: bool) -> Self {
        Self([[a, c], [b, d]].map(|[first, second]| match is_centred {
            true => [first - second / 2.0, first + second / 2.0],
            false => [first.min(second), first.max(second)],
        }))
    }

    fn area(&self) -> f32 {
        self.0.iter().map(|[low, high]| (high - low).max(0.0)).product()
    }

    /// Their intersection over their union.
    fn overlap(&self, other: &Self) -> f32 {
        let shared = |axis: usize| {
            let ([low, high], [other_low, other_high]) = (self.0[axis], other.0[axis]);
            [low.max(other_low), high.min(other_high)]
        };
        let both = Self([shared(0), shared(1)]).area();
        if both > 0.0 { both / (self.area() + other.area() - both) } else { 0.0 }
    }
}

/// The image, the class and the index of each box that is kept.
pub fn non_max_suppression(call: &Call) -> Fallible<Tensor> {
    let (boxes, scores) = (call.input(0)?, call.input(1)?);
    let (classes, all) = match *scores.shape() {
        [images, classes, all] if boxes.shape() == [images, all, 4] => (classes, all),
        ref shape => return Err(format!("the scores {shape:?} do not suit {:?}", boxes.shape())),
    };
    let most_kept = call.scalar_or(2, 0.0)? as usize;
    let most_overlap = call.scalar_or(3, 0.0)? as f32;
    let least_score = call.optional(4).map(Tensor::scalar).transpose()?;
    let is_centred = call.flag("center_point_box");
    let corners = boxes.singles();
    let boxes: Vec<_> =
        corners.as_chunks().0.iter().map(|it| Bounds::new(it, is_centred)).collect();

    let mut selected = Vec::new();
    for (lane, scores) in scores.reals().chunks(all.max(1)).enumerate() {
        let (image, class) = (lane / classes, lane % classes);
        let boxes = &boxes[image * all..];
        let is_candidate = |&at: &usize| least_score.is_none_or(|least| scores[at] > least);
        let mut candidates: Vec<usize> = (0..all).filter(is_candidate).collect();
        candidates.sort_by(|&a, &b| scores[b].total_cmp(&scores[a]));
        let mut kept = Vec::<usize>::new();
        for candidate in candidates {
            let hides = |&better: &usize| boxes[better].overlap(&boxes[candidate]) > most_overlap;
            if kept.len() < most_kept && !kept.iter().any(hides) {
                kept.push(candidate);
            }
        }
        selected.extend(kept.into_iter().flat_map(|index| [image, class, index]));
    }
    Tensor::of_indices(&[selected.len() / 3, 3], selected)
}

pub fn roi_align(call: &Call) -> Fallible<Tensor> {
    let (image, regions, owners) = (call.input(0)?, call.input(1)?, call.input(2)?.list()?);
    let &[images, channels, height @ (1..), width @ (1..)] = image.shape() else {
        return Err(format!("it needs an image of 4 axes, and has {:?}", image.shape()));
    };
    let regions = regions.reshape(&[owners.len(), 4])?.singles().into_owned();
    let [rows, columns] =
        ["output_height", "output_width"].map(|name| positive(name, call.int(name, 1) as f64));
    let shape = [owners.len(), channels, rows?, columns?];
    let mut outputs = Vec::with_capacity(count(&shape)?);
    let pixels = image.reals();
    for (&[left, top, right, bottom], owner) in regions.as_chunks().0.iter().zip(owners) {
        let rows = bins(call, [top, bottom], shape[2], height)?;
        let columns = bins(call, [left, right], shape[3], width)?;
        let first = place_among(images, owner)? * channels;
        for plane in pixels.chunks(height * width).skip(first).take(channels) {
            for (row, column) in rows.iter().flat_map(|row| columns.iter().map(move |it| (row, it)))
            {
                let line = |y: usize| {
                    column.iter().map(|(x, own)| own * plane[y * width + x]).sum::<f64>()
                };
                outputs.push(row.iter().map(|&(y, weight)| weight * line(y)).sum());
            }
        }
    }
    Tensor::of_reals(image.element(), &shape, outputs)
}

/// For each bin of a region along one axis, the inputs that its samples meet, and their weights.
fn bins(call: &Call, ends: [f32; 2], bins: usize, size: usize) -> Fallible<Vec<Vec<(usize, f64)>>> {
    // Before operator set 16 there was no shift by half an element.
    let usual = if call.operator_set < 16 { "output_half_pixel" } else { "half_pixel" };
    let is_shifted = call.text("coordinate_transformation_mode", usual) == "half_pixel";
    let scale = call.float("spatial_scale", 1.0) as f32;
    let [start, end] = ends.map(|end| end * scale - if is_shifted { 0.5 } else { 0.0 });
    let bin = if is_shifted { end - start } else { (end - start).max(1.0) } / bins as f32;
    let samples = match call.int("sampling_ratio", 0) {
        given @ 1.. => given as usize,
        _ => bin.ceil() as usize,
    };
    count(&[bins, samples, 64])?;
    let taps = |index: usize| {
        let first = start + index as f32 * bin;
        let places = (0..samples).map(move |at| first + (at as f32 + 0.5) * bin / samples as f32);
        let on_the_image = places.filter(|place| (-1.0..=size as f32).contains(place));
        on_the_image.flat_map(move |place| {
            let place = f64::from(place).clamp(0.0, (size - 1) as f64);
            let pair = [(place.floor(), 1.0 - place.fract()), (place.ceil(), place.fract())];
            pair.map(|(at, weight)| (at as usize, weight / samples as f64))
        })
    };
    Ok((0..bins).map(|index| taps(index).collect()).collect())
}
