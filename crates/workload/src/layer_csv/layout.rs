//! What each column means, and the layer that a row's numbers describe.

use pebblesim_spec::{Axis, Layer};

use super::rows::Row;

/// A number that a column can hold.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Field {
    InputHeight,
    InputWidth,
    FilterHeight,
    FilterWidth,
    Channels,
    Filters,
    Stride,
    M,
    N,
    K,
    Batch,
    Padding,
    PadTop,
    PadLeft,
    PadBottom,
    PadRight,
    StrideWidth,
    Dilation,
    DilationWidth,
    Groups,
}

use Field::*;

/// SCALE-Sim's columns after the name, which go by position.
pub const CONVOLUTION: [Field; 7] =
    [InputHeight, InputWidth, FilterHeight, FilterWidth, Channels, Filters, Stride];
const GEMM: [Field; 3] = [M, N, K];
const PADDINGS: [Field; 5] = [Padding, PadTop, PadLeft, PadBottom, PadRight];
const OPTIONS: [Field; 5] = [Batch, StrideWidth, Dilation, DilationWidth, Groups];

impl Field {
    /// The headings that name this field, the usual one first.
    pub const fn headings(self) -> &'static [&'static str] {
        match self {
            InputHeight => &["IFMAP Height", "Input Height"],
            InputWidth => &["IFMAP Width", "Input Width"],
            FilterHeight => &["Filter Height", "Kernel Height"],
            FilterWidth => &["Filter Width", "Kernel Width"],
            Channels => &["Channels"],
            Filters => &["Num Filter", "Num Filters", "Filters"],
            Stride => &["Strides", "Stride", "Stride Height"],
            M => &["M"],
            N => &["N"],
            K => &["K"],
            Batch => &["Batch", "Batch Size"],
            Padding => &["Padding", "Pad"],
            PadTop => &["Pad Top", "Padding Top"],
            PadLeft => &["Pad Left", "Padding Left"],
            PadBottom => &["Pad Bottom", "Padding Bottom"],
            PadRight => &["Pad Right", "Padding Right"],
            StrideWidth => &["Stride Width", "Stride W"],
            Dilation => &["Dilation", "Dilations", "Dilation Height"],
            DilationWidth => &["Dilation Width", "Dilation W"],
            Groups => &["Groups", "Group"],
        }
    }

    /// The one of `fields` that `heading` names, whatever its case and spacing.
    fn named(heading: &str, fields: &[Self]) -> Option<Self> {
        let heading = letters(heading);
        let is_named = |field: &Self| field.headings().iter().any(|name| letters(name) == heading);
        fields.iter().copied().find(is_named)
    }
}

/// What people also call the [`CONVOLUTION`] columns. A template has such letters for sizes, so
/// they can cast doubt on a header's order, but never make a row a header.
const NICKNAMES: [&str; 7] = [
    "h height ih inh inheight inputh hin",
    "w width iw inw inwidth inputw win",
    "r kh fh kernelh filterh hk",
    "s kw fw kernelw filterw wk",
    "c ci ic cin inchannels inputchannels",
    "k m co oc cout outchannels outputchannels",
    "u",
];

fn letters(text: &str) -> String {
    text.replace(|c: char| !c.is_alphanumeric(), "").to_lowercase()
}

/// The meaning of a table's columns.
pub struct Layout {
    /// The fields that every row must have, from column 1 on.
    pub required: Vec<Field>,
    /// The fields that the header names, with their columns.
    pub optional: Vec<(usize, Field)>,
    /// The header's cells, if there is one.
    pub headings: Vec<String>,
}

impl Layout {
    pub fn headerless(is_gemm: bool) -> Self {
        let required = if is_gemm { GEMM.to_vec() } else { CONVOLUTION.to_vec() };
        Self { required, optional: Vec::new(), headings: Vec::new() }
    }

    pub fn from_header(header: &Row) -> Result<Self, String> {
        let (required, known) = match gemm_order(header) {
            Some(order) => (order, vec![Batch]),
            None => (CONVOLUTION.to_vec(), [PADDINGS, OPTIONS].concat()),
        };
        // Reading on would take, say, a batch size for a stride.
        let is_intruder = |&column: &usize| {
            let misplaced = if column == 0 { &required } else { &known };
            Field::named(header.cell(column), misplaced).is_some()
        };
        if let Some(column) = (0..=required.len()).find(is_intruder) {
            return Err(format!(
                "{:?} cannot be column {}; the first columns are {}",
                header.cell(column),
                column + 1,
                column_list(&required)
            ));
        }
        let mut optional = Vec::new();
        for (column, heading) in header.cells.iter().enumerate().skip(1 + required.len()) {
            let Some(field) = Field::named(heading, &known) else { continue };
            if optional.iter().any(|&(_, earlier)| earlier == field) {
                return Err(format!("two columns give {}", field.headings()[0]));
            }
            optional.push((column, field));
        }
        Ok(Self { required, optional, headings: header.cells.clone() })
    }

    /// Whether a row's words, and not only its place, show it to be a header.
    pub fn is_known_header(row: &Row) -> bool {
        gemm_order(row).is_some() || named_convolution_fields(row).flatten().count() >= 3
    }

    /// Whether a header names SCALE-Sim's columns in some other order.
    pub fn is_reordered(header: &Row) -> bool {
        let nicknamed = |column: usize| {
            let heading = letters(header.cell(column));
            let known =
                NICKNAMES.iter().position(|names| names.split(' ').any(|name| name == heading));
            known.map(|index| CONVOLUTION[index]).filter(|_| gemm_order(header).is_none())
        };
        let named = named_convolution_fields(header).zip(1..);
        let named: Vec<_> =
            named.map(|(field, column)| field.or_else(|| nicknamed(column))).collect();
        // A heading given twice is a slip of the pen, which SCALE-Sim's own files have.
        let is_misplaced = |(column, field): (usize, Field)| {
            named[column] != Some(field) && named.contains(&Some(field))
        };
        CONVOLUTION.into_iter().enumerate().any(is_misplaced)
    }

    pub fn is_gemm(&self) -> bool {
        self.required.contains(&M)
    }

    /// Whether output sizes round up, as in SCALE-Sim.
    pub fn rounds_up(&self) -> bool {
        !PADDINGS.into_iter().any(|field| self.has(field))
    }

    /// SCALE-Sim applies every filter of a "DP" layer to each channel on its own.
    pub fn is_depthwise(&self, name: &str) -> bool {
        name.contains("DP") && !self.is_gemm() && !self.has(Groups)
    }

    fn has(&self, wanted: Field) -> bool {
        self.optional.iter().any(|&(_, field)| field == wanted)
    }

    /// The layer that a row's values describe, not yet validated.
    pub fn layer(&self, name: &str, values: &[(Field, u64)]) -> Layer {
        let given = |wanted| values.iter().find(|(field, _)| *field == wanted).map(|&(_, n)| n);
        let size = |field| given(field).unwrap_or(1);
        if self.is_gemm() {
            return Layer { batch: size(Batch), ..Layer::gemm(name, size(M), size(N), size(K)) };
        }
        let pad = |side| given(side).or(given(Padding)).unwrap_or(0);
        let (groups, out_channels) = if self.is_depthwise(name) {
            (size(Channels), size(Channels).saturating_mul(size(Filters)))
        } else {
            (size(Groups), size(Filters))
        };
        Layer {
            name: name.to_owned(),
            batch: size(Batch),
            in_channels: size(Channels),
            out_channels,
            groups,
            rows: Axis {
                input: size(InputHeight),
                kernel: size(FilterHeight),
                stride: size(Stride),
                dilation: size(Dilation),
                pad_before: pad(PadTop),
                pad_after: pad(PadBottom),
            },
            columns: Axis {
                input: size(InputWidth),
                kernel: size(FilterWidth),
                stride: given(StrideWidth).unwrap_or(size(Stride)),
                dilation: given(DilationWidth).unwrap_or(size(Dilation)),
                pad_before: pad(PadLeft),
                pad_after: pad(PadRight),
            },
        }
    }
}

/// The columns of a row, for a message.
pub fn column_list(fields: &[Field]) -> String {
    let headings: Vec<&str> = fields.iter().map(|field| field.headings()[0]).collect();
    format!("name, {}", headings.join(", "))
}

fn named_convolution_fields(row: &Row) -> impl Iterator<Item = Option<Field>> {
    (1..=CONVOLUTION.len()).map(|column| Field::named(row.cell(column), &CONVOLUTION))
}

/// M, N and K in the order that a GEMM header has them.
fn gemm_order(header: &Row) -> Option<Vec<Field>> {
    let order: Vec<Field> =
        (1..=3).filter_map(|column| Field::named(header.cell(column), &GEMM)).collect();
    GEMM.iter().all(|field| order.contains(field)).then_some(order)
}
