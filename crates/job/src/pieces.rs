//! A layer in pieces: runs of whole tiles, each of which starts from reset.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

const MOST_PIECES: u32 = 1024;

/// Into how many pieces each layer is cut. It reads and prints as `--pieces` does.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Pieces {
    /// This many, from 1 to 1,024. A layer with fewer tiles has a piece for each tile.
    Count(u32),
    /// As many as keep all cores busy.
    Auto,
    /// Only one of the pieces runs.
    Only(Piece),
}

/// One piece of a layer. It reads and prints as `K/N`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Piece {
    /// K, from 1.
    pub number: u32,
    pub count: u32,
}

/// The pieces of a layer that were checked.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct PiecesChecked {
    pub count: u32,
    /// The numbers of those that were checked, from 1.
    pub checked: Vec<u32>,
    /// The cycles that the RTL was stepped in them.
    pub cycles: u64,
    /// The outputs that they compute.
    pub outputs: u64,
}

impl Default for Pieces {
    fn default() -> Self {
        Self::Count(1)
    }
}

impl FromStr for Pieces {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parse = || match text.split_once('/') {
            _ if text == "auto" => Some(Self::Auto),
            None => Some(Self::Count(text.parse().ok()?)),
            Some((number, count)) => {
                Some(Self::Only(Piece { number: number.parse().ok()?, count: count.parse().ok()? }))
            }
        };
        parse().filter(|pieces| pieces.is_in_range()).ok_or_else(Self::expected)
    }
}

impl Pieces {
    pub(crate) fn is_in_range(self) -> bool {
        match self {
            Self::Count(count) => (1..=MOST_PIECES).contains(&count),
            Self::Auto => true,
            Self::Only(Piece { number, count }) => {
                (1..=count).contains(&number) && count <= MOST_PIECES
            }
        }
    }

    pub(crate) fn expected() -> String {
        format!("expected 1 to {MOST_PIECES} pieces, auto, or one piece as K/N, like 2/8")
    }

    /// Gives [`Self::Auto`] its number, for a layer that has `cost` of the `total` that `cores` share.
    pub fn for_layer(self, cost: u64, total: u64, cores: usize) -> Self {
        if self != Self::Auto {
            return self;
        }
        let count = (u128::from(cost) * cores as u128).div_ceil(total.max(1).into());
        Self::Count(count.clamp(1, MOST_PIECES.into()) as u32)
    }
}

impl fmt::Display for Pieces {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Count(count) => write!(formatter, "{count}"),
            Self::Auto => formatter.write_str("auto"),
            Self::Only(piece) => write!(formatter, "{piece}"),
        }
    }
}

impl fmt::Display for Piece {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}/{}", self.number, self.count)
    }
}

impl Piece {
    /// The command that repeats `piece`, from the one that repeats its layer.
    pub fn rerun(piece: Option<Self>, layer: &str) -> String {
        piece.map_or(layer.into(), |piece| format!("{layer} --pieces {piece}"))
    }
}

impl PiecesChecked {
    /// One piece, with nothing counted yet.
    pub fn of(Piece { number, count }: Piece) -> Self {
        Self { count, checked: vec![number], cycles: 0, outputs: 0 }
    }

    pub fn left_out(&self) -> impl Iterator<Item = Piece> {
        let all =
            (1..=self.count.min(MOST_PIECES)).map(|number| Piece { number, count: self.count });
        all.filter(|piece| !self.checked.contains(&piece.number))
    }

    /// Adds other pieces of the same layer.
    pub fn add(&mut self, other: &Self) {
        self.checked.extend(&other.checked);
        self.checked.sort_unstable();
        self.cycles = self.cycles.saturating_add(other.cycles);
        self.outputs = self.outputs.saturating_add(other.outputs);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_flag_reads_as_it_prints() {
        for text in ["1", "1024", "auto", "3/3", "1/1024"] {
            assert_eq!(text.parse::<Pieces>().unwrap().to_string(), text);
        }
        for text in ["0", "1025", "", "-1", "0/2", "3/2", "1/1025", "1/2/3", "auto/2"] {
            assert_eq!(text.parse::<Pieces>(), Err(Pieces::expected()), "{text}");
        }
    }

    #[test]
    fn auto_cuts_only_a_layer_that_is_more_than_one_cores_share() {
        let counts = [100, 60, 26, 25, 0].map(|cost| Pieces::Auto.for_layer(cost, 100, 4));
        assert_eq!(counts, [4, 3, 2, 1, 1].map(Pieces::Count));
    }
}
