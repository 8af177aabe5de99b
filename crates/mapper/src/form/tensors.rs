//! Moves a user's NCHW tensors into a form's layout in DRAM, and names what lies there.

use pebblesim_spec::Word;

use super::product::product_indices;
use super::{Form, Shape};

/// Copies planes that lie end to end to where `padding` words follow each.
fn spread(planes: &[Word], plane: usize, padding: usize, padded: &mut [Word]) {
    for (from, to) in planes.chunks_exact(plane).zip(padded.chunks_mut(plane + padding)) {
        to[..plane].copy_from_slice(from);
    }
}

/// How the input or the output lies in DRAM. Its steps are in words.
#[derive(Debug, Clone, Copy)]
pub struct StoredTensor {
    /// Images, channels, rows and columns.
    pub shape: [u64; 4],
    pub image_step: u64,
    pub group_step: u64,
    pub channel_step: u64,
    pub row_step: u64,
}

impl Form {
    fn in_planes(&self, shape: [u64; 4], padding: u64) -> StoredTensor {
        let [_, channels, rows, columns] = shape;
        let plane = rows * columns + padding;
        StoredTensor {
            shape,
            image_step: channels * plane,
            group_step: channels / self.layer.groups * plane,
            channel_step: plane,
            row_step: columns,
        }
    }

    pub fn stored_inputs(&self) -> StoredTensor {
        self.in_planes(self.layer.input_shape(), self.padding.inputs)
    }

    pub fn stored_outputs(&self) -> StoredTensor {
        if !self.is_folded() {
            return self.in_planes(self.layer.output_shape(), self.padding.outputs);
        }
        let nchw = self.in_planes(self.written.output_shape(), 0);
        let filters = self.written.group_out_channels();
        if filters == 1 {
            return nchw;
        }
        StoredTensor { channel_step: nchw.row_step, row_step: filters * nchw.row_step, ..nchw }
    }

    pub fn pack_inputs(&self, nchw: &[Word], packed: &mut [Word]) {
        let plane = (self.layer.rows.input * self.layer.columns.input) as usize;
        let padding = self.padding.inputs as usize;
        if self.shape != Shape::Product {
            return spread(nchw, plane, padding, packed);
        }
        let kernel = [self.written.rows.kernel, self.written.columns.kernel];
        let indices = product_indices(self.written.input_shape(), kernel, plane + padding);
        indices.zip(nchw).for_each(|(index, &word)| packed[index] = word);
    }

    /// Writes a fold's weights, and returns whether it is one.
    pub fn pack_folded_weights(&self, oihw: &[Word], mut packed: &mut [Word]) -> bool {
        let Some(fold) = self.fold() else { return false };
        for walk in self.walks() {
            let (own, rest) = packed.split_at_mut(walk.weight_words() as usize);
            fold.pack_weights(walk.channels / self.written.group_out_channels(), oihw, own);
            packed = rest;
        }
        true
    }

    /// Calls `visit` with where each output lies, in NCHW order, as an index and a number of words.
    pub fn visit_outputs(&self, mut visit: impl FnMut(usize, usize)) {
        let shape @ [images, channels, height, width] = self.written.output_shape();
        let step = self.outputs().channel_step as usize;
        let filters = self.written.group_out_channels();
        match self.shape {
            Shape::AsWritten => (0..(images * channels) as usize)
                .for_each(|plane| visit(plane * step, (height * width) as usize)),
            Shape::Product => {
                product_indices(shape, [1, 1], step).for_each(|index| visit(index, 1))
            }
            Shape::Folded(_) => (0..images * channels * height).for_each(|line| {
                let plane = line / height;
                let row = (plane / filters * height + line % height) * filters + plane % filters;
                visit((row * width) as usize, width as usize);
            }),
        }
    }

    /// The image, channel, row and column of [`Self::layer`] at `index` of the output in DRAM.
    /// `None` between two planes.
    #[inline]
    pub fn output_at(&self, index: u64) -> Option<[u64; 4]> {
        let layout = self.outputs();
        let [_, _, height, width] = self.layer.output_shape();
        let image = index / layout.image_step;
        let in_image = index % layout.image_step;
        if !self.is_folded() {
            let in_plane = in_image % layout.channel_step;
            let output =
                [image, in_image / layout.channel_step, in_plane / width, in_plane % width];
            return (in_plane < height * width).then_some(output);
        }
        let channels = self.layer.group_out_channels();
        let group = in_image / width / self.group_channels();
        let line = in_image / width % self.group_channels();
        Some([image, group * channels + line % channels, line / channels, in_image % width])
    }

    /// An output of [`Self::layer`], as the written layer has it.
    #[inline]
    pub fn written_output(&self, output @ [image, channel, y, x]: [u64; 4]) -> [u64; 4] {
        let [_, _, height, width] = self.written.output_shape();
        let filters = self.written.group_out_channels();
        match self.shape {
            Shape::AsWritten => output,
            Shape::Product => [x / width / height, channel, x / width % height, x % width],
            Shape::Folded(rows) => {
                let group = channel / filters / rows;
                [image, group * filters + channel % filters, y * rows + channel / filters % rows, x]
            }
        }
    }

    /// How many of the written layer's terms `channel` has summed after `passes` of a kernel that
    /// has `taps_down` rows.
    pub fn written_terms(&self, channel: u64, taps_down: u64, passes: u64) -> u64 {
        let Some(fold) = self.fold() else { return passes };
        let row = channel / self.written.group_out_channels() % fold.rows;
        let width = self.written.columns.kernel;
        let is_real = |pass: &u64| fold.real_tap(row, pass / width).is_some();
        let in_this_channel = (0..passes % (taps_down * width)).filter(is_real).count() as u64;
        passes / (taps_down * width) * self.written.taps() + in_this_channel
    }
}
