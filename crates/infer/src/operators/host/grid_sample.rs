//! `GridSample`: the values of an image at the points that a grid gives.

use super::rearrange::reflected;
use super::resize::cubic_weight;
use crate::Fallible;
use crate::operators::Call;
use crate::tensor::{Tensor, count};

/// Each point meets up to four inputs along each axis, so the work grows fast with their number.
const MAX_AXES: usize = 3;

pub fn grid_sample(call: &Call) -> Fallible<Tensor> {
    let (image, grid) = (call.input(0)?, call.input(1)?);
    let unsuited = || format!("the grid {:?} does not suit {:?}", grid.shape(), image.shape());
    let ([images, channels, sizes @ ..], [grids, points @ .., axes]) =
        (image.shape(), grid.shape())
    else {
        return Err(unsuited());
    };
    let is_whole = images == grids && [sizes.len(), points.len()] == [*axes; 2];
    if !is_whole || !(1..=MAX_AXES).contains(axes) || sizes.contains(&0) {
        return Err(unsuited());
    }
    let shape = [&[*images, *channels], points].concat();
    let mut outputs = vec![0.0; count(&shape)?];
    let (plane, points): (usize, usize) = (sizes.iter().product(), points.iter().product());
    let pixels = image.reals();
    for (index, point) in grid.reals().chunks(*axes).enumerate() {
        // A point gives the last axis first.
        let mut taps = vec![(0, 1.0)];
        for (&size, &coordinate) in sizes.iter().zip(point.iter().rev()) {
            let along = taps_along(call, size as i64, coordinate);
            let extend = |&(place, weight): &(usize, f64)| {
                along.iter().map(move |(at, own)| (place * size + at, weight * own))
            };
            taps = taps.iter().flat_map(extend).collect();
        }
        for channel in 0..*channels {
            let number = index / points * channels + channel;
            let terms = taps.iter().map(|(place, weight)| weight * pixels[number * plane + place]);
            outputs[number * points + index % points] = terms.sum();
        }
    }
    Tensor::of_reals(image.element(), &shape, outputs)
}

/// The inputs near a coordinate, which runs from -1 to 1 over the axis, and their weights.
fn taps_along(call: &Call, size: i64, coordinate: f64) -> Vec<(usize, f64)> {
    let aligns_corners = call.flag("align_corners");
    // In float32, as in ONNX Runtime, since the last bit can decide which input is nearest.
    let shifted = coordinate as f32 + 1.0;
    let place = match aligns_corners {
        true => shifted / 2.0 * (size - 1) as f32,
        false => (shifted * size as f32 - 1.0) / 2.0,
    };
    let place = f64::from(place).clamp(i32::MIN.into(), i32::MAX.into());
    let below = place.floor() as i64;
    let distance = |input: i64| input as f64 - place;
    let taps: Vec<(i64, f64)> = match call.text("mode", "linear") {
        "nearest" => vec![(place.round_ties_even() as i64, 1.0)],
        "cubic" | "bicubic" => {
            (below - 1..=below + 2).map(|at| (at, cubic_weight(distance(at), -0.75))).collect()
        }
        _ => (below..=below + 1).map(|at| (at, 1.0 - distance(at).abs())).collect(),
    };
    let inside = |at: i64| match call.text("padding_mode", "zeros") {
        "border" => Some(at.clamp(0, size - 1)),
        "reflection" if aligns_corners => Some(reflected(at, size)),
        // The mirrors lie half an element further out, so the ends repeat.
        "reflection" => Some(at.rem_euclid(2 * size).min((-1 - at).rem_euclid(2 * size))),
        _ => (0..size).contains(&at).then_some(at),
    };
    taps.into_iter().filter_map(|(at, weight)| Some((inside(at)? as usize, weight))).collect()
}
