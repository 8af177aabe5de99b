//! The pieces of a layer do its work exactly once.

use fastrand::Rng;
use pebblesim_job::{Dumps, Job, Outcome, Pieces, PreparedJob, Watch, count, simulate};
use pebblesim_mapper::Tiling;
use pebblesim_spec::{Architecture, Axis, Counters, Layer};

/// Half have small forced tiles, and the rest include matrix products that run in another shape.
fn random_job(random: &mut Rng) -> PreparedJob {
    let kernel = random.u64(1..4);
    let mut axis = || Axis::new(random.u64(3..30), kernel, random.u64(1..3), random.u64(0..kernel));
    let rows = axis();
    let columns = axis();
    let groups = random.u64(1..4);
    let layer = Layer::square("a", groups * random.u64(1..4), groups * random.u64(1..70), rows);
    let layer = Layer { batch: random.u64(1..6), groups, columns, ..layer };
    let mut job = Job::new(layer, Architecture::preset("impl1").unwrap());
    job.freedom.reshapes_products = true;
    if random.bool() {
        let [images, rows, columns] = [1..3, 2..7, 2..7].map(|sizes| random.u64(sizes));
        job.tiling = Some(Tiling { images, channels: random.u64(5..20), rows, columns });
    }
    job.prepare().unwrap()
}

#[test]
fn every_output_and_every_access_belongs_to_one_piece() {
    let mut random = Rng::with_seed(1);
    let run = |job: &PreparedJob| simulate(job, &Dumps::default(), &Watch::default()).unwrap();
    let mut were_cut = 0;
    for _ in 0..60 {
        let whole = random_job(&mut random);
        let pieces = whole.cut(Pieces::Count(random.u32(2..10))).unwrap();
        if pieces.len() == 1 {
            continue;
        }
        were_cut += 1;
        let expected = run(&whole);
        let mut joined = count(&whole, &Watch::default()).unwrap();
        joined.outputs.fill(i16::MIN);
        let mut owners = vec![0; expected.outputs.len()];
        for piece in &pieces {
            let outcome = run(piece);
            assert_eq!(outcome.failure, None, "{:?}", whole.job().layer);
            joined.add_piece(piece, outcome);
            for (owners, is_own) in owners.iter_mut().zip(piece.own_outputs().unwrap()) {
                *owners += u32::from(is_own);
            }
        }
        assert!(owners.iter().all(|&owners| owners == 1));
        assert_eq!(Outcome { pieces: None, ..joined }, expected);
        let predicted: Counters = pieces.iter().map(|piece| *piece.predicted()).sum();
        assert_eq!(predicted, whole.plan().predicted);
    }
    assert!(were_cut > 40, "{were_cut}");
}

#[test]
fn the_pieces_of_a_real_layer_have_about_equal_work() {
    let layer = Layer { batch: 3, ..Layer::square("conv3_1", 128, 256, Axis::new(56, 3, 1, 1)) };
    let whole = Job::new(layer, Architecture::preset("impl1").unwrap()).prepare().unwrap();
    for count in 2..=8 {
        let pieces = whole.cut(Pieces::Count(count)).unwrap();
        let longest = pieces.iter().map(PreparedJob::work).max().unwrap();
        assert!(longest * u64::from(count) < whole.work() * 11 / 10, "{count}");
    }
}
