//! The numbers that a layer list can hold, and what people call them.

/// A number that a column can hold.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Field {
    InputHeight,
    InputWidth,
    /// The height and the width of a square input.
    InputSize,
    FilterHeight,
    FilterWidth,
    FilterSize,
    Channels,
    Filters,
    Stride,
    StrideWidth,
    Padding,
    PadHeight,
    PadWidth,
    PadTop,
    PadLeft,
    PadBottom,
    PadRight,
    Dilation,
    DilationWidth,
    Groups,
    Batch,
    /// These three follow from the others, and so check them.
    OutputHeight,
    OutputWidth,
    OutputSize,
    M,
    N,
    K,
    /// These are 0 or 1.
    Stage,
    StageResidual,
    StageTable,
    StageLargest,
    StageDoubled,
}

use Field::*;

/// SCALE-Sim's columns after the name, in its order.
pub const CONVOLUTION: [Field; 7] =
    [InputHeight, InputWidth, FilterHeight, FilterWidth, Channels, Filters, Stride];
pub const GEMM: [Field; 3] = [M, N, K];
pub const PADDINGS: [Field; 7] =
    [Padding, PadHeight, PadWidth, PadTop, PadLeft, PadBottom, PadRight];

pub const STAGE: [Field; 5] = [Stage, StageResidual, StageTable, StageLargest, StageDoubled];

/// A heading is a word for a thing and a word for its axis, in either order.
const INPUT: &str = "ifmap|ifm|input|in|i|image|img";
const FILTER: &str = "filter|kernel|ksize|kernelsize|filtersize|k|f";
const OUTPUT: &str = "ofmap|ofm|output|out|o";
const STRIDE: &str = "stride|strides";
const PAD: &str = "pad|pads|padding";
const DILATION: &str = "dilation|dilations";
const HEIGHT: &str = "height|h|rows|y";
const WIDTH: &str = "width|w|columns|cols|x";
const SIZE: &str = "size|hw";
const CHANNELS: &str = "channels|channel|ch|c|features|planes|depth";
const COUNT: &str = "num|n|numberof";

/// Each field with its usual heading, two lists of words that combine, and headings of one word.
#[rustfmt::skip]
const NAMES: [(Field, &str, [&str; 2], &str); 32] = [
    (InputHeight, "IFMAP Height", [INPUT, HEIGHT], "height|h"),
    (InputWidth, "IFMAP Width", [INPUT, WIDTH], "width|w"),
    (InputSize, "Input Size", [INPUT, SIZE], "resolution|hw"),
    (FilterHeight, "Filter Height", [FILTER, HEIGHT], "r"),
    (FilterWidth, "Filter Width", [FILTER, WIDTH], "s"),
    (FilterSize, "Kernel Size", [FILTER, SIZE], "kernel"),
    (Channels, "Channels", [INPUT, CHANNELS], "channels|numchannels|c"),
    (Filters, "Num Filter", [OUTPUT, CHANNELS], "filters|k|m"),
    (Stride, "Strides", [STRIDE, HEIGHT], "stride|stridesize|sh|u"),
    (StrideWidth, "Stride Width", [STRIDE, WIDTH], "sw"),
    (Padding, "Padding", [PAD, SIZE], PAD),
    (PadHeight, "Pad Height", [PAD, HEIGHT], "ph"),
    (PadWidth, "Pad Width", [PAD, WIDTH], "pw"),
    (PadTop, "Pad Top", [PAD, "top"], ""),
    (PadLeft, "Pad Left", [PAD, "left"], ""),
    (PadBottom, "Pad Bottom", [PAD, "bottom"], ""),
    (PadRight, "Pad Right", [PAD, "right"], ""),
    (Dilation, "Dilation", [DILATION, HEIGHT], "dilations|dilationrate|dh"),
    (DilationWidth, "Dilation Width", [DILATION, WIDTH], ""),
    (Groups, "Groups", [COUNT, "groups"], "group|g"),
    (Batch, "Batch", ["batch", "size"], "n|b"),
    (OutputHeight, "Output Height", [OUTPUT, HEIGHT], "e"),
    (OutputWidth, "Output Width", [OUTPUT, WIDTH], ""),
    (OutputSize, "Output Size", [OUTPUT, SIZE], ""),
    (M, "M", ["", ""], ""),
    (N, "N", ["", ""], ""),
    (K, "K", ["", ""], ""),
    (Stage, "Output Stage", ["", ""], ""),
    (StageResidual, "Stage Residual", ["", ""], ""),
    (StageTable, "Stage Table", ["", ""], ""),
    (StageLargest, "Stage Largest", ["", ""], ""),
    (StageDoubled, "Stage Doubled", ["", ""], ""),
];
const COUNTED_FILTERS: [&str; 2] = [COUNT, "filter|filters|kernels"];

/// A heading without its case, spaces and marks.
pub fn letters(text: &str) -> String {
    text.replace(|c: char| !c.is_alphanumeric(), "").to_lowercase()
}

/// Whether `word` is in a list with bars between its words.
pub fn is_among(word: &str, list: &str) -> bool {
    !word.is_empty() && list.split('|').any(|known| known == word)
}

fn combines(heading: &str, [things, axes]: [&str; 2]) -> bool {
    things.split('|').filter(|thing| !thing.is_empty()).any(|thing| {
        let rests = [heading.strip_prefix(thing), heading.strip_suffix(thing)];
        rests.into_iter().flatten().any(|rest| is_among(rest, axes))
    })
}

/// Whether the heading of a stride or a dilation speaks of the rows alone.
pub fn names_the_height(heading: &str) -> bool {
    [STRIDE, DILATION, "s|d"].into_iter().any(|thing| combines(&letters(heading), [thing, HEIGHT]))
}

impl Field {
    pub fn heading(self) -> &'static str {
        NAMES[self as usize].1
    }

    /// What `heading` names in a list of convolutions.
    pub fn of_convolution(heading: &str) -> Option<Self> {
        let heading = letters(heading);
        let found = NAMES.iter().find(|(field, usual, parts, words)| {
            !GEMM.contains(field)
                && (heading == letters(usual)
                    || combines(&heading, *parts)
                    || is_among(&heading, words))
        });
        found.map(|(field, ..)| *field).or(combines(&heading, COUNTED_FILTERS).then_some(Filters))
    }

    /// What it names in a list of matrix products.
    pub fn of_product(heading: &str) -> Option<Self> {
        let size = GEMM.into_iter().find(|field| letters(field.heading()) == letters(heading));
        let is_shared = |field: &Self| [Batch, Groups].contains(field) || STAGE.contains(field);
        size.or(Self::of_convolution(heading).filter(is_shared))
    }

    /// The field that gives this one where both axes are alike.
    pub fn square(self) -> Option<Self> {
        let has_it = |square: &Self| square.axes().is_some_and(|axes| axes.contains(&self));
        [InputSize, FilterSize, OutputSize].into_iter().find(has_it)
    }

    /// The fields of its two axes, if a cell can give it as a pair.
    pub fn axes(self) -> Option<[Self; 2]> {
        match self {
            InputSize => Some([InputHeight, InputWidth]),
            FilterSize => Some([FilterHeight, FilterWidth]),
            OutputSize => Some([OutputHeight, OutputWidth]),
            Padding => Some([PadHeight, PadWidth]),
            Stride => Some([Stride, StrideWidth]),
            Dilation => Some([Dilation, DilationWidth]),
            _ => None,
        }
    }

    /// Whether a row must give it, if it has a column.
    pub fn is_required(self) -> bool {
        [&CONVOLUTION[..], &GEMM, &[InputSize, FilterSize]].concat().contains(&self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_field_is_in_its_place_and_no_heading_names_two() {
        for (index, (field, usual, [things, axes], words)) in NAMES.into_iter().enumerate() {
            assert_eq!(field as usize, index);
            if GEMM.contains(&field) {
                continue;
            }
            let pairs = things.split('|').flat_map(|a| axes.split('|').map(move |b| [a, b]));
            let pairs = pairs.flat_map(|[a, b]| [[a, b].concat(), [b, a].concat()]);
            let others = words.split('|').filter(|word| !word.is_empty()).chain([usual]);
            for heading in pairs.filter(|pair| !pair.is_empty()).chain(others.map(String::from)) {
                assert_eq!(Field::of_convolution(&heading), Some(field), "{heading}");
            }
        }
    }
}
