//! Constrained-random architectures and cases. Each depends only on the seed and its own number.

use fastrand::Rng;
use pebblesim_spec::{Architecture, Counter};

use crate::{Case, ObjectiveName, Run};

/// A run is drawn again if it would take much longer than this.
const MOST_CYCLES: u64 = 12_000;

fn generator(seed: u64, index: u64) -> Rng {
    Rng::with_seed(Rng::with_seed(seed).u64(..) ^ Rng::with_seed(!index).u64(..))
}

/// From 1 to `most`, with small numbers more likely.
fn small(random: &mut Rng, most: u64) -> u64 {
    let cap = random.u64(1..=most);
    random.u64(1..=cap)
}

/// Mostly up to `usual`, and one time in ten up to `rare`.
fn skewed(random: &mut Rng, usual: u64, rare: u64) -> u64 {
    let most = if random.u8(..10) == 0 { rare } else { usual };
    random.u64(1..=most)
}

pub(crate) fn random_architectures(seed: u64, count: usize) -> impl Iterator<Item = Architecture> {
    (0..count as u64).map(move |index| {
        let random = &mut generator(!seed, index);
        let (rows, columns) = (1 + skewed(random, 6, 12), 1 + skewed(random, 6, 20));
        let mut divisor = |of: u64| {
            let divisors: Vec<_> = (1..=of).filter(|n| of.is_multiple_of(*n)).collect();
            divisors[random.usize(..divisors.len())]
        };
        let (group_rows, group_columns) = (divisor(rows), divisor(columns));
        let [igbuf_read_words, wgbuf_read_words, beat_words] =
            [5, 4, 4].map(|most| 1 << random.u32(0..=most));
        Architecture {
            name: format!("random{index}"),
            pe_rows: rows,
            pe_columns: columns,
            lregs: skewed(random, 12, 40),
            igbuf_words: igbuf_read_words.max(beat_words) * (1 + skewed(random, 12, 40)),
            wgbuf_words: wgbuf_read_words.max(beat_words) * (1 + small(random, 8)),
            group_rows,
            group_columns,
            greg_segment_words: skewed(random, 30, 70),
            greg_row_words: columns * skewed(random, 4, 9),
            igbuf_read_words,
            wgbuf_read_words,
            beat_words,
            input_fifo_beats: small(random, 20),
            weight_fifo_beats: small(random, 8),
        }
    })
}

fn draw_run(random: &mut Rng, architecture: &Architecture) -> Run {
    let groups = if random.u8(..4) == 0 { small(random, 6) } else { 1 };
    let mut sometimes =
        |one_in: u8, most: u64| if random.u8(..one_in) == 0 { small(random, most) } else { 0 };
    let [stride, dilation] =
        [(3, 5), (4, 4)].map(|(one_in, most)| [(); 2].map(|()| 1 + sometimes(one_in, most)));
    let padding = [(); 4].map(|()| sometimes(2, 3) + sometimes(12, 12));
    let columns = architecture.pe_columns;
    let tiling = [
        small(random, 3),
        skewed(random, 2 * columns, architecture.greg_row_words),
        small(random, 9),
        small(random, 16),
    ];
    Run {
        batch: skewed(random, 2, 9),
        in_channels: groups * skewed(random, 3, 40),
        out_channels: groups * skewed(random, 3 * columns, 9 * columns),
        groups,
        input: [skewed(random, 10, 40), skewed(random, 12, 80)],
        kernel: [skewed(random, 3, 11), skewed(random, 4, 24)],
        stride,
        dilation,
        padding,
        objective: [
            ObjectiveName::Balanced,
            ObjectiveName::Dram,
            ObjectiveName::Time,
            ObjectiveName::Energy,
        ][random.usize(..4)],
        tiling: random.bool().then_some(tiling),
        frac_bits: random.u8(0..=15),
        seed: random.u32(..).into(),
        saturating: random.u8(..3) == 0,
        dram_gbps: [0.7, 3.3, 6.4, 6.4, 20.0, 100.0][random.usize(..6)],
        dram_latency: skewed(random, 12, 150) as u32 - 1,
        dram_jitter: random.u8(..4) > 0,
        base_address: if random.bool() { random.u32(..) } else { 0 },
        ..Run::default()
    }
}

/// Draws until a run is valid and short. A one-word layer always is, so this ends.
fn random_run(random: &mut Rng, architecture: &Architecture, name: String) -> Run {
    loop {
        let run = draw_run(random, architecture);
        let layer = run.layer();
        if layer.validate().is_err() || layer.macs() > MOST_CYCLES * architecture.pes() {
            continue;
        }
        let Ok(prepared) = run.prepare(architecture) else { continue };
        let predicted = &prepared.plan().predicted;
        let traffic =
            predicted.dram_words() as f64 / run.dram_gbps.min(architecture.beat_words as f64);
        if predicted[Counter::ComputeCycles] + traffic as u64 <= MOST_CYCLES {
            return Run { name, ..run };
        }
    }
}

pub(crate) fn random_case(
    name: String,
    seed: u64,
    index: u64,
    architectures: &[Architecture],
) -> Case {
    let random = &mut generator(seed, index);
    let architecture = &architectures[index as usize % architectures.len()];
    let mut run = random_run(random, architecture, name);
    for number in 0..[0, 0, 1, 2][random.usize(..4)] {
        let earlier = random_run(random, architecture, format!("earlier-{number}"));
        run.earlier
            .push(Run { reset_after: random.bool().then(|| small(random, 1500)), ..earlier });
    }
    Case { run, architecture: architecture.clone(), shrinks: true }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_random_architecture_is_valid() {
        for architecture in random_architectures(3, 2000) {
            assert_eq!(architecture.validate(), Ok(()), "{architecture:?}");
        }
    }
}
