//! What the other ways to check a layer cost, beside plain lockstep.

use std::path::Path;
use std::process::Command;

use crate::measure::{command_usage, in_turns, median};
use crate::{Fallible, note_ratio};

/// Each layer, what is added to its command, and the rounds. The median leaves any build out.
const CASES: [(&str, &str, usize); 2] =
    [("conv5_1 --batch 1", "--check writes", 9), ("conv1_2", "--pieces 7/16", 3)];

pub fn measure(pebblesim: &Path) -> Fallible {
    for (layer, option, rounds) in CASES {
        let usages = in_turns(rounds, [option, ""], |option| {
            let arguments = format!("cosim vgg16 --quiet --layer {layer} {option}");
            command_usage(Command::new(pebblesim).args(arguments.split_whitespace()))
        })?;
        let [with, plain] = usages.map(|runs| median(&runs, |it| it.cpu_seconds));
        note_ratio(format!("{layer}: cosim with {option} / without"), with, plain);
    }
    Ok(())
}
