use pebblesim_mapper::Bounds;
use pebblesim_spec::{Axis, Layer};

use crate::assert_close;

#[test]
fn reads_fall_with_the_root_of_memory_and_window_reuse() {
    let dilated = |stride| Axis { dilation: 2, ..Axis::new(64, 3, stride, 2) };
    for (axis, reuse) in [
        (Axis::new(64, 3, 1, 1), 9.0),
        (Axis::new(64, 3, 2, 1), 2.25),
        (Axis::new(64, 1, 2, 0), 1.0),
        (Axis::new(7, 7, 1, 0), 1.0),
        (dilated(1), 9.0),
        (dilated(2), 9.0),
    ] {
        let layer = Layer { batch: 64, ..Layer::square("", 256, 256, axis) };
        let reads = 2.0 * layer.macs() as f64 / (f64::sqrt(reuse) * 32.0);
        let bounds = Bounds::new(&layer, 1024);
        assert_close(bounds.dram_words, reads + layer.output_words() as f64);
        assert_close(bounds.gbuf_words, 2.0 * reads);
        assert_close(bounds.register_writes, layer.macs() as f64);
    }
}

#[test]
fn every_word_in_use_moves_at_least_once() {
    let depthwise = Layer { groups: 32, ..Layer::square("", 32, 32, Axis::new(10, 3, 1, 1)) };
    assert_close(Bounds::new(&depthwise, 1 << 16).dram_words, 3200.0 + 288.0 + 3200.0);
    let skipping = Layer::square("", 4, 2, Axis::new(10, 1, 2, 0));
    assert_close(Bounds::new(&skipping, 1 << 16).dram_words, 100.0 + 8.0 + 50.0);
}
