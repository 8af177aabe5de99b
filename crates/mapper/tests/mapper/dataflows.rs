use pebblesim_mapper::{DataflowComparison, DataflowError, compare_dataflows};
use pebblesim_spec::{Axis, Layer, mebibytes};
use pebblesim_workload::Workload;

use crate::small_layer;

#[test]
fn vgg16_comes_within_a_percent_of_the_paper() {
    let layers = Workload::load("vgg16", &Default::default()).unwrap().layers;
    let layers: Vec<_> =
        layers.iter().map(|layer| compare_dataflows(layer, 88_832).unwrap()).collect();
    assert!(layers.iter().all(|layer| layer.exhaustive));
    let totals = DataflowComparison::total_dram_words(&layers);
    for (index, name, published) in [(0, "lower_bound", 274.8), (1, "proposed", 299.7)] {
        assert_eq!(totals[index].0, name);
        let ours = mebibytes(totals[index].1.unwrap() as f64);
        assert!((ours / published - 1.0).abs() < 0.01, "{name} is {ours}");
    }
    let (name, best) = *totals.last().unwrap();
    assert_eq!(name, "best");
    assert_eq!(best, totals[1..].iter().filter_map(|(_, words)| *words).min());
    assert!(totals.contains(&("InR-B", None)), "a 224 x 224 plane and its sums do not fit");
}

#[test]
fn a_layer_that_fits_moves_each_word_once() {
    let layer = small_layer();
    let once = layer.input_words() + layer.weight_words() + layer.output_words();
    for (name, words) in compare_dataflows(&layer, u64::MAX).unwrap().dram_words() {
        // OutR-A holds one output channel, however large the memory.
        let again = if name == "OutR-A" { 31 * layer.input_words() } else { 0 };
        assert_eq!(words, Some(once + again), "{name}");
    }
}

#[test]
fn the_smallest_tiles_move_what_a_count_by_hand_gives() {
    // 120 MACs, and room for one word of each tensor.
    let comparison = compare_dataflows(&Layer::gemm("", 4, 5, 6), 3).unwrap();
    let words = |name| {
        let found = comparison.dataflow(name).unwrap().schedule?;
        Some([found.input_words, found.weight_words, found.output_words])
    };
    assert_eq!(words("proposed"), Some([120, 120, 20]));
    assert_eq!(words("WtR-A"), Some([120, 30, 220]));
    assert_eq!(words("InR-A"), Some([24, 120, 220]));
    assert_eq!(words("WtR-B"), None);
}

#[test]
fn too_little_memory_says_how_much_is_needed() {
    for memory_words in [0, 10] {
        let refusal = DataflowError::MemoryTooSmall { memory_words, needed: 11 };
        assert_eq!(compare_dataflows(&small_layer(), memory_words), Err(refusal));
    }
}

#[test]
fn the_largest_layers_are_sampled_without_overflow() {
    let wide =
        Layer { batch: 1 << 12, ..Layer::square("", 4, 1 << 12, Axis::new(1 << 13, 1, 1, 0)) };
    for layer in [wide, Layer::gemm("", Layer::MAX_SIZE, 1 << 11, 1 << 10)] {
        let tight = compare_dataflows(&layer, 3).unwrap();
        let no_reuse = 2 * layer.macs() + layer.output_words();
        assert_eq!(tight.dataflows[0].dram_words(), Some(no_reuse));
        let ample = compare_dataflows(&layer, u64::MAX).unwrap();
        assert_eq!(ample.dataflows[0].dram_words(), Some(ample.lower_bound_words));
        assert!(!ample.exhaustive);
    }
}
