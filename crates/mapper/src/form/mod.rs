//! The forms in which a layer can run, and where its tensors then lie in DRAM.

mod fold;
mod product;
mod tensors;

use std::ops::Range;

use pebblesim_spec::{Axis, Layer, TensorLayout};

use self::fold::Fold;
pub use self::tensors::StoredTensor;

/// A walk is small if it has at most this many outputs in a group.
const FEW_OUTPUTS: u64 = 1 << 16;

/// How the layer that runs differs from the one that was written.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Shape {
    #[default]
    AsWritten,
    /// It is one image, whose single row holds all the rows of a matrix product.
    Product,
    /// This many neighbouring output rows are computed side by side, as channels. With one filter
    /// in a group the output is still NCHW. With more, a group's rows lie outside its channels.
    Folded(u64),
}

impl Shape {
    /// The rows of a fold.
    pub fn folded_rows(self) -> Option<u64> {
        if let Self::Folded(rows) = self { Some(rows) } else { None }
    }
}

/// Unused words after each plane of a tensor, which move the planes to other DRAM banks.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize)]
pub struct PlanePadding {
    pub inputs: u64,
    pub outputs: u64,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Form {
    pub written: Layer,
    /// What the hardware runs.
    pub layer: Layer,
    pub shape: Shape,
    pub padding: PlanePadding,
}

/// Some outputs of a form that share one kernel and one number of channels, as the hardware walks
/// them. Only a fold whose rows do not divide the layer's has two.
#[derive(Debug, Clone)]
pub(crate) struct Walk<'a> {
    pub form: &'a Form,
    /// Of each group.
    pub channels: u64,
    pub rows: Axis,
    pub output_rows: Range<u64>,
}

fn nchw([_, channels, rows, columns]: [u64; 4], padding: u64) -> TensorLayout {
    let channel_step = rows * columns + padding;
    TensorLayout { base: 0, row_step: columns, channel_step, image_step: channels * channel_step }
}

impl Form {
    fn new(written: &Layer, layer: Layer, shape: Shape) -> Self {
        Self { written: written.clone(), layer, shape, padding: PlanePadding::default() }
    }

    pub fn as_written(layer: &Layer) -> Self {
        Self::new(layer, layer.clone(), Shape::AsWritten)
    }

    /// `None` unless the layer is only a matrix product.
    pub fn product(layer: &Layer) -> Option<Self> {
        Some(Self::new(layer, product::as_product(layer)?, Shape::Product))
    }

    /// `None` unless `rows` is from 2 to the layer's output rows.
    pub fn folded(layer: &Layer, rows: u64) -> Option<Self> {
        if !(2..=layer.rows.output()).contains(&rows) {
            return None;
        }
        let folded = Fold { written: layer, rows }.layer();
        folded.validate().is_ok().then(|| Self::new(layer, folded, Shape::Folded(rows)))
    }

    fn fold(&self) -> Option<Fold<'_>> {
        Some(Fold { written: &self.written, rows: self.shape.folded_rows()? })
    }

    pub fn is_folded(&self) -> bool {
        self.fold().is_some()
    }

    pub fn walks(&self) -> Vec<Walk<'_>> {
        let Some(fold) = self.fold() else {
            let channels = self.layer.group_out_channels();
            let output_rows = 0..self.layer.rows.output();
            return vec![Walk { form: self, channels, rows: self.walked_rows(), output_rows }];
        };
        let height = self.written.rows.output();
        let whole = height / fold.rows;
        let walk = |(rows, output_rows): (u64, Range<u64>)| {
            let channels = rows * self.written.group_out_channels();
            (rows > 0).then(|| Walk { form: self, channels, rows: fold.axis(rows), output_rows })
        };
        let parts = [(fold.rows, 0..whole), (height % fold.rows, whole..whole + 1)];
        parts.into_iter().filter_map(walk).collect()
    }

    /// Input rows between those that the hardware walks. A strided kernel of one row skips the rest.
    pub fn row_skip(&self) -> u64 {
        let rows = self.layer.rows;
        if rows.kernel == 1 && rows.pad_before == 0 { rows.stride } else { 1 }
    }

    fn walked_rows(&self) -> Axis {
        let rows = self.layer.rows;
        if self.row_skip() == 1 {
            return rows;
        }
        let input = rows.input.div_ceil(self.row_skip());
        Axis { input, stride: 1, pad_after: rows.output() - input, ..rows }
    }

    /// The input from address 0, as the hardware walks it.
    pub fn inputs(&self) -> TensorLayout {
        let layout = nchw(self.layer.input_shape(), self.padding.inputs);
        TensorLayout { row_step: layout.row_step * self.row_skip(), ..layout }
    }

    /// The output from address 0. A fold's channels are rows of the written layer's output.
    pub fn outputs(&self) -> TensorLayout {
        if !self.is_folded() {
            return nchw(self.layer.output_shape(), self.padding.outputs);
        }
        let width = self.layer.columns.output();
        let row_step = self.layer.group_out_channels() * width;
        TensorLayout { row_step, channel_step: width, ..nchw(self.written.output_shape(), 0) }
    }

    /// The steps of a channel from one group's output to the next one's.
    pub fn group_channels(&self) -> u64 {
        match self.is_folded() {
            true => self.written.group_out_channels() * self.written.rows.output(),
            false => self.layer.group_out_channels(),
        }
    }

    /// The words of the input, the weights and the output in DRAM.
    pub fn words(&self) -> [u64; 3] {
        let weights = self.walks().iter().map(Walk::weight_words).sum();
        let [inputs, outputs] = [self.inputs(), self.outputs()]
            .map(|it| it.image_step.saturating_mul(self.layer.batch));
        [inputs, weights, outputs]
    }
}

impl Walk<'_> {
    pub fn layer(&self) -> &Layer {
        &self.form.layer
    }

    pub fn taps(&self) -> u64 {
        self.rows.kernel * self.layer().columns.kernel
    }

    pub fn weight_words(&self) -> u64 {
        self.channels * self.layer().in_channels * self.taps()
    }

    /// A small one can be searched more thoroughly.
    pub fn is_small(&self) -> bool {
        self.channels * self.positions() <= FEW_OUTPUTS
    }

    /// The outputs of one channel.
    pub fn positions(&self) -> u64 {
        let rows = self.output_rows.end - self.output_rows.start;
        self.layer().batch * rows * self.layer().columns.output()
    }
}
