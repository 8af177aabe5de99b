//! What the mapper promises of layers that are stepped.

use std::sync::Arc;

use fastrand::Rng;
use pebblesim_dram::Device;
use pebblesim_job::{Dumps, Job, Outcome, Watch, simulate};
use pebblesim_mapper::Objective;
use pebblesim_spec::{Architecture, Axis, Counter, Layer};

fn job(layer: Layer, case: usize) -> Job {
    let mut job = Job::new(layer, Architecture::preset(Architecture::PRESETS[case % 5]).unwrap());
    job.reshapes_products = true;
    job
}

/// It also checks that the output, in the written layer's layout, is the reference's.
fn run(job: Job) -> Outcome {
    let outcome = simulate(&job.prepare().unwrap(), &Dumps::default(), &Watch::default()).unwrap();
    assert_eq!(outcome.failure, None);
    outcome
}

#[test]
fn every_spelling_of_a_product_is_within_a_tenth_of_the_best() {
    let mut random = Rng::with_seed(1);
    for case in 0..30 {
        let [a, b, c, d] = [12, 20, 8, 24].map(|most| random.u64(1..=most));
        let (m, n, k) = (a * b, random.u64(1..200), c * d);
        let (plain, whole) = (|size| Axis::new(size, 1, 1, 0), |size| Axis::new(size, size, 1, 0));
        let spellings = [
            (1, k, plain(1), plain(m)),
            (m, k, plain(1), plain(1)),
            (1, k, plain(m), plain(1)),
            (1, k, plain(a), plain(b)),
            (a, k, plain(b), plain(1)),
            (1, 1, plain(m), whole(k)),
            (m, c, whole(d), plain(1)),
            (a, d, Axis::new(b * c, c, c, 0), plain(1)),
        ];
        let cycles = spellings.map(|(batch, channels, rows, columns)| {
            run(job(Layer { batch, columns, ..Layer::square("a", channels, n, rows) }, case))
                .counters[Counter::Cycles]
        });
        assert!(
            10 * cycles.iter().max().unwrap() <= 11 * cycles.iter().min().unwrap(),
            "{cycles:?} for {m} {n} {k}, case {case}"
        );
    }
}

fn random_layer(random: &mut Rng, size: u64, channels: u64) -> Layer {
    let kernel = [1, 3, 3, 5][random.usize(..4)];
    let axis = Axis::new(random.u64(7..=size), kernel, [1, 1, 2][random.usize(..3)], kernel / 2);
    Layer {
        batch: random.u64(1..3),
        ..Layer::square("a", random.u64(1..=channels), random.u64(1..=channels), axis)
    }
}

#[test]
fn the_time_objective_takes_no_more_cycles_than_its_rivals() {
    let mut random = Rng::with_seed(2);
    for case in 0..20 {
        let mut job = job(random_layer(&mut random, 30, 40), case);
        let rivals = [Objective::Balanced, Objective::Dram];
        let theirs = rivals.map(|objective| {
            job.objective = objective;
            run(job.clone()).counters[Counter::Cycles]
        });
        (job.objective, job.rivals) = (Objective::Time { words_per_cycle: 6.4 }, rivals.into());
        assert!(run(job).counters[Counter::Cycles] <= theirs[0].min(theirs[1]), "case {case}");
    }
}

/// `plan` prints these figures.
#[test]
fn predicted_bytes_are_within_2_percent_on_average_and_10_at_worst() {
    let (mut random, mut errors) = (Rng::with_seed(3), Vec::new());
    while errors.len() < 15 {
        let mut job = job(random_layer(&mut random, 120, 48), errors.len());
        job.dram_model = Some(Arc::new(Device::preset("ddr3-800").unwrap()));
        let predicted = job.map().unwrap().dram_bytes;
        if predicted > 1 << 20 {
            errors.push((predicted as f64 / run(job).dram_traffic.bytes as f64 - 1.0).abs());
        }
    }
    assert!(
        errors.iter().sum::<f64>() <= 0.02 * 15.0 && errors.iter().all(|&error| error <= 0.1),
        "{errors:?}"
    );
}
