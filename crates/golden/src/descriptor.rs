//! From the bits of `descriptor_t` back to a descriptor for the model.
//!
//! The bits hold limits and steps, and not the layer. So the result may lie elsewhere in a layer of
//! its own, but it reads and writes the same addresses. Writing it out again shows that.

use bitvec::prelude::*;
use pebblesim_host::field_bits;
use pebblesim_job::{DESCRIPTOR_WORDS, descriptor_words};
use pebblesim_spec::{Architecture, Axis, AxisTiling, Descriptor, Region, Stretch, TensorLayout};

const COORDINATE_BITS: u32 = 25;

/// One number for each field of `descriptor_t`, in its order. A packed struct's last field is its lowest.
fn fields(bits: &[u32], widths: &[usize]) -> Result<[u64; DESCRIPTOR_WORDS], String> {
    let mut end: usize = widths.iter().sum();
    let bits = bits.view_bits::<Lsb0>();
    if bits.len() < end {
        return Err(format!("it has {} bits, and needs {end}", bits.len()));
    }
    Ok(std::array::from_fn(|index| {
        end -= widths[index];
        bits[end..][..widths[index]].load_le()
    }))
}

/// The fields that say how one spatial direction is cut. A limit is one less than its count.
struct Direction<'a> {
    /// A `window_axis_t`.
    window: &'a [u64],
    tile_limit: u64,
    blocks: u64,
    block_limit: u64,
    last_block_limit: u64,
    tap_limit: u64,
    slice_limit: u64,
}

impl Direction<'_> {
    fn tiling(&self) -> Option<AxisTiling> {
        let &[input, origin, _span, fetch_limit, fetch_step, tile_step] = self.window else {
            return None;
        };
        let origin = (origin as i64) << (64 - COORDINATE_BITS) >> (64 - COORDINATE_BITS);
        let (block, slice) = (self.block_limit + 1, self.tap_limit + 1);
        let tile = self.blocks.checked_sub(1)? * block + self.last_block_limit + 1;
        let fetch = slice * (self.slice_limit + 1);
        let (stride, dilation) = (tile_step / tile, fetch_step / fetch);
        if stride == 0 || dilation == 0 {
            return None;
        }
        // The first output that, with some padding, has its first tap at the origin.
        let first = (origin.max(0) as u64).div_ceil(stride);
        let pad_before = ((first * stride) as i64 - origin) as u64;
        let kernel = fetch * (fetch_limit + 1);
        Some(AxisTiling {
            axis: Axis { input, kernel, stride, dilation, pad_before, pad_after: 0 },
            outputs: Stretch { first, tile, tiles: self.tile_limit + 1 },
            block,
            fetch,
            slice,
        })
    }
}

/// Addresses have 32 bits, so one that lies `offset` before `address` may wrap.
fn before(address: u64, offset: u64) -> u64 {
    (address.wrapping_sub(offset) as u32).into()
}

/// The names are those of `rtl/descriptor_pkg.sv`. A field that is passed over follows from the rest.
fn from_fields(fields: &[u64; DESCRIPTOR_WORDS], pe_columns: u64) -> Option<Descriptor> {
    let (&[frac_bits, _, image_limit], rest) = fields.split_first_chunk()?;
    let (&[column_tiles, row_tiles, image_tiles, channel_tiles, groups], rest) =
        rest.split_first_chunk()?;
    let (&[block_columns, block_rows, slot_limit, last_slot_columns], rest) =
        rest.split_first_chunk()?;
    let (row_window, rest) = rest.split_first_chunk::<6>()?;
    let (column_window, rest) = rest.split_first_chunk::<6>()?;
    let (&[in_channel_limit], rest) = rest.split_first_chunk()?;
    let (&[_, line_limit, _, slice_columns, slice_rows, ..], rest) =
        rest.split_first_chunk::<10>()?;
    let (&[line_blocks, ..], rest) = rest.split_first_chunk::<3>()?;
    let (&[tap_columns, tap_rows, ..], rest) = rest.split_first_chunk::<9>()?;
    let (&[last_block_columns, last_block_rows, ..], rest) = rest.split_first_chunk::<6>()?;
    let (&[base, row_step, image_step, _, channel_step, ..], rest) =
        rest.split_first_chunk::<8>()?;
    let (&[weight_base, ..], rest) = rest.split_first_chunk::<4>()?;

    let rows = Direction {
        window: row_window,
        tile_limit: row_tiles,
        blocks: line_limit + 1,
        block_limit: block_rows,
        last_block_limit: last_block_rows,
        tap_limit: tap_rows,
        slice_limit: slice_rows,
    };
    let columns = Direction {
        window: column_window,
        tile_limit: column_tiles,
        blocks: line_blocks,
        block_limit: block_columns,
        last_block_limit: last_block_columns,
        tap_limit: tap_columns,
        slice_limit: slice_columns,
    };
    let (rows, columns) = (rows.tiling()?, columns.tiling()?);
    let base = before(base, (rows.origin() as u64).wrapping_mul(row_step));
    let inputs = TensorLayout { base, row_step, channel_step, image_step };

    let &[base, row_step, _, image_step, .., group_step, channel_step] = rest else { return None };
    let base = before(base, rows.outputs.first * row_step + columns.outputs.first);
    let channels = slot_limit * pe_columns + last_slot_columns;
    Some(Descriptor {
        region: Region {
            images: Stretch { first: 0, tile: image_limit + 1, tiles: image_tiles + 1 },
            channels: Stretch { first: 0, tile: channels, tiles: channel_tiles + 1 },
            rows,
            columns,
        },
        groups: groups + 1,
        in_channels: in_channel_limit + 1,
        out_channels: group_step.checked_div(channel_step)?,
        frac_bits: frac_bits as u8,
        inputs,
        weight_base,
        outputs: TensorLayout { base, row_step, channel_step, image_step },
    })
}

/// Refuses a descriptor whose tile the hardware cannot hold, or whose loops no address could count.
fn check_sizes(descriptor: &Descriptor, architecture: &Architecture) -> Result<(), String> {
    let Descriptor { region, groups, in_channels, .. } = descriptor;
    let Region { images, channels, rows, columns } = region;
    let slots = region.slots(architecture.pe_columns);
    let tiles = [*groups, channels.tiles, images.tiles, rows.outputs.tiles, columns.outputs.tiles];
    let weights = [*in_channels, rows.axis.kernel, columns.axis.kernel, channels.tile];
    let needs: [(&str, &[u64], u64); 7] = [
        ("PE rows", &[images.tile, rows.blocks(), columns.blocks()], architecture.pe_rows),
        ("slots of weights", &[slots], architecture.slots()),
        ("LRegs", &[rows.block, columns.block, slots], architecture.lregs),
        ("words of a segment", &[rows.window(), columns.window()], architecture.greg_segment_words),
        (
            "inputs along an axis",
            &[rows.fetch_span().max(columns.fetch_span())],
            architecture.igbuf_words,
        ),
        ("tiles", &tiles, u32::MAX.into()),
        ("weights for a tile", &weights, u32::MAX.into()),
    ];
    for (what, factors, most) in needs {
        let needed = factors.iter().fold(1_u64, |all, &factor| all.saturating_mul(factor));
        if !(1..=most).contains(&needed) {
            return Err(format!("it asks for {needed} {what}, and must ask for 1 to {most}"));
        }
    }
    Ok(())
}

/// `bits` are those of the port, lowest first.
pub fn decode(bits: &[u32], architecture: &Architecture) -> Result<Descriptor, String> {
    let widths = field_bits(architecture);
    let given = fields(bits, &widths)?;
    let descriptor = from_fields(&given, architecture.pe_columns).ok_or("a size or a step is 0")?;
    check_sizes(&descriptor, architecture)?;
    for (index, word) in descriptor_words(&descriptor, architecture).enumerate() {
        let (given, implied) = (given[index], u64::from(word) % (1 << widths[index]));
        if given != implied {
            return Err(format!("field {index} is {given}, and the others imply {implied}"));
        }
    }
    Ok(descriptor)
}
