//! What every PE does with one product.

/// One machine word, since it moves every cycle: reading fields that were just stored one by one
/// would stall the host.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Mac(u64);

const VALID: u64 = 1 << 32;
const FIRST: u64 = 1 << 33;

impl Mac {
    /// A valid MAC. `first` starts from 0 and not from the LReg.
    #[inline]
    pub fn new(lreg_address: usize, columns: usize, first: bool) -> Self {
        Self(lreg_address as u64 | (columns as u64) << 16 | VALID | if first { FIRST } else { 0 })
    }

    /// No MAC. The other fields keep their values, as the registers do.
    #[inline]
    pub fn bubble(self) -> Self {
        Self(self.0 & !VALID)
    }

    #[inline]
    pub fn is_valid(self) -> bool {
        self.0 & VALID != 0
    }

    #[inline]
    pub fn is_first(self) -> bool {
        self.0 & FIRST != 0
    }

    #[inline]
    pub fn lreg_address(self) -> usize {
        (self.0 as u16).into()
    }

    /// PE columns that hold a channel of the tile.
    #[inline]
    pub fn columns(self) -> usize {
        ((self.0 >> 16) as u16).into()
    }
}
