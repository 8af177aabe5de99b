//! A program file: a header for the driver, and then the list that the hardware reads.

use pebblesim_job::PreparedJob;
use pebblesim_spec::{Architecture, DescriptorFields, WORD_BYTES};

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

/// The tag, and after it the bits of the core's port.
fn record(fields: DescriptorFields, architecture: &Architecture) -> Vec<u8> {
    let mix = |tag: u32, size: u64| (tag ^ size as u32).wrapping_mul(TAG_MULTIPLIER);
    let tag = architecture.values().into_iter().fold(IDENTITY ^ VERSION, mix);
    let words = [tag].into_iter().chain(fields.pack(architecture));
    let mut record: Vec<u8> = words.flat_map(u32::to_le_bytes).collect();
    record.resize(DESCRIPTOR_BYTES as usize, 0);
    record
}

/// The job's address 0 is the start of the memory image.
pub(crate) fn program_file(job: &PreparedJob) -> Vec<u8> {
    let (program, architecture) = (job.program(), &job.job().architecture);
    let memory_bytes = program.memory.end * WORD_BYTES;
    let output = program.outputs.start * WORD_BYTES..program.outputs.end * WORD_BYTES;
    let sizes = architecture.values().map(|size| (size as u32).to_le_bytes()).concat();
    let fields: [&[u8]; HEADER.len()] = [
        &MAGIC.to_le_bytes(),
        &VERSION.to_le_bytes(),
        &(program.descriptors.len() as u32).to_le_bytes(),
        &memory_bytes.to_le_bytes(),
        &output.start.to_le_bytes(),
        &(output.end - output.start).to_le_bytes(),
        &sizes,
    ];
    let mut file = vec![0; HEADER_BYTES as usize];
    for ((_, offset, _), field) in HEADER.into_iter().zip(fields) {
        file[offset as usize..][..field.len()].copy_from_slice(field);
    }
    for descriptor in &program.descriptors {
        file.extend(record(DescriptorFields::of(descriptor, architecture), architecture));
    }
    file
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_widest_descriptor_fits_its_record() {
        let widest = Architecture::with_default_ports("a", [256, 256, 1, 16384, 2, 1, 1, 1, 256]);
        assert_eq!(widest.validate(), Ok(()));
        let words = 1 + DescriptorFields::default().pack(&widest).len();
        assert!(4 * words <= DESCRIPTOR_BYTES as usize);
    }
}
