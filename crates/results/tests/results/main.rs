//! The public interface, as one binary so that it links once.

mod metrics;
mod report;
mod sweep;

use pebblesim_job::Job;
use pebblesim_results::MeasuredLayer;
use pebblesim_spec::{Architecture, Axis, Counter, Layer};

fn impl1() -> Architecture {
    Architecture::preset("impl1").unwrap()
}

/// 8 to 32 channels of 16 x 16, with a padded 3 x 3 kernel.
fn small_layer() -> Layer {
    Layer::square("small", 8, 32, Axis::new(16, 3, 1, 1))
}

fn planned(layer: Layer, architecture: &Architecture) -> MeasuredLayer {
    let job = Job::new(layer, architecture.clone());
    MeasuredLayer::planned(&job, &job.map().unwrap())
}

/// The run as if a simulation had waited this long for the drain.
fn stalled(mut run: MeasuredLayer, cycles: u64) -> MeasuredLayer {
    run.counters = run.plan.predicted;
    run.counters[Counter::StallDrain] = cycles;
    run.counters[Counter::Cycles] = run.counters[Counter::ComputeCycles] + cycles;
    run
}

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-9 * expected.abs(), "{found} is not {expected}");
}
