//! What must hold of any stepped layer.

use fastrand::Rng;
use pebblesim_job::{Dumps, Job, Watch, simulate};
use pebblesim_mapper::Tiling;
use pebblesim_model::MacKernel;
use pebblesim_reference::Stimulus;
use pebblesim_spec::{Architecture, Axis, Counter, Counters, Layer};

fn random_job(random: &mut Rng, architecture: &str) -> Job {
    let mut axis =
        || Axis::new(random.u64(5..24), random.u64(1..6), random.u64(1..3), random.u64(0..3));
    let (rows, columns) = (axis(), axis());
    let layer = Layer::square("a", random.u64(1..12), random.u64(1..80), rows);
    Job::new(
        Layer { batch: random.u64(1..4), columns, ..layer },
        Architecture::preset(architecture).unwrap(),
    )
}

fn counters(job: Job) -> Counters {
    let outcome = simulate(&job.prepare().unwrap(), &Dumps::default(), &Watch::default()).unwrap();
    assert_eq!(outcome.failure, None);
    outcome.counters
}

#[test]
fn more_bandwidth_never_costs_time_on_the_same_tiling() {
    let mut random = Rng::with_seed(1);
    for architecture in Architecture::PRESETS.repeat(6) {
        let mut job = random_job(&mut random, architecture);
        let cycles = [0.8, 1.6, 3.2, 4.8, 6.4, 9.6, 12.8, 25.6, 1000.0].map(|gbps| {
            job.dram.gbps = gbps;
            counters(job.clone())[Counter::Cycles]
        });
        assert!(cycles.is_sorted_by(|slow, fast| slow >= fast), "{cycles:?} for {:?}", job.layer);
        assert!(cycles[0] > cycles[4]);
    }
}

#[test]
fn no_layer_beats_the_array_or_the_bandwidth() {
    let mut random = Rng::with_seed(2);
    for architecture in Architecture::PRESETS.repeat(20) {
        let job = random_job(&mut random, architecture);
        let counters = counters(job.clone());
        assert!(job.layer.macs() <= counters[Counter::ComputeCycles] * job.architecture.pes());
        assert!(counters.dram_words() as f64 <= 6.4 * counters[Counter::Cycles] as f64);
    }
}

#[test]
fn a_layer_in_one_tile_reads_each_word_once() {
    for (size, kernel, stride, padding) in
        [(14, 3, 1, 1), (9, 1, 1, 0), (13, 11, 1, 0), (21, 7, 2, 3), (4, 3, 1, 2)]
    {
        let layer = Layer::square("a", 5, 40, Axis::new(size, kernel, stride, padding));
        let mut job = Job::new(layer.clone(), Architecture::preset("impl1").unwrap());
        for tiling in [None, Some(Tiling { images: 1, channels: 40, rows: 99, columns: 99 })] {
            job.tiling = tiling;
            let counters = counters(job.clone());
            let words =
                [Counter::DramInputReads, Counter::DramWeightReads, Counter::DramOutputWrites]
                    .map(|counter| counters[counter]);
            assert_eq!(
                words,
                [layer.input_words(), layer.weight_words(), layer.output_words()],
                "{layer:?}"
            );
        }
    }
}

#[test]
fn both_kernels_match_the_reference_on_saturating_data() {
    let mut random = Rng::with_seed(3);
    for frac_bits in 0..16 {
        let mut job = random_job(&mut random, "impl3");
        (job.frac_bits, job.stimulus) = (frac_bits, Stimulus::Saturating);
        let fastest = counters(job.clone());
        job.kernel = MacKernel::PORTABLE;
        assert_eq!(counters(job), fastest);
    }
}
