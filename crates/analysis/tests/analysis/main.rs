//! The public interface, as one binary so that it links once.

mod bounds;
mod dataflows;
mod energy;
mod metrics;
mod report;
mod sweep;

use pebblesim_analysis::MeasuredLayer;
use pebblesim_mapper::{Objective, plan};
use pebblesim_spec::{Architecture, Axis, Counter, Layer};

fn impl1() -> Architecture {
    Architecture::preset("impl1").unwrap()
}

/// 8 to 32 channels of 16 x 16, with a padded 3 x 3 kernel.
fn small_layer() -> Layer {
    Layer::square("small", 8, 32, Axis::new(16, 3, 1, 1))
}

fn planned(layer: Layer, architecture: &Architecture) -> MeasuredLayer {
    let plan = plan(&layer, architecture, Objective::Balanced, None).unwrap();
    let counters = plan.predicted;
    MeasuredLayer::new(layer, plan, counters)
}

/// The run as if a simulation had waited this long for the drain.
fn stalled(mut run: MeasuredLayer, cycles: u64) -> MeasuredLayer {
    run.counters[Counter::StallDrain] = cycles;
    run.counters[Counter::Cycles] = run.counters[Counter::ComputeCycles] + cycles;
    run
}

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-9 * expected.abs(), "{found} is not {expected}");
}
