//! Cuts a failing case down to a small one that still fails.

use pebblesim_job::JobOptions;
use pebblesim_spec::Layer;

use crate::regress::{CaseLayer, TestCase};

const MOST_TRIES: usize = 600;

/// Each size, and its least value.
fn sizes(CaseLayer { layer, options, reset_after }: &mut CaseLayer) -> Vec<(&mut u64, u64)> {
    let Layer { batch, groups, in_channels, out_channels, rows, columns, .. } = layer;
    let mut positive = vec![batch, groups, in_channels, out_channels];
    positive.extend([&mut rows.input, &mut columns.input, &mut rows.kernel, &mut columns.kernel]);
    positive.extend([&mut rows.stride, &mut columns.stride]);
    positive.extend([&mut rows.dilation, &mut columns.dilation]);
    if let Some(tile) = &mut options.tiling {
        positive.extend([&mut tile.images, &mut tile.channels, &mut tile.rows, &mut tile.columns]);
    }
    let mut others = vec![&mut rows.pad_before, &mut columns.pad_before];
    others.extend([&mut rows.pad_after, &mut columns.pad_after]);
    others.extend(reset_after.iter_mut().chain([&mut options.idle_cycles]));
    let positive = positive.into_iter().map(|size| (size, 1));
    positive.chain(others.into_iter().map(|size| (size, 0))).collect()
}

/// Valid layers that are one step simpler, the boldest steps first.
fn simpler_layers(from: &CaseLayer) -> Vec<CaseLayer> {
    let JobOptions { objective, frac_bits, dram_gbps, dram_latency, .. } = JobOptions::default();
    let own = || from.options.clone();
    let plainer_options = [
        JobOptions { dram_jitter: false, ..own() },
        JobOptions { tiling: None, ..own() },
        JobOptions { fold: None, ..own() },
        JobOptions { plane_padding: None, ..own() },
        JobOptions { saturating: false, ..own() },
        JobOptions { base_address: 0, ..own() },
        JobOptions { objective, frac_bits, ..own() },
        JobOptions { dram_gbps, dram_latency, ..own() },
    ];
    let mut layers = plainer_options.map(|options| CaseLayer { options, ..from.clone() }).to_vec();
    let steps: [fn(u64) -> u64; 3] = [|_| 0, |size| size / 2, |size| size.saturating_sub(1)];
    for step in steps {
        for index in 0..sizes(&mut from.clone()).len() {
            let mut smaller = from.clone();
            let (size, least) = sizes(&mut smaller).swap_remove(index);
            *size = step(*size).max(least);
            layers.push(smaller);
        }
    }
    layers.retain(|simpler| simpler != from && simpler.layer.validate().is_ok());
    layers
}

fn simpler_cases(case: &TestCase) -> Vec<TestCase> {
    let mut cases = Vec::new();
    for (index, earlier) in case.earlier.iter().enumerate() {
        let mut without = case.clone();
        without.earlier.remove(index);
        // The failure may lie in the earlier layer itself.
        let mut main = CaseLayer { reset_after: None, ..earlier.clone() };
        main.layer.name = case.name().into();
        cases.extend([without, TestCase { main, earlier: Vec::new(), ..case.clone() }]);
    }
    for main in simpler_layers(&case.main) {
        cases.push(TestCase { main, ..case.clone() });
    }
    for (index, earlier) in case.earlier.iter().enumerate() {
        for simpler in simpler_layers(earlier) {
            let mut changed = case.clone();
            changed.earlier[index] = simpler;
            cases.push(changed);
        }
    }
    cases
}

pub(crate) fn shrink(mut case: TestCase, mut fails: impl FnMut(&TestCase) -> bool) -> TestCase {
    let mut candidates = simpler_cases(&case).into_iter();
    for _ in 0..MOST_TRIES {
        let Some(candidate) = candidates.next() else { break };
        if fails(&candidate) {
            candidates = simpler_cases(&candidate).into_iter();
            case = candidate;
        }
    }
    case
}

#[cfg(test)]
mod tests {
    use pebblesim_spec::{Architecture, Axis};

    use super::*;

    #[test]
    fn only_what_the_failure_needs_is_left() {
        let impl1 = Architecture::preset("impl1").unwrap();
        let large = Layer { batch: 7, ..Layer::square("a", 1, 1, Axis::new(41, 5, 1, 2)) };
        let jitter = JobOptions { dram_jitter: true, ..JobOptions::default() };
        let mut case = TestCase::new(large, jitter, impl1.clone());
        case.earlier.push(case.main.clone());
        let needs = |columns: Axis| columns.input >= 13 && columns.pad_after > 0;

        let mut small = Layer::square("a", 1, 1, Axis::new(1, 1, 1, 0));
        small.columns = Axis { input: 13, pad_after: 1, ..small.columns };
        assert_eq!(
            shrink(case, |case| needs(case.main.layer.columns)),
            TestCase::new(small, JobOptions::default(), impl1)
        );
    }
}
