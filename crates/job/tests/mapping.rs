//! What the mapper promises of layers that are stepped.

use fastrand::Rng;
use pebblesim_dram::{Device, DramConfig, DramModel, DramTiming};
use pebblesim_job::{Dumps, Job, JobOptions, Outcome, Watch, find_dram, simulate};
use pebblesim_spec::{Architecture, Axis, Counter, Layer};

fn job(layer: Layer, case: usize) -> Job {
    let mut job = Job::new(layer, Architecture::preset(Architecture::PRESETS[case % 5]).unwrap());
    job.freedom.reshapes_products = true;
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

/// The job as the commands make it.
fn default_job(layer: &Layer, case: usize, options: JobOptions) -> Job {
    let architecture = Architecture::preset(Architecture::PRESETS[case % 5]).unwrap();
    options.job(layer, &architecture, &Default::default())
}

fn on(dram: &str) -> JobOptions {
    JobOptions { dram: find_dram(dram).unwrap(), ..JobOptions::default() }
}

fn cycles(job: Job) -> u64 {
    run(job).counters[Counter::Cycles]
}

fn depthwise(channels: u64, axis: Axis) -> Layer {
    Layer { groups: channels, ..Layer::square("a", channels, channels, axis) }
}

#[test]
fn no_objective_beats_time_by_a_twentieth() {
    let mut random = Rng::with_seed(2);
    for case in 0..20 {
        let layer = random_layer(&mut random, 30, 40);
        let [time, others @ ..] = ["time", "balanced", "dram", "energy"].map(|name| {
            let options = JobOptions { objective: name.parse().unwrap(), ..JobOptions::default() };
            cycles(default_job(&layer, case, options))
        });
        assert!(others.iter().all(|other| 20 * time <= 21 * other), "{time} {others:?} {layer:?}");
    }
}

/// `plan` prints the figure for the bytes. `make predictions` checks many more layers.
#[test]
fn predicted_bytes_are_within_2_percent_on_average_and_cycles_within_6() {
    let mut random = Rng::with_seed(3);
    let mut errors = Vec::new();
    while errors.len() < 24 {
        let case = errors.len();
        let mut layer = random_layer(&mut random, 120, 48);
        if case % 3 == 0 {
            layer = depthwise(4 * layer.in_channels, layer.rows);
        }
        let job = default_job(&layer, case, on(Device::PRESETS[case % 4]));
        let mapping = job.map().unwrap();
        if mapping.dram_bytes > 1 << 20 {
            let outcome = run(job);
            let error = |predicted, counted| (predicted as f64 / counted as f64 - 1.0).abs();
            errors.push([
                error(mapping.dram_bytes, outcome.dram_traffic.bytes),
                error(mapping.prediction.cycles, outcome.counters[Counter::Cycles]),
            ]);
        }
    }
    let mean = |of: usize| errors.iter().map(|it| it[of]).sum::<f64>() / errors.len() as f64;
    assert!(mean(0) <= 0.02 && mean(1) <= 0.06, "{errors:?}");
}

#[test]
fn any_fold_of_any_layer_gives_the_outputs_of_the_reference() {
    let mut random = Rng::with_seed(4);
    let mut folded = 0;
    for case in 0..300 {
        let mut axis = || {
            let mut up_to = |most| random.u64(1..=most);
            let plain = Axis::new(up_to(24), up_to(5), up_to(3), 0);
            Axis { dilation: up_to(3), pad_before: up_to(4) - 1, pad_after: up_to(4) - 1, ..plain }
        };
        let rows = axis();
        let columns = axis();
        let [batch, groups, channels, filters] = [3, 3, 3, 4].map(|most| random.u64(1..=most));
        let square = Layer::square("a", groups * channels, groups * filters, rows);
        let layer = Layer { batch, groups, columns, ..square };
        if layer.validate().is_ok() {
            let options = JobOptions {
                fold: Some(random.u64(0..=16)),
                plane_padding: random.bool().then(|| random.u32(..70)),
                saturating: random.bool(),
                ..JobOptions::default()
            };
            let job = default_job(&layer, case, options);
            folded += usize::from(job.map().unwrap().shape().folded_rows().is_some());
            run(job);
        }
    }
    assert!(folded > 100, "{folded}");
}

/// Each figure was stepped with a fold, a tiling or a padding that was forced.
#[test]
fn depthwise_layers_and_planes_in_one_bank_are_no_cliffs() {
    let patches = Layer { batch: 8, ..Layer::square("a", 3, 96, Axis::new(256, 4, 4, 0)) };
    let pointwise = Layer { batch: 42, ..Layer::square("a", 32, 64, Axis::new(28, 1, 1, 0)) };
    for (layer, possible) in [
        (Layer::square("a", 3, 64, Axis::new(256, 3, 1, 1)), 1_079_993),
        (patches, 1_304_474),
        (pointwise, 602_560),
        (depthwise(32, Axis::new(112, 3, 1, 1)), 158_042),
        (depthwise(96, Axis::new(56, 7, 1, 3)), 264_343),
    ] {
        let taken = cycles(default_job(&layer, 0, on("ddr3-800")));
        assert!(10 * taken <= 11 * possible, "{taken} for {layer:?}");
    }
}

/// Each has a rival tiling that a coarser model of the DRAM prefers. The figures are release 003e7f6's.
#[test]
fn close_choices_on_real_drams_are_no_slower_than_they_were() {
    let pointwise =
        |inputs, filters, size| Layer::square("a", inputs, filters, Axis::new(size, 1, 1, 0));
    for (layer, preset, dram, released) in [
        (pointwise(1024, 256, 14), 3, "ddr3-800", 122_534),
        (pointwise(256, 64, 56), 3, "ddr4-2400", 74_701),
        (Layer::square("a", 3, 64, Axis::new(224, 7, 2, 3)), 3, "lpddr4-2400", 256_086),
        (Layer::square("a", 256, 384, Axis::new(13, 3, 1, 1)), 4, "lpddr4-2400", 149_778),
    ] {
        let taken = cycles(default_job(&layer, preset, on(dram)));
        assert!(100 * taken <= 102 * released, "{taken} for {layer:?}");
    }
}

#[test]
fn requests_that_are_too_short_to_fill_the_ideal_bus_are_predicted() {
    let short_reads = Layer { batch: 4, ..Layer::square("a", 617, 40, Axis::new(9, 7, 7, 0)) };
    let short_writes = Layer { batch: 16, ..Layer::square("a", 4, 15, Axis::new(179, 1, 2, 0)) };
    for (layer, most) in [(short_reads, 210_000), (short_writes, 465_000)] {
        let options = JobOptions { objective: "time".parse().unwrap(), ..JobOptions::default() };
        let taken = cycles(default_job(&layer, 3, options));
        assert!(taken <= most, "{taken} for {layer:?}");
    }
}

#[test]
fn a_product_of_few_outputs_keeps_its_kernel() {
    let layer = Layer::square("a", 40, 1, Axis::new(3, 3, 1, 0));
    let job = default_job(&layer, 0, JobOptions::default());
    assert!(cycles(job) <= 430);
}

#[test]
fn the_bytes_of_mobilenets_first_depthwise_layer_are_predicted_within_a_tenth() {
    let layer = depthwise(32, Axis::new(112, 3, 1, 1));
    for dram in Device::PRESETS {
        for objective in ["balanced", "dram"] {
            let job = default_job(
                &layer,
                0,
                JobOptions { objective: objective.parse().unwrap(), ..on(dram) },
            );
            let predicted = job.map().unwrap().dram_bytes as f64;
            let error = predicted / run(job).dram_traffic.bytes as f64 - 1.0;
            assert!(error.abs() < 0.1, "{error} with {objective} on {dram}");
        }
    }
}

#[test]
fn a_program_can_bring_a_dram_of_its_own() {
    #[derive(Debug)]
    struct Slow;
    impl DramModel for Slow {
        fn name(&self) -> &str {
            "slow"
        }
        fn peak_gbps(&self) -> f64 {
            0.5
        }
        fn start(&self, jitter: Option<u64>) -> Box<dyn DramTiming> {
            DramConfig { gbps: 0.5, ..DramConfig::default() }.start(jitter)
        }
    }
    let ideal = job(Layer::gemm("a", 40, 40, 40), 0);
    let own = run(Job { dram_model: Some(std::sync::Arc::new(Slow)), ..ideal.clone() });
    assert_eq!(own.dram, "slow");
    assert!(own.counters[Counter::Cycles] > 5 * run(ideal).counters[Counter::Cycles]);
}
