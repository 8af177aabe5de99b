//! A device's sizes, and where an address lies in it.

use pebblesim_spec::WORD_BYTES;

use super::DeviceError;
use super::ini::Ini;

const MAPPING_FIELDS: [&str; 6] = ["ch", "ra", "bg", "ba", "ro", "co"];
/// The scheduler has a bit for each bank of a channel.
const MOST_BANKS: u64 = u128::BITS as u64;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Geometry {
    pub channels: u64,
    pub ranks: u64,
    pub groups: u64,
    pub banks_per_group: u64,
    pub chips_in_a_rank: u64,
    rows: u64,
    pub burst_length: u64,
    pub burst_bytes: u64,
    pub bytes: u64,
    /// The lowest address bit of each of [`MAPPING_FIELDS`].
    shifts: [u32; 6],
}

impl Geometry {
    pub(super) fn read(ini: &Ini) -> Result<Self, DeviceError> {
        let structure = |key, range| ini.power_of_two(("dram_structure", key), range);
        let (groups, banks_per_group) =
            (structure("bankgroups", 1..=16)?, structure("banks_per_group", 1..=64)?);
        let (rows, burst_length) = (structure("rows", 1..=1 << 24)?, structure("BL", 2..=32)?);
        let columns = structure("columns", burst_length..=1 << 16)?;
        let channels = ini.power_of_two(("system", "channels"), 1..=32)?;
        let bus_bits = ini.power_of_two(("system", "bus_width"), 8..=512)?;
        let chips_in_a_rank = bus_bits / structure("device_width", 1..=bus_bits)?;
        let burst_bytes = bus_bits / 8 * burst_length;
        if !(16..=128).contains(&burst_bytes) {
            let cause =
                format!("so a burst is {burst_bytes} bytes; 16, 32, 64 and 128 are supported");
            return Err(ini.refuse(("system", "bus_width"), cause));
        }

        // As in DRAMsim3, a channel has as many ranks as fit its size, and at least one.
        let size = ("system", "channel_size");
        let rank_bytes = groups * banks_per_group * rows * columns * bus_bits / 8;
        let ranks = ((ini.number(size, 1..=1 << 24)? << 20) / rank_bytes).max(1);
        let banks = ranks * groups * banks_per_group;
        if !ranks.is_power_of_two() || banks > MOST_BANKS {
            let limits = format!("ranks must be a power of two, and banks at most {MOST_BANKS}");
            return Err(
                ini.refuse(size, format!("which makes {ranks} ranks and {banks} banks; {limits}"))
            );
        }

        let key = ("system", "address_mapping");
        let mapping = ini.text(key)?;
        let counts = [channels, ranks, groups, banks_per_group, rows, columns / burst_length];
        let place =
            |field: &str| mapping.as_bytes().chunks(2).position(|name| name == field.as_bytes());
        let places: Vec<_> = MAPPING_FIELDS.into_iter().filter_map(place).collect();
        if places.len() != MAPPING_FIELDS.len() || mapping.len() != 2 * places.len() {
            return Err(ini
                .refuse(key, format!("and must name each of {} once", MAPPING_FIELDS.join(", "))));
        }
        let shifts = std::array::from_fn(|field| {
            let lower = counts.iter().zip(&places).filter(|&(_, &place)| place > places[field]);
            burst_bytes.ilog2() + lower.map(|(count, _)| count.ilog2()).sum::<u32>()
        });
        let bytes = channels * ranks * rank_bytes;
        Ok(Self {
            channels,
            ranks,
            groups,
            banks_per_group,
            chips_in_a_rank,
            rows,
            burst_length,
            burst_bytes,
            bytes,
            shifts,
        })
    }

    /// The bits of a word's address that choose a bank among those of all channels, and its row.
    pub fn bank_and_row_bits(&self) -> (u64, u64) {
        let bits = |field: usize, count: u64| ((count - 1) << self.shifts[field]) / WORD_BYTES;
        let ranks = bits(0, self.channels) | bits(1, self.ranks);
        (ranks | bits(2, self.groups) | bits(3, self.banks_per_group), bits(4, self.rows))
    }

    /// The channel, the bank in it and the row of a byte address.
    #[inline]
    pub fn locate(&self, address: u64) -> (usize, usize, u32) {
        let field = |number: usize, count: u64| address >> self.shifts[number] & (count - 1);
        let group = field(1, self.ranks) * self.groups + field(2, self.groups);
        let bank = group * self.banks_per_group + field(3, self.banks_per_group);
        (field(0, self.channels) as usize, bank as usize, field(4, self.rows) as u32)
    }
}
