//! Arithmetic that passes every check, and could still spoil a user's tensors.

use pebblesim_workload::read_array;
use pebblesim_workload::test_models::{npy, seeded};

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

#[test]
fn floats_get_scales_from_their_data_unless_fraction_bits_are_given() {
    let sandbox = Sandbox::new();
    sandbox.write("dot.csv", "Layer,M,N,K\ndot,1,4,500\n");
    let (inputs, weights) = (seeded(500, 1.0, 1), seeded(2000, 0.02, 2));
    sandbox.write("x.npy", npy(&[500], &inputs));
    sandbox.write("w.npy", npy(&[4, 500], &weights));
    let error_with = |options: &str| {
        sandbox.run(&format!("{SIM} --output y.npy {options}")).exits(0);
        let right =
            weights.chunks(500).map(|row| row.iter().zip(&inputs).map(|(a, b)| a * b).sum::<f32>());
        let found = read_array(&sandbox.path("y.npy")).unwrap();
        right.zip(found.values()).map(|(a, b)| (f64::from(a) - b).abs()).fold(0.0, f64::max)
    };
    assert!(error_with("") < 3e-4 && error_with("--frac-bits 8") > 1e-2);

    let results = sandbox.run(SIM).exits(0).json();
    sandbox.run("export dot.csv --input x.npy --weights w.npy --out out").exits(0);
    let exported = &crate::export::manifest(&sandbox)["layers"][0];
    assert_eq!(
        (&exported["scales"], &exported["frac_bits"]),
        (&results["layers"][0]["scales"], &15.into())
    );
    assert_eq!(exported["scales"]["output_scales"].as_array().unwrap().len(), 4);
}

#[test]
fn floats_that_no_scales_suit_are_refused() {
    let sandbox = dot([1; 4], [1; 4]);
    sandbox.write("x.npy", npy(&[4], &[1e6, 1., 1., -1e6]));
    sandbox.run(SIM).exits(2).says("w.npy: it holds integers, and the other tensor floats");
    sandbox.write("w.npy", npy(&[4], &[1.; 4]));
    sandbox.run(SIM).exits(2).says("16-bit sums keep only 0.0 dB");
    sandbox.write("w.npy", npy(&[4], &[1e35; 4]));
    sandbox.run(SIM).exits(2).says("too large for float32");
}
