//! Lowered operators, against their definitions.

use super::{graph, model, read};
use crate::{Lowering, Operand};

/// Every index of a shape, in C order.
fn indices(shape: &[usize]) -> Vec<Vec<usize>> {
    shape.iter().fold(vec![vec![]], |outer, &size| {
        outer.iter().flat_map(|at| (0..size).map(move |last| [at, &[last][..]].concat())).collect()
    })
}

/// Where an index lies. An axis of size 1 broadcasts.
fn offset(shape: &[usize], at: &[usize]) -> usize {
    shape.iter().zip(at).fold(0, |offset, (size, at)| offset * size + at % size)
}

/// Small whole numbers, whose sums are exact in any order.
fn numbers(shape: &[usize], rng: &mut fastrand::Rng) -> Vec<f32> {
    (0..shape.iter().product()).map(|_| rng.i8(-9..=9).into()).collect()
}

fn lower(node: &str, operands: [Operand; 2]) -> Option<Lowering> {
    Lowering::of_node(&graph(node).nodes[0], operands).unwrap()
}

/// The product, by way of a plain convolution of the layer.
fn run(lowering: &Lowering, mut operands: [&[f32]; 2]) -> Vec<f32> {
    if lowering.swaps_operands {
        operands.reverse();
    }
    let (layer, sizes) = (&lowering.layer, |shape: [u64; 4]| shape.map(|size| size as usize));
    layer.validate().unwrap();
    let (inputs, weights) =
        (lowering.layer_inputs(operands[0]), lowering.layer_weights(operands[1]));
    assert_eq!(
        [inputs.len() as u64, weights.len() as u64],
        [layer.input_words(), layer.weight_words()]
    );
    let kernel = sizes(layer.weight_shape());
    let terms = indices(&kernel[1..]);
    let output = |at: Vec<usize>| {
        let term = |(index, tap): (usize, &Vec<usize>)| {
            let [row, column] = [(layer.rows, 1), (layer.columns, 2)].map(|(axis, n)| {
                let place = at[n + 1] as u64 * axis.stride + tap[n] as u64 * axis.dilation;
                place.checked_sub(axis.pad_before).filter(|&place| place < axis.input)
            });
            let channel = at[1] / layer.group_out_channels() as usize * kernel[1] + tap[0];
            let source = [at[0], channel, row? as usize, column? as usize];
            let input = inputs[offset(&sizes(layer.input_shape()), &source)];
            Some(input * weights[at[1] * terms.len() + index])
        };
        terms.iter().enumerate().filter_map(term).sum()
    };
    lowering.product(indices(&sizes(layer.output_shape())).into_iter().map(output).collect())
}

#[test]
fn convolutions_of_any_rank_and_direction_give_their_definition() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut checked = 0;
    for case in 0..300 {
        let (rank, is_transposed) = (rng.usize(1..=3), case % 3 > 0);
        let mut draw = |count, range: std::ops::Range<usize>| -> Vec<usize> {
            (0..count).map(|_| rng.usize(range.clone())).collect()
        };
        let [small, kernel, strides, dilations] = [4, 4, 4, 3].map(|end| draw(rank, 1..end));
        let (pads, counts) = (draw(2 * rank, 0..2), draw(4, 1..3));
        let [batch, groups, channels, filters] = counts[..] else { unreachable!() };
        // The large side is the input of a convolution, and the output of a transposed one.
        let extras: Vec<usize> = strides.iter().map(|&stride| rng.usize(..stride)).collect();
        let large = (0..rank).map(|n| {
            let span = (small[n] - 1) * strides[n] + (kernel[n] - 1) * dilations[n] + 1;
            (span + extras[n]).checked_sub(pads[n] + pads[rank + n]).filter(|&size| size > 0)
        });
        let Some(large) = large.collect::<Option<Vec<_>>>() else { continue };
        let large = [&[batch, groups * channels], &large[..]].concat();
        let small = [&[batch, groups * filters], &small[..]].concat();
        let stored = [&[groups * filters, channels], &kernel[..]].concat();
        let (kind, from, to) = if is_transposed {
            ("ConvTranspose", &small, &large)
        } else {
            ("Conv", &large, &small)
        };
        let node = format!(
            "y={kind} x w group={groups} strides={strides:?} dilations={dilations:?} pads={pads:?} \
             output_padding={extras:?}"
        );
        let node = node.replace(", ", ",").replace(['[', ']'], "").replace("y=", "y = ");

        let (x, w) = (numbers(from, &mut rng), numbers(&stored, &mut rng));
        let mut expected = vec![0.0; to.iter().product()];
        for at in indices(&small) {
            for tap in indices(&stored[1..]) {
                let places = (0..rank).map(|n| {
                    let place = at[n + 2] * strides[n] + tap[n + 1] * dilations[n];
                    place.checked_sub(pads[n]).filter(|&place| place < large[n + 2])
                });
                let Some(places) = places.collect::<Option<Vec<_>>>() else { continue };
                let far = [&[at[0], at[1] / filters * channels + tap[0]], &places[..]].concat();
                let (near, far) = (offset(&small, &at), offset(&large, &far));
                let (source, target) = if is_transposed { (near, far) } else { (far, near) };
                expected[target] += x[source] * w[offset(&stored, &[&at[1..2], &tap].concat())];
            }
        }
        let lowering = lower(
            &node,
            [
                Operand { shape: from, is_activation: true },
                Operand { shape: &stored, is_activation: false },
            ],
        )
        .unwrap();
        assert_eq!((&lowering.output_shape(), run(&lowering, [&x, &w])), (to, expected), "{node}");
        checked += 1;
    }
    assert!(checked > 200);
}

#[test]
fn only_a_kernel_that_its_stride_does_not_divide_and_the_border_cost_zeros() {
    for (kernel, useful, all) in [(2, 5 * 2, 5 * 2), (4, 5 * 4, 6 * 4), (3, 5 * 3, 6 * 4)] {
        let weights = [1, 1, kernel];
        let operands = [
            Operand { shape: &[1, 1, 5], is_activation: true },
            Operand { shape: &weights, is_activation: false },
        ];
        let lowering = lower("y = ConvTranspose x w strides=2", operands).unwrap();
        assert_eq!((lowering.useful_macs, lowering.layer.macs()), (useful, all));
    }
}

#[test]
fn every_spelling_of_a_product_gives_its_sum() {
    let mut rng = fastrand::Rng::with_seed(2);
    let cases: [(&str, &str, [&[usize]; 2]); 12] = [
        ("MatMul", "mk,kn,mn", [&[2, 3], &[3, 4]]),
        ("MatMul", "k,bkn,bn", [&[3], &[2, 3, 4]]),
        ("MatMul", "bmk,k,bm", [&[2, 4, 3], &[3]]),
        ("MatMul", "abcmk,abckn,abcmn", [&[2, 1, 3, 2, 5], &[1, 4, 3, 5, 2]]),
        ("Gemm transA=1 transB=1", "km,nk,mn", [&[3, 2], &[4, 3]]),
        ("Einsum equation=bqhd,bkhd->bhqk", "bqhd,bkhd,bhqk", [&[2, 3, 2, 4], &[2, 5, 2, 4]]),
        ("Einsum equation=bnhd,dhe->ebn", "bnhd,dhe,ebn", [&[2, 3, 2, 4], &[4, 2, 5]]),
        ("Einsum equation=...ij,...jk", "abij,bjk,abik", [&[2, 3, 2, 4], &[1, 4, 5]]),
        ("Einsum equation=kj,ji", "kj,ji,ik", [&[2, 3], &[3, 4]]),
        ("Einsum equation=c...,oc->...o", "cab,oc,abo", [&[2, 3, 4], &[5, 2]]),
        ("Einsum equation=i,i->", "i,i,", [&[3], &[3]]),
        ("Einsum equation=ij,jk->ik", "ij,jk,ik", [&[2, 1], &[1, 3]]),
    ];
    for (node, terms, shapes) in cases {
        let terms: Vec<&str> = terms.split(',').collect();
        let mut sizes = std::collections::BTreeMap::new();
        for (letter, &size) in terms[..2].concat().chars().zip(&shapes.concat()) {
            sizes.entry(letter).and_modify(|known| *known = size.max(*known)).or_insert(size);
        }
        let result: Vec<usize> = terms[2].chars().map(|letter| sizes[&letter]).collect();
        let [x, w] = shapes.map(|shape| numbers(shape, &mut rng));
        let mut expected = vec![0.0; result.iter().product()];
        for at in indices(&Vec::from_iter(sizes.values().copied())) {
            let place = |term: usize, shape| {
                let of = |letter| at[sizes.keys().position(|&known| known == letter).unwrap()];
                offset(shape, &terms[term].chars().map(of).collect::<Vec<_>>())
            };
            expected[place(2, &result)] += x[place(0, shapes[0])] * w[place(1, shapes[1])];
        }
        for is_first_constant in [false, true] {
            let operands = [
                Operand { shape: shapes[0], is_activation: !is_first_constant },
                Operand { shape: shapes[1], is_activation: true },
            ];
            let lowering = lower(&format!("y = {node}"), operands).unwrap();
            assert_eq!(run(&lowering, [&x, &w]), expected, "{node}");
            assert_eq!(lowering.output_shape(), result, "{node}");
            assert_eq!(lowering.layer.macs() as usize, sizes.values().product::<usize>());
        }
    }
    for equation in ["ii,ij->j", "ij,ij->ij", "ij,jk->k"] {
        let square = Operand { shape: &[2, 2], is_activation: true };
        assert_eq!(lower(&format!("y = Einsum equation={equation}"), [square; 2]), None);
    }
}

/// Models that end in a product of the attention's output, and the MACs of each layer.
pub const ATTENTION: &[(&str, &[u64])] = &[
    (
        "input x 2x6x3x4\n sized k 2x2x5x4\n sized v 2x2x5x7\n sized w 7
         a = Attention x k v\n y = MatMul a w",
        &[36 * 5 * 4, 36 * 5 * 7, 36 * 7],
    ),
    (
        "input x 1x3x8\n sized k 1x3x4\n sized past 1x1x6x4\n sized w 4
         a,keys = Attention x k k _ past past q_num_heads=2 kv_num_heads=1\n y = MatMul keys w",
        &[6 * 9 * 4, 6 * 9 * 4, 9 * 4],
    ),
    (
        "input x 1x3x8\n sized all 8x24\n sized w 8\n a = Attention x all num_heads=2
         y = MatMul a w",
        &[3 * 8 * 24, 6 * 3 * 4, 6 * 3 * 4, 3 * 8],
    ),
    (
        "input x 1x3x8\n sized k 1x5x8\n sized v 1x5x6\n sized w 6
         a = MultiHeadAttention x k v num_heads=2\n y = MatMul a w",
        &[6 * 5 * 4, 6 * 5 * 3, 3 * 6],
    ),
    (
        "input x 1x3x16\n sized room 1x2x99x2\n scalar total 10\n sized w 8
         a = GroupQueryAttention x _ _ room room _ total num_heads=4 kv_num_heads=2
         y = MatMul a w",
        &[12 * 10 * 2, 12 * 10 * 2, 3 * 8],
    ),
];

#[test]
fn attention_runs_its_products_and_passes_its_shape_on() {
    for (text, expected) in ATTENTION {
        let (layers, warnings) = read(&model(text), None, &[]).unwrap();
        assert_eq!(
            layers.iter().map(|layer| layer.macs()).collect::<Vec<_>>(),
            *expected,
            "{text}"
        );
        assert_eq!((layers[layers.len() - 2].name.as_str(), warnings.as_str()), ("a/context", ""));
    }
}
