//! The host's side of `rtl/descriptor_pkg.sv`: the limits and steps that spare the controller from
//! dividing. The model does not use them, so a mistake here shows as a mismatch.

use pebblesim_spec::{Architecture, AxisTiling, Descriptor};

use crate::PreparedJob;

/// The fields of `descriptor_t`.
pub const DESCRIPTOR_WORDS: usize = 75;

fn window_axis(tiling: &AxisTiling) -> [u64; 6] {
    let axis = &tiling.axis;
    [
        axis.input,
        tiling.origin() as u64,
        tiling.fetch_span(),
        tiling.fetches() - 1,
        tiling.fetch * axis.dilation,
        tiling.outputs.tile * axis.stride,
    ]
}

/// One word a field, in the order of `descriptor_t`. A step can wrap only where its loop has one
/// trip, and the input's base only by as much as the padding that later steps add back.
pub fn descriptor_words(
    descriptor: &Descriptor,
    architecture: &Architecture,
) -> impl Iterator<Item = u32> {
    let Descriptor { region, groups, in_channels, out_channels, inputs, outputs, .. } = *descriptor;
    let (images, channels, rows, columns) =
        (region.images, region.channels, region.rows, region.columns);
    let slots = region.slots(architecture.pe_columns);
    let block_step = columns.block * columns.axis.stride;
    let input_rows = |count: u64| count.wrapping_mul(inputs.row_step);

    let array = [descriptor.frac_bits.into(), region.active_rows(), images.tile - 1];
    let tiles = [columns.outputs.tiles, rows.outputs.tiles, images.tiles, channels.tiles, groups]
        .map(|trips| trips - 1);
    let block = [columns.block - 1, rows.block - 1];
    let channel_slots = [slots - 1, channels.tile - (slots - 1) * architecture.pe_columns];
    let refill = [
        columns.blocks_span().div_ceil(architecture.igbuf_read_words) - 1,
        rows.blocks() - 1,
        rows.window() - 1,
        columns.slices() - 1,
        rows.slices() - 1,
        rows.block * rows.axis.stride,
        columns.slice * columns.axis.dilation,
        rows.slice * rows.axis.dilation,
        columns.blocks_span(),
        columns.blocks() * block_step,
    ];
    let segment = [columns.blocks(), block_step, columns.window()];
    let pass = [
        columns.slice - 1,
        rows.slice - 1,
        columns.axis.stride,
        rows.axis.stride * columns.window(),
        columns.axis.dilation,
        rows.axis.dilation * columns.window(),
        region.window_words(),
        region.kernel_slices() - 1,
        descriptor.tiles() - 1,
    ];
    let drain = [
        (columns.outputs.tile - 1) % columns.block,
        (rows.outputs.tile - 1) % rows.block,
        columns.blocks() - 1,
        columns.block * slots,
        columns.blocks() * rows.blocks(),
        (columns.outputs.tile == outputs.row_step).into(),
    ];
    let input_layout = [
        (inputs.base + images.first * inputs.image_step)
            .wrapping_add(input_rows(rows.origin() as u64)),
        inputs.row_step,
        inputs.image_step,
        input_rows(rows.fetch * rows.axis.dilation),
        inputs.channel_step,
        input_rows(rows.outputs.tile * rows.axis.stride),
        images.tile * inputs.image_step,
        in_channels * inputs.channel_step,
    ];
    let weight_layout = [
        descriptor.weight_base,
        descriptor.tile_weights(),
        region.spatial_tiles() - 1,
        groups * channels.tiles - 1,
    ];
    let output_layout = [
        outputs.base
            + images.first * outputs.image_step
            + channels.first * outputs.channel_step
            + rows.outputs.first * outputs.row_step
            + columns.outputs.first,
        outputs.row_step,
        rows.block * outputs.row_step,
        outputs.image_step,
        columns.outputs.tile,
        rows.outputs.tile * outputs.row_step,
        images.tile * outputs.image_step,
        channels.tile * outputs.channel_step,
        out_channels * outputs.channel_step,
        outputs.channel_step,
    ];

    let window =
        window_axis(&rows).into_iter().chain(window_axis(&columns)).chain([in_channels - 1]);
    let shape = array.into_iter().chain(tiles).chain(block).chain(channel_slots).chain(window);
    let units = refill.into_iter().chain(segment).chain(pass).chain(drain);
    shape
        .chain(units)
        .chain(input_layout)
        .chain(weight_layout)
        .chain(output_layout)
        .map(|field| field as u32)
}

impl PreparedJob {
    /// Each descriptor as the fields of the RTL's `descriptor_t`, in their order. The bits beyond a
    /// field's width mean nothing.
    pub fn descriptor_fields(&self) -> Vec<Vec<u32>> {
        let fields = |descriptor| descriptor_words(descriptor, &self.job.architecture).collect();
        self.program.descriptors.iter().map(fields).collect()
    }
}
