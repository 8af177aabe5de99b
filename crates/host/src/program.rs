//! A program file: a header for the driver, and then the list that the hardware reads.

use bitvec::prelude::*;
use pebblesim_job::PreparedJob;
use pebblesim_spec::{Architecture, WORD_BYTES};

use crate::registers::{DESCRIPTOR_BYTES, Entry, IDENTITY, TAG_MULTIPLIER, VERSION};

const MAGIC: u32 = u32::from_le_bytes(*b"PBLP");
const HEADER_BYTES: u32 = 128;

pub(crate) const CONSTANTS: [Entry; 2] = [
    ("magic", MAGIC, "PBLP in ASCII"),
    ("header_bytes", HEADER_BYTES, "the list of descriptors follows"),
];

pub(crate) const HEADER: [Entry; 7] = [
    ("magic", 0, "32 bits"),
    ("version", 4, "32 bits: that of the hardware that runs it"),
    ("descriptors", 8, "32 bits"),
    ("memory_bytes", 16, "64 bits: the size of the memory image"),
    ("output_offset", 24, "64 bits: where in the image the output goes"),
    ("output_bytes", 32, "64 bits"),
    ("sizes", 40, "32 bits for each size of the architecture"),
];

/// The width of each field of `descriptor_t` in `rtl/descriptor_pkg.sv`, in its order.
pub fn field_bits(architecture: &Architecture) -> Vec<usize> {
    let Architecture { igbuf_words, wgbuf_words, greg_segment_words, lregs, .. } = *architecture;
    let stores = [igbuf_words, wgbuf_words, greg_segment_words, architecture.slots(), lregs];
    let largest =
        stores.into_iter().fold(architecture.pe_rows.max(architecture.pe_columns), u64::max);
    let extent = largest.next_power_of_two().ilog2() as usize + 2;
    let columns = architecture.pe_columns.ilog2() as usize + 1;
    let (count, coordinate, address) = (24, 25, 32);
    let window_axis = [coordinate, coordinate, extent, count, coordinate, coordinate];
    [
        &[4, extent, extent][..], // frac_bits, active_rows, image_limit
        &[count; 5],              // tiles
        &[extent; 2],             // block
        &[extent, columns],       // channels
        &window_axis,             // window.rows
        &window_axis,             // window.columns
        &[count],                 // window.in_channel_limit
        &[extent; 10],            // refill
        &[extent; 3],             // segment
        &[extent; 7],             // pass: taps, steps and window_words
        &[address; 2],            // pass: slice_limit and tile_limit
        &[extent; 5],             // drain: all but the last
        &[1],                     // drain.rows_contiguous
        &[address; 8],            // inputs
        &[address; 4],            // weights
        &[address; 10],           // outputs, output_channel_step
    ]
    .concat()
}

/// The tag, and above it the bits of the core's port. A packed struct's last field is its lowest.
fn record(words: &[u32], architecture: &Architecture) -> Vec<u8> {
    let mix = |tag: u32, size: u64| (tag ^ size as u32).wrapping_mul(TAG_MULTIPLIER);
    let tag = architecture.values().into_iter().fold(IDENTITY ^ VERSION, mix);
    let mut bits = BitVec::<u8, Lsb0>::from_slice(&tag.to_le_bytes());
    for (word, width) in words.iter().zip(field_bits(architecture)).rev() {
        bits.extend_from_bitslice(&word.view_bits::<Lsb0>()[..width]);
    }
    bits.resize(8 * DESCRIPTOR_BYTES as usize, false);
    bits.into_vec()
}

/// The job's address 0 is the start of the memory image.
pub(crate) fn program_file(job: &PreparedJob) -> Vec<u8> {
    let (program, architecture) = (job.program(), &job.job().architecture);
    let descriptors = job.descriptor_fields();
    let memory_bytes = program.memory.end * WORD_BYTES;
    let output = program.outputs.start * WORD_BYTES..program.outputs.end * WORD_BYTES;
    let sizes = architecture.values().map(|size| (size as u32).to_le_bytes()).concat();
    let fields: [&[u8]; HEADER.len()] = [
        &MAGIC.to_le_bytes(),
        &VERSION.to_le_bytes(),
        &(descriptors.len() as u32).to_le_bytes(),
        &memory_bytes.to_le_bytes(),
        &output.start.to_le_bytes(),
        &(output.end - output.start).to_le_bytes(),
        &sizes,
    ];
    let mut file = vec![0; HEADER_BYTES as usize];
    for ((_, offset, _), field) in HEADER.into_iter().zip(fields) {
        file[offset as usize..][..field.len()].copy_from_slice(field);
    }
    file.extend(descriptors.iter().flat_map(|words| record(words, architecture)));
    file
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_widest_descriptor_fits_its_record() {
        let widest = Architecture::with_default_ports("a", [256, 256, 1, 16384, 2, 1, 1, 1, 256]);
        assert_eq!(widest.validate(), Ok(()));
        let widths = field_bits(&widest);
        assert_eq!(widths.len(), 75);
        assert!(32 + widths.iter().sum::<usize>() <= 8 * DESCRIPTOR_BYTES as usize);
    }
}
