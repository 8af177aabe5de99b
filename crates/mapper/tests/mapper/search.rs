//! The search against brute force, and the limits of a forced tiling.

use pebblesim_mapper::{Objective, Program, Tiling, TilingError, plan};
use pebblesim_spec::{Architecture, Axis, Counter, Fusion, Layer, Resampling};

fn forced(
    layer: &Layer,
    architecture: &Architecture,
    sizes: [u64; 4],
) -> Result<pebblesim_mapper::Plan, TilingError> {
    let [images, channels, rows, columns] = sizes;
    plan(layer, architecture, Objective::Dram, Some(Tiling { images, channels, rows, columns }))
}

#[test]
fn no_forced_tiling_moves_fewer_words_than_the_search() {
    let architecture = Architecture::with_default_ports("a", [3, 2, 8, 48, 8, 1, 1, 12, 6]);
    let mut random = fastrand::Rng::with_seed(5);
    for _ in 0..40 {
        let mut axis =
            || Axis::new(random.u64(4..10), random.u64(1..5), random.u64(1..3), random.u64(0..2));
        let (rows, columns) = (axis(), axis());
        let layer = Layer { batch: 2, columns, ..Layer::square("a", 2, random.u64(1..9), rows) };
        let tilings =
            (0..2 * 6 * 11 * 11).map(|n| [1 + n % 2, 1 + n / 2 % 6, 1 + n / 12 % 11, 1 + n / 132]);
        let least = tilings
            .filter_map(|sizes| forced(&layer, &architecture, sizes).ok())
            .map(|plan| plan.predicted.dram_words())
            .min();
        let found =
            plan(&layer, &architecture, Objective::Dram, None).unwrap().predicted.dram_words();
        assert!(found <= least.unwrap(), "{found} against {least:?} for {layer:?}");
    }
}

#[test]
fn a_forced_tiling_is_refused_with_the_limit_that_it_breaks() {
    let impl1 = Architecture::preset("impl1").unwrap();
    let layer = Layer { batch: 20, ..Layer::square("a", 8, 512, Axis::new(56, 3, 1, 1)) };
    for (sizes, error) in [
        ([1, 0, 4, 4], TilingError::Zero),
        ([1, 257, 1, 1], TilingError::GregRow { channels: 257, limit: 256 }),
        ([17, 16, 1, 1], TilingError::PeRows { images: 17, limit: 16 }),
        ([1, 128, 16, 28], TilingError::Lregs { needed: 224, limit: 128 }),
        ([1, 16, 32, 40], TilingError::Igbuf { needed: 1280, limit: 1024 }),
    ] {
        assert_eq!(forced(&layer, &impl1, sizes), Err(error));
    }
    let narrow = Architecture { greg_segment_words: 9, ..impl1 };
    assert_eq!(forced(&layer, &narrow, [1, 16, 16, 16]), Err(TilingError::Segment { limit: 9 }));
}

#[test]
fn edge_tiles_shrink_their_block() {
    let layer = Layer::square("a", 1, 64, Axis::new(20, 3, 1, 1));
    let plan = forced(&layer, &Architecture::preset("impl1").unwrap(), [1, 64, 16, 16]).unwrap();
    let blocks: Vec<_> =
        plan.regions.iter().map(|region| region.rows.block * region.columns.block).collect();
    assert_eq!(blocks, [16, 4, 4, 1]);
    assert_eq!(plan.predicted[Counter::ComputeCycles] * 256, layer.macs());
}

#[test]
fn huge_layers_are_planned_and_then_refused_by_name() {
    let architecture = Architecture::preset("impl5").unwrap();
    let layer = Layer::square("a", 4096, 16384, Axis::new(512, 1, 1, 0));
    let plan = plan(&layer, &architecture, Objective::Balanced, None).unwrap();
    assert_eq!(plan.predicted[Counter::DramOutputWrites], 1 << 32);
    assert!(Program::new(&layer, &plan, 8, 0).unwrap_err().to_string().contains("the DRAM needed"));
}

#[test]
fn a_pool_gets_the_tile_that_moves_the_fewest_words() {
    let architecture = Architecture::preset("soc").unwrap();
    let fusion = Some(Fusion { resampling: Resampling::Largest, ..Fusion::default() });
    let pool = Layer { groups: 8, fusion, ..Layer::square("pool", 8, 32, Axis::new(56, 2, 2, 0)) };
    let weight_reads = |plan: pebblesim_mapper::Plan| plan.predicted[Counter::DramWeightReads];
    let tilings = (1..=28).flat_map(|rows| (1..=28).map(move |columns| [1, 4, rows, columns]));
    let plans = tilings.filter_map(|sizes| forced(&pool, &architecture, sizes).ok());
    let found = plan(&pool, &architecture, Objective::Dram, None).unwrap();
    assert_eq!(Some(weight_reads(found)), plans.map(weight_reads).min());
}
