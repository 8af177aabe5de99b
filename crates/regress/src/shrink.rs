//! Cuts a failing run down to a small one that still fails.

use crate::Run;

const MOST_TRIES: usize = 600;

/// Each size, and its least value.
fn sizes(run: &mut Run) -> impl Iterator<Item = (&mut u64, u64)> {
    let counts = [&mut run.batch, &mut run.groups, &mut run.in_channels, &mut run.out_channels];
    let pairs =
        [&mut run.input, &mut run.kernel, &mut run.stride, &mut run.dilation].into_iter().flatten();
    let positive = counts
        .into_iter()
        .chain(pairs)
        .chain(run.tiling.iter_mut().flatten())
        .map(|size| (size, 1));
    positive.chain(run.padding.iter_mut().chain(&mut run.reset_after).map(|size| (size, 0)))
}

/// Runs that are one step simpler, the boldest steps first.
fn simpler(run: &Run) -> Vec<Run> {
    let plain = Run::default();
    let edit = |change: &dyn Fn(&mut Run)| {
        let mut changed = run.clone();
        change(&mut changed);
        changed
    };
    let mut runs = Vec::new();
    for (index, earlier) in run.earlier.iter().enumerate() {
        runs.push(edit(&|run| drop(run.earlier.remove(index))));
        // The failure may lie in the earlier run itself.
        runs.push(Run { name: run.name.clone(), reset_after: None, ..earlier.clone() });
    }
    runs.extend([
        edit(&|run| run.dram_jitter = false),
        edit(&|run| run.tiling = None),
        edit(&|run| run.saturating = false),
        edit(&|run| run.base_address = 0),
        edit(&|run| (run.objective, run.frac_bits) = (plain.objective, plain.frac_bits)),
        edit(&|run| (run.dram_gbps, run.dram_latency) = (plain.dram_gbps, plain.dram_latency)),
    ]);
    let steps: [fn(u64) -> u64; 3] = [|_| 0, |size| size / 2, |size| size.saturating_sub(1)];
    for (step, index) in steps
        .into_iter()
        .flat_map(|step| (0..sizes(&mut run.clone()).count()).map(move |index| (step, index)))
    {
        runs.push(edit(&|run| {
            sizes(run).skip(index).take(1).for_each(|(size, least)| *size = step(*size).max(least))
        }));
    }
    for (index, earlier) in run.earlier.iter().enumerate() {
        runs.extend(
            simpler(earlier)
                .into_iter()
                .map(|simpler| edit(&|run| run.earlier[index] = simpler.clone())),
        );
    }
    runs.retain(|simpler| simpler != run && simpler.layer().validate().is_ok());
    runs
}

pub(crate) fn shrink(mut run: Run, mut fails: impl FnMut(&Run) -> bool) -> Run {
    let mut tries = 0..MOST_TRIES;
    while let Some((smaller, _)) =
        simpler(&run).into_iter().zip(&mut tries).find(|(smaller, _)| fails(smaller))
    {
        run = smaller;
    }
    run
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_the_failure_needs_is_left() {
        let large = Run {
            batch: 7,
            input: [30, 41],
            kernel: [3, 5],
            padding: [2; 4],
            dram_jitter: true,
            ..Run::default()
        };
        let run = Run { earlier: vec![large.clone()], ..large };
        let shrunk = shrink(run, |run| run.input[1] >= 13 && run.padding[3] > 0);
        assert_eq!(shrunk, Run { input: [1, 13], padding: [0, 0, 0, 1], ..Run::default() });
    }
}
