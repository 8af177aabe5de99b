//! The wires between the accelerator and its DRAM.

use crate::Word;

/// The widest DRAM channel.
pub const MAX_BEAT_WORDS: usize = 16;

/// A DRAM channel. As a number it indexes the arrays in this module.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Channel {
    Input,
    Weight,
    Output,
}

impl Channel {
    pub const ALL: [Self; 3] = [Self::Input, Self::Weight, Self::Output];

    /// Its name in traces and reports.
    pub const fn name(self) -> &'static str {
        ["input", "weight", "output"][self as usize]
    }
}

/// A request for consecutive words. The default, with no words, is no request.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Burst {
    /// Of the first word, in words.
    pub address: u32,
    /// At most one beat.
    pub words: u32,
}

impl Burst {
    #[inline]
    pub const fn is_valid(&self) -> bool {
        self.words != 0
    }
}

/// The answer to one read. The default, with no words, is no answer.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Beat {
    /// Lanes in use.
    pub words: u32,
    pub data: [Word; MAX_BEAT_WORDS],
}

/// What the accelerator drives during a cycle.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct DramRequests {
    /// The request on each channel.
    pub bursts: [Burst; 3],
    /// The data of the write. Lanes past its length are zero.
    pub write_data: [Word; MAX_BEAT_WORDS],
    /// Whether each read channel can take a beat.
    pub beat_ready: [bool; 2],
}

/// What the DRAM drives during a cycle.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct DramReplies {
    /// Whether it takes each channel's request. It is never set without one.
    pub taken: [bool; 3],
    /// The answer on each read channel.
    pub beats: [Beat; 2],
}
