//! Arithmetic that passes every check, and still spoils a user's tensors.

use crate::sandbox::Sandbox;

/// A dot product of raw words.
fn dot(inputs: [i16; 4], weights: [i16; 4]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("dot.csv", "Layer,M,N,K\ndot,1,1,4\n");
    for (name, words) in [("x.npy", inputs), ("w.npy", weights)] {
        sandbox.write_tensor(name, [1, 4, 1, 1], &words, None);
    }
    sandbox
}

const SIM: &str = "sim dot.csv --input x.npy --weights w.npy --json";

#[test]
fn a_sum_that_clips_on_its_way_is_counted() {
    let run = dot([150; 4], [150, 150, -150, -150]).run(&format!("{SIM} --frac-bits 0")).exits(0);
    let results = run.says("clipped in 1 of 1 outputs").json();
    for figures in [&results["layers"][0], &results["total"]] {
        assert_eq!([&figures["clipped_outputs"], &figures["saturated_outputs"]], [1, 0]);
    }
}

#[test]
fn products_that_vanish_get_the_fraction_bits_to_try() {
    let sandbox = dot([4, 0, 5, 7], [3, 3, -2, 9]);
    sandbox.run(SIM).exits(0).says("100.0% of the products").says("try --frac-bits 0");
    assert_eq!(sandbox.run(&format!("{SIM} --frac-bits 0")).exits(0).stderr, "");
}
