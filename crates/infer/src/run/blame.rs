//! Where a sample's answer was lost, and what would help.

use pebblesim_job::lowest_ratio;
use pebblesim_spec::Sum;

use super::accelerated::LayerMeasure;

/// The layer in which one sample's error grew.
#[derive(Debug, Clone, Copy)]
pub struct Blame {
    pub layer: usize,
    snr_db: f64,
    /// The operands and outputs that clipped in its turn, up to that layer.
    clipped: u64,
}

/// What is known of the whole run.
#[derive(Debug, Clone, Copy)]
pub struct Circumstances {
    pub shares_scales: bool,
    pub has_fused_layers: bool,
    pub has_batches: bool,
    /// The model is quantised, and some of its products did not run on its integers.
    pub lacks_exact_sums: bool,
    pub sum_bits: u32,
    pub has_other_arithmetic: bool,
}

impl Blame {
    /// The first layer that fell below `least_db`, or else the lowest, for one of a turn's samples.
    pub fn of(measures: &[LayerMeasure], sample: usize, batch: usize, least_db: f64) -> Self {
        let ratio = |measure: &LayerMeasure| match measure.image_ratios.len() == batch {
            true => measure.image_ratios[sample],
            false => measure.noise.snr_db(),
        };
        let ratios = Vec::from_iter(measures.iter().map(ratio));
        let first_below = ratios.iter().position(|&ratio| ratio < least_db);
        let layer = first_below.unwrap_or(lowest_ratio(ratios.clone()).0);
        let clipped = |it: &LayerMeasure| it.clipped_operands + it.outcome.clipped_outputs;
        Self { layer, snr_db: ratios[layer], clipped: measures[..=layer].iter().map(clipped).sum() }
    }

    /// `name` is the layer's.
    pub fn explain(&self, name: &str, least_db: f64, run: Circumstances) -> String {
        let Self { snr_db, clipped, .. } = *self;
        let place = match snr_db < least_db {
            true => format!("the error grew in layer {name}, whose sums have {snr_db:.1} dB"),
            false => format!(
                "the error is largest in layer {name}, whose sums have {snr_db:.1} dB over the \
                 whole turn"
            ),
        };
        let help = if run.shares_scales && clipped > 0 {
            format!(
                "{clipped} values clipped, so calibrate on samples like this one, or with a larger \
                 --headroom"
            )
        } else if run.has_other_arithmetic {
            "the RTL's sums differ from the reference's; --tolerance any measures without judging"
                .into()
        } else if run.lacks_exact_sums && run.sum_bits < Sum::BITS {
            format!(
                "an int8 model needs exact sums, and these have {} bits; --arch soc32 has 32",
                run.sum_bits
            )
        } else if run.lacks_exact_sums {
            "only a product of constant weights and an input with a fixed scale is exact; quantise the \
             model statically, or run the float model that it was made from"
                .into()
        } else if run.shares_scales {
            "its scales are set by other samples, so calibrate on samples of its size, or run it \
             with no calibration and no export"
                .into()
        } else {
            let alone = if run.has_batches { ", try --batch 1" } else { "" };
            let on_the_host = match run.has_fused_layers {
                true => ", leave masks and other additions to the host with --arch impl1",
                false => "",
            };
            format!(
                "16 bits cannot keep an answer that is tiny beside its terms, or that a small error \
                 flips; rescale the model{alone}{on_the_host}, or lower --min-snr if this error is harmless"
            )
        };
        format!("{place}\n  {help}")
    }
}
