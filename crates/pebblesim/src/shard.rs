//! Splits a regression among machines.

use std::cmp::Reverse;
use std::fmt;
use std::str::FromStr;

/// Share `K` of `N`, counted from 1. It reads and prints as `K/N`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Shard {
    /// K.
    pub number: usize,
    /// N.
    pub count: usize,
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parse = || {
            let (number, count) = text.split_once('/')?;
            Some(Self { number: number.parse().ok()?, count: count.parse().ok()? })
        };
        parse()
            .filter(|shard| (1..=shard.count).contains(&shard.number))
            .ok_or_else(|| "expected K/N with K from 1 to N, like 2/8".into())
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}/{}", self.number, self.count)
    }
}

impl Shard {
    /// The indices of this shard's jobs, in order. The costliest job goes to the lightest shard,
    /// and so on down, so every machine finds the same split.
    pub(crate) fn choose(self, costs: &[u64]) -> Vec<usize> {
        let mut order: Vec<_> = (0..costs.len()).collect();
        order.sort_by_key(|&job| Reverse(costs[job]));
        let mut loads = vec![0u128; self.count.min(costs.len())];
        order.retain(|&job| {
            let lightest = (0..loads.len()).min_by_key(|&shard| loads[shard]).unwrap_or_default();
            loads[lightest] += u128::from(costs[job]);
            lightest + 1 == self.number
        });
        order.sort_unstable();
        order
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shards_are_balanced_and_cover_every_job_once() {
        let costs = [5, 9, 1, 4, 4, 8, 2, 3];
        let shards = [1, 2, 3].map(|number| Shard { number, count: 3 }.choose(&costs));
        assert_eq!(
            shards.each_ref().map(|jobs| jobs.iter().map(|&job| costs[job]).sum::<u64>()),
            [12; 3]
        );
        let mut all = shards.concat();
        all.sort();
        assert_eq!(all, (0..8).collect::<Vec<_>>());
        assert!(Shard { number: 9, count: 9 }.choose(&costs).is_empty());
    }
}
