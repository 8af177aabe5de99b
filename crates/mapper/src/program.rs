//! Places a planned layer in DRAM.

use std::ops::Range;

use pebblesim_spec::{Descriptor, LINE_BYTES, Layer, Region, TensorLayout, WORD_BYTES, Word};

use crate::Plan;
use crate::form::{Form, Walk};

/// Tensors are aligned to 64 bytes, with a gap of at least 64 bytes on each side.
const LINE_WORDS: u64 = LINE_BYTES / WORD_BYTES;
/// The widths of the controller's registers.
const ADDRESS_LIMIT: u64 = 1 << 32;
const COUNT_LIMIT: u64 = 1 << 24;

/// A size that the controller's registers cannot hold.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{what} is {value}, and the hardware's limit is {limit}")]
pub struct LimitError {
    what: &'static str,
    value: u64,
    limit: u64,
}

/// The descriptors of a layer and the DRAM that they use. Addresses count words.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Program {
    /// Run them in order.
    pub descriptors: Vec<Descriptor>,
    /// The three tensors and the gaps around them.
    pub memory: Range<u64>,
    /// NCHW, unless a [`crate::Mapping`] chose another layout.
    pub inputs: Range<u64>,
    /// In the order of [`Self::pack_weights`].
    pub weights: Range<u64>,
    /// Likewise NCHW.
    pub outputs: Range<u64>,
}

impl Program {
    /// Lays the layer out from address `base` up.
    pub fn new(layer: &Layer, plan: &Plan, frac_bits: u8, base: u32) -> Result<Self, LimitError> {
        Self::of(&Form::as_written(layer), plan, frac_bits, base)
    }

    pub(crate) fn of(
        form: &Form,
        plan: &Plan,
        frac_bits: u8,
        base: u32,
    ) -> Result<Self, LimitError> {
        let layer = &form.layer;
        let [input_words, weight_words, output_words] = form.words();
        let after = |end: u64| (end + LINE_WORDS).next_multiple_of(LINE_WORDS);
        let place = |end: u64, words: u64| after(end)..after(end) + words;
        let inputs = place(base.into(), input_words);
        let weights = place(inputs.end, weight_words);
        let outputs = place(weights.end, output_words);
        let memory = base.into()..after(outputs.end);
        for (what, value, limit) in [
            ("the DRAM needed, in words,", memory.end, ADDRESS_LIMIT),
            ("the padded input's height", layer.rows.padded(), COUNT_LIMIT - 1),
            ("the padded input's width", layer.columns.padded(), COUNT_LIMIT - 1),
            ("the batch", layer.batch, COUNT_LIMIT),
            ("the number of input channels", layer.in_channels, COUNT_LIMIT),
            ("the number of filters", layer.out_channels, COUNT_LIMIT),
            ("the number of fraction bits", frac_bits.into(), 15),
        ] {
            if value > limit {
                return Err(LimitError { what, value, limit });
            }
        }

        // The last rows of a fold have a shorter kernel, whose weights follow the others.
        let walks = form.walks();
        let weights_before = |region: &Region| {
            let earlier =
                walks.iter().take_while(|walk| walk.rows.kernel > region.rows.axis.kernel);
            let channels_before = region.channels.first * layer.in_channels * region.taps();
            earlier.map(Walk::weight_words).sum::<u64>() + channels_before
        };
        let descriptors = plan.regions.iter().map(|&region| Descriptor {
            region,
            groups: layer.groups,
            in_channels: layer.group_in_channels(),
            out_channels: form.group_channels(),
            frac_bits,
            inputs: TensorLayout { base: inputs.start, ..form.inputs() },
            weight_base: weights.start + weights_before(&region),
            outputs: TensorLayout { base: outputs.start, ..form.outputs() },
        });
        Ok(Self { descriptors: descriptors.collect(), memory, inputs, weights, outputs })
    }

    /// The same program with its input, its weights and its output at these addresses of `memory`.
    pub fn moved_to(&self, [inputs, weights, outputs]: [u64; 3], memory: Range<u64>) -> Self {
        let descriptors = self.descriptors.iter().map(|descriptor| Descriptor {
            inputs: TensorLayout { base: inputs, ..descriptor.inputs },
            weight_base: weights + (descriptor.weight_base - self.weights.start),
            outputs: TensorLayout { base: outputs, ..descriptor.outputs },
            ..*descriptor
        });
        let moved = |words: &Range<u64>, start: u64| start..start + (words.end - words.start);
        Self {
            descriptors: descriptors.collect(),
            memory,
            inputs: moved(&self.inputs, inputs),
            weights: moved(&self.weights, weights),
            outputs: moved(&self.outputs, outputs),
        }
    }

    /// Each run of filters whose weights lie alike: its offset in [`Self::weights`], and a
    /// descriptor that reads it.
    pub fn weight_parts(&self) -> impl Iterator<Item = (u64, &Descriptor)> {
        let parts = self.descriptors.chunk_by(|a, b| a.weight_base == b.weight_base);
        parts.map(|alike| (alike[0].weight_base - self.weights.start, &alike[0]))
    }

    /// Reorders OIHW weights into `packed`, which stands for [`Self::weights`], so that each tile
    /// reads one run of words.
    pub fn pack_weights(&self, oihw: &[Word], packed: &mut [Word]) {
        for (offset, descriptor) in self.weight_parts() {
            let channels = descriptor.region.channels;
            let filter_words = (descriptor.in_channels * descriptor.region.taps()) as usize;
            let sets =
                packed[offset as usize..].chunks_exact_mut(descriptor.tile_weights() as usize);
            for (set, index) in sets.zip(0..descriptor.groups * channels.tiles) {
                let (group, tile) = (index / channels.tiles, index % channels.tiles);
                let first = group * descriptor.out_channels + channels.first + tile * channels.tile;
                let filters = &oihw[first as usize * filter_words..];
                for (term, pass) in set.chunks_exact_mut(channels.tile as usize).enumerate() {
                    for (channel, word) in pass.iter_mut().enumerate() {
                        *word = filters[channel * filter_words + term];
                    }
                }
            }
        }
    }
}
