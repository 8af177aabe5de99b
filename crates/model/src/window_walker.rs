//! Walks the input windows of a descriptor, and clips each to the image.

use pebblesim_spec::{AxisTiling, Descriptor};

use crate::loop_nest::LoopNest;

/// One direction of a window.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Clip {
    /// Padding ahead of the image.
    pub skip: u64,
    /// Inputs inside the image.
    pub size: u64,
    /// The image coordinate of the first of them.
    pub first: u64,
}

impl Clip {
    fn new(tiling: &AxisTiling, tile: u64, fetch: u64) -> Self {
        let offset = tile * tiling.outputs.tile * tiling.axis.stride
            + fetch * tiling.fetch * tiling.axis.dilation;
        let start = tiling.origin() + offset as i64;
        let end = start + tiling.fetch_span() as i64;
        let size = (end.min(tiling.axis.input as i64) - start.max(0)).max(0);
        Self {
            skip: (end.min(0) - start).max(0) as u64,
            size: size as u64,
            first: start.max(0) as u64,
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Window {
    pub image: u64,
    pub channel: u64,
    pub rows: Clip,
    pub columns: Clip,
}

impl Window {
    /// Whether it is all padding.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.rows.size == 0 || self.columns.size == 0
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct WindowWalker {
    nest: LoopNest<8>,
    pub active: bool,
    pub window: Option<Window>,
}

impl WindowWalker {
    pub fn start(descriptor: &Descriptor) -> Self {
        let region = &descriptor.region;
        let nest = LoopNest::new([
            region.columns.fetches(),
            region.rows.fetches(),
            descriptor.in_channels,
            region.columns.outputs.tiles,
            region.rows.outputs.tiles,
            region.images.tiles,
            region.channels.tiles,
            descriptor.groups,
        ]);
        Self { nest, active: true, window: None }
    }

    /// Puts the next window, if any, in place of the current one.
    pub fn advance(&mut self, descriptor: &Descriptor) {
        let region = &descriptor.region;
        let [fetch_column, fetch_row, channel, column, row, image, _, group] = self.nest.index;
        self.window = self.active.then(|| Window {
            image: region.images.first + image * region.images.tile,
            channel: group * descriptor.in_channels + channel,
            rows: Clip::new(&region.rows, row, fetch_row),
            columns: Clip::new(&region.columns, column, fetch_column),
        });
        if self.active {
            self.active = !self.nest.advance_wraps();
        }
    }

    /// Loads the first window.
    #[inline]
    pub fn prime(&mut self, descriptor: &Descriptor) {
        if self.active {
            self.advance(descriptor);
        }
    }
}
