//! Dynamic sizes, empty tensors and `--batch`.

use super::{model, read};

/// The MACs of each layer, and the warnings.
fn macs(text: &str, batch: Option<u64>, shapes: &[&str]) -> Result<(Vec<u64>, String), String> {
    let (layers, warnings) = read(&model(text), batch, shapes)?;
    Ok((layers.iter().map(|layer| layer.macs()).collect(), warnings))
}

#[test]
fn every_assumed_size_is_named_with_its_option() {
    let text = "input a tokensx4\n input b ?x4\n sized w 4x2\n y = MatMul a w\n z = MatMul b w";
    let (_, warnings) = macs(text, None, &[]).unwrap();
    for part in ["(\"tokens\") of input \"a\"", "shape a=<tokens>x4", "--input-shape b=<size>x4"] {
        assert!(warnings.contains(part), "{warnings}");
    }
    assert_eq!(macs(text, None, &["a=3x4", "b=5x4"]), Ok((vec![24, 40], String::new())));
}

#[test]
fn the_batch_reaches_only_what_follows_from_its_inputs() {
    let towers = "input keys 7x3\n input x batchx3\n sized w 3x3
                  a = MatMul x w\n b = MatMul keys w\n y = Gemm a b transB=1";
    assert_eq!(macs(towers, Some(2), &[]), Ok((vec![18, 63, 42], String::new())));
    assert_eq!(macs(towers, Some(2), &[]), macs(towers, None, &["x=2x3"]));

    let pair = |[a, b]: [&str; 2]| format!("input a {a}x3x4\n input b {b}x4x5\n y = MatMul a b");
    for batches in [["1", "1"], ["2", "2"], ["N", "N"], ["unk__1", "unk__2"]] {
        let (layers, _) = read(&model(&pair(batches)), Some(6), &[]).unwrap();
        assert_eq!((layers[0].groups, layers[0].macs()), (6, 360), "{batches:?}");
    }
    let weights_as_input = "input x 4x4\n input w 4x4\n y = Gemm x w";
    assert_eq!(macs(weights_as_input, Some(3), &[]).unwrap().0, [48]);
}

#[test]
fn a_guessed_batch_axis_is_named() {
    let text = |shape| format!("input x {shape}\n sized w 4x2\n y = MatMul x w");
    let (counts, warnings) = macs(&text("9x1x4"), Some(3), &[]).unwrap();
    assert_eq!(counts, [24]);
    assert!(warnings.contains("replaces axis 0 of input \"x\" (9x1x4)"), "{warnings}");
    assert_eq!(macs(&text("9xbatchx4"), Some(3), &[]), Ok((vec![216], String::new())));
}

#[test]
fn a_graph_made_for_one_batch_refuses_another() {
    for (shape, cause) in [("1,3,4", "cannot be reshaped"), ("1,-1,4", "would mix the samples")] {
        let text = format!(
            "input x 1x12\n const s {shape}\n a = Reshape x s\n t = Transpose a perm=0,2,1
             y = MatMul a t"
        );
        let error = macs(&text, Some(2), &[]).unwrap_err();
        assert!(error.contains("cannot take --batch 2") && error.contains(cause), "{error}");
        assert_eq!(macs(&text, Some(1), &[]).unwrap().0, [36]);
    }
}

#[test]
fn an_empty_cache_has_no_work() {
    let text = "input x 1xnewx4\n input past 1xoldx4\n sized w 4x4\n none = MatMul past w
                all = Concat none x axis=1\n t = Transpose all perm=0,2,1\n y = MatMul x t";
    assert_eq!(macs(text, None, &["x=1x3x4", "past=1x0x4"]).unwrap().0, [36]);
    assert!(macs(text, None, &["x=1x0x4", "past=1x0x4"]).unwrap_err().contains("work to do"));
}
