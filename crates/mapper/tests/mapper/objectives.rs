//! The search is held to its objectives.

use fastrand::Rng;
use pebblesim_mapper::{EnergyCosts, Mapper, Mapping, Objective, Tiling, plan};
use pebblesim_spec::{Architecture, Axis, Counter, Layer};

const COSTS: EnergyCosts =
    EnergyCosts { dram: 400.0, igbuf: 1.4, wgbuf: 0.3, greg: 0.4, mac: 7.5, cycle: 0.0 };

fn random_layer(random: &mut Rng, size: u64, channels: u64) -> Layer {
    loop {
        let mut axis = || {
            let kernel = [1, 1, 2, 3, 4, 6, size][random.usize(..7)];
            Axis::new(random.u64(1..=size), kernel, random.u64(1..3), random.u64(0..=kernel / 2))
        };
        let (rows, columns) = (axis(), axis());
        let layer = Layer::square("a", random.u64(1..9), random.u64(1..=channels), rows);
        let layer = Layer { batch: random.u64(1..4), columns, ..layer };
        if layer.validate().is_ok() {
            return layer;
        }
    }
}

fn map(
    layer: &Layer,
    architecture: &Architecture,
    objective: Objective,
    burst_bytes: u64,
) -> Mapping {
    let mut mapper = Mapper::new(architecture, objective);
    (mapper.burst_bytes, mapper.freedom.reshapes_products) = (burst_bytes, true);
    mapper.map(layer).unwrap()
}

fn energy(mapping: &Mapping) -> f64 {
    let count = |counter| mapping.plan.predicted[counter] as f64;
    COSTS.dram * mapping.dram_bytes as f64 / 2.0
        + COSTS.igbuf * (count(Counter::IgbufReads) + count(Counter::IgbufWrites))
        + COSTS.wgbuf * (count(Counter::WgbufReads) + count(Counter::WgbufWrites))
        + COSTS.greg * (count(Counter::GregInputWrites) + count(Counter::GregWeightWrites))
        + COSTS.mac * count(Counter::LregWrites)
}

#[test]
fn a_kernel_that_just_fits_a_segment_is_no_cliff() {
    let impl1 = Architecture::preset("impl1").unwrap();
    let words = |terms: u64| {
        // The padding keeps it from being a plain matrix product.
        let layer = Layer {
            columns: Axis::new(terms, terms, 1, 0),
            ..Layer::square("a", 1, 768, Axis::new(510, 1, 1, 1))
        };
        map(&layer, &impl1, Objective::Balanced, 2).plan.predicted.dram_words()
    };
    assert!(words(60) <= words(66) && words(64) <= words(66), "{:?}", [60, 64, 66].map(words));
}

#[test]
fn more_storage_never_moves_more_words() {
    let mut random = Rng::with_seed(1);
    for _ in 0..100 {
        let layer = random_layer(&mut random, 24, 40);
        let mut architecture = Architecture::with_default_ports("a", [4, 3, 4, 32, 16, 1, 1, 6, 6]);
        let mut words = u64::MAX;
        for _ in 0..6 {
            let now = map(&layer, &architecture, Objective::Dram, 2).plan.predicted.dram_words();
            assert!(now <= std::mem::replace(&mut words, now), "{layer:?} on {architecture:?}");
            let sizes = [
                &mut architecture.lregs,
                &mut architecture.igbuf_words,
                &mut architecture.greg_segment_words,
                &mut architecture.greg_row_words,
            ];
            *sizes.into_iter().nth(random.usize(..4)).unwrap() *= 2;
        }
    }
}

#[test]
fn no_objective_loses_at_its_own_measure() {
    let mut random = Rng::with_seed(2);
    let objectives = [
        Objective::Dram,
        Objective::Energy(COSTS),
        Objective::Balanced,
        Objective::Time { words_per_cycle: 6.4 },
    ];
    for case in 0..50 {
        let architecture = Architecture::preset(Architecture::PRESETS[case % 5]).unwrap();
        let (layer, burst_bytes) = (random_layer(&mut random, 31, 70), [2, 64][case % 2]);
        let mappings =
            objectives.map(|objective| map(&layer, &architecture, objective, burst_bytes));
        // An estimate of the bytes is rounded up to a burst.
        let rounding = COSTS.dram * (burst_bytes / 2 - 1) as f64 + 1.0;
        for other in &mappings {
            assert!(mappings[0].dram_bytes <= other.dram_bytes, "{layer:?}");
            assert!(energy(&mappings[1]) <= energy(other) + rounding, "{layer:?}");
        }
    }
}

#[test]
fn on_small_layers_the_search_equals_an_exhaustive_one() {
    let architecture = Architecture::with_default_ports("a", [3, 4, 6, 48, 16, 1, 1, 10, 12]);
    let mut random = Rng::with_seed(3);
    for case in 0..40 {
        let layer = random_layer(&mut random, 7, 17);
        let objective = [Objective::Dram, Objective::Energy(COSTS)][case % 2];
        let measure = |tiling: Option<Tiling>| {
            let mut mapper = Mapper::new(&architecture, objective);
            mapper.tiling = tiling;
            mapper.map(&layer).ok().map(|mapping| {
                if case % 2 == 0 { mapping.dram_bytes as f64 } else { energy(&mapping) }
            })
        };
        let [batch, filters, height, _] = layer.output_shape();
        let tiling = |n: u64| Tiling {
            images: 1 + n % batch,
            channels: 1 + n / batch % filters,
            rows: 1 + n / batch / filters % height,
            columns: 1 + n / batch / filters / height,
        };
        let least = (0..layer.output_words())
            .filter_map(|n| measure(Some(tiling(n))))
            .fold(f64::INFINITY, f64::min);
        assert!(measure(None).unwrap() <= least + 0.01, "{layer:?}");
    }
}

#[test]
fn the_plain_plan_keeps_a_product_as_it_is_written() {
    let impl1 = Architecture::preset("impl1").unwrap();
    let layer = Layer { batch: 96, ..Layer::gemm("a", 1, 200, 50) };
    assert_eq!(plan(&layer, &impl1, Objective::Balanced, None).unwrap().tiling().columns, 1);
    assert_eq!(map(&layer, &impl1, Objective::Balanced, 2).layer, Layer::gemm("a", 96, 200, 50));
}
