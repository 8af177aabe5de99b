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
/// they can give a header's order, but never make a row a header.
const NICKNAMES: [&str; 7] = [
    "h height ih inh inheight inputh hin",
    "w width iw inw inwidth inputw win",
    "r kh fh kernelh filterh hk",
    "s kw fw kernelw filterw wk",
    "c ci ic cin inchannels inputchannels",
    "k m co oc cout outchannels outputchannels",
    "u",
];

const NAME_HEADINGS: [&str; 3] = ["name", "layer", "layername"];

fn nicknamed(heading: &str) -> Option<Field> {
    let heading = letters(heading);
    let known = NICKNAMES.iter().position(|names| names.split(' ').any(|name| name == heading));
    known.map(|index| CONVOLUTION[index])
}

/// If a header names each size of a layer exactly once, its columns in our order: the name, the
/// sizes, then the rest. With no column for the name, that one is past the end of any row.
fn named_order(header: &Row) -> Option<Vec<usize>> {
    let columns = || 0..header.cells.len();
    let sizes = |fields: &[Field], nickname: fn(&str) -> Option<Field>| {
        let field =
            |at: &usize| Field::named(header.cell(*at), fields).or(nickname(header.cell(*at)));
        let column = |&wanted: &Field| {
            let found: Vec<_> = columns().filter(|at| field(at) == Some(wanted)).collect();
            if let [only] = found[..] { Some(only) } else { None }
        };
        fields.iter().map(column).collect::<Option<Vec<_>>>()
    };
    let sizes = sizes(&CONVOLUTION, |_| None)
        .or_else(|| sizes(&CONVOLUTION, nicknamed))
        .or_else(|| sizes(&GEMM, |_| None))?;
    let rest = || columns().filter(|at| !sizes.contains(at));
    let is_option =
        |at: &usize| Field::named(header.cell(*at), &[PADDINGS, OPTIONS].concat()).is_some();
    // Where no column holds names, an empty one stands for them.
    let past_the_row = usize::MAX;
    let name = rest()
        .find(|&at| NAME_HEADINGS.contains(&letters(header.cell(at)).as_str()))
        .or_else(|| rest().find(|at| !is_option(at)))
        .unwrap_or(past_the_row);
    Some([name].into_iter().chain(sizes.clone()).chain(rest().filter(|&at| at != name)).collect())
}

fn letters(text: &str) -> String {
    text.replace(|c: char| !c.is_alphanumeric(), "").to_lowercase()
}

/// The meaning of a table's columns.
#[derive(Default)]
pub struct Layout {
    /// The fields that every row must have, from column 1 on.
    pub required: Vec<Field>,
    /// The fields that the header names, with their columns.
    pub optional: Vec<(usize, Field)>,
    /// The header's cells, if there is one.
    pub headings: Vec<String>,
    /// The file's column for each of those above. It is empty where they go by position.
    order: Vec<usize>,
}

impl Layout {
    pub fn headerless(is_gemm: bool) -> Self {
        let required = if is_gemm { GEMM.to_vec() } else { CONVOLUTION.to_vec() };
        Self { required, ..Self::default() }
    }

    pub fn from_header(header: &Row) -> Result<Self, String> {
        let order = named_order(header).unwrap_or_default();
        let header = &header.rearranged(&order);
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
        Ok(Self { required, optional, headings: header.cells.clone(), order })
    }

    /// A row of the file, with its cells where the fields above have them.
    pub fn arrange(&self, row: &Row) -> Row {
        row.rearranged(&self.order)
    }

    /// What a user should know about how `header`, which gave this layout, was read.
    pub fn doubt(&self, header: &Row) -> Option<String> {
        let columns = column_list(&CONVOLUTION);
        if self.order.is_empty() {
            return Self::is_reordered(header).then(|| {
                format!("the headings are out of order, and do not name every size once, so columns go by position: {columns}")
            });
        }
        let sizes = &self.headings[1..=self.required.len()];
        let has_letters = !self.is_gemm() && sizes.iter().any(|size| letters(size).len() == 1);
        (has_letters && !self.order[1..=sizes.len()].is_sorted()).then(|| {
            format!("the headings are taken in the order name, {}, for {columns}", sizes.join(", "))
        })
    }

    /// Whether a row's words, and not only its place, show it to be a header.
    pub fn is_known_header(row: &Row) -> bool {
        let count = |fields| row.cells.iter().filter_map(|cell| Field::named(cell, fields)).count();
        let is_gemm = count(&GEMM) == GEMM.len() && named_order(row).is_some();
        is_gemm || gemm_order(row).is_some() || count(&CONVOLUTION) >= 3
    }

    /// Whether a header names SCALE-Sim's columns in some other order.
    fn is_reordered(header: &Row) -> bool {
        // The M and K of a GEMM header are also nicknames, and must not be read as such.
        let is_gemm = gemm_order(header).is_some();
        let nickname = |heading| if is_gemm { None } else { nicknamed(heading) };
        let field = |heading| Field::named(heading, &CONVOLUTION).or_else(|| nickname(heading));
        let named: Vec<_> = (1..=CONVOLUTION.len()).map(|at| field(header.cell(at))).collect();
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

/// M, N and K in the order that a GEMM header has them.
fn gemm_order(header: &Row) -> Option<Vec<Field>> {
    let order: Vec<Field> =
        (1..=3).filter_map(|column| Field::named(header.cell(column), &GEMM)).collect();
    GEMM.iter().all(|field| order.contains(field)).then_some(order)
}
