//! What each column means, and the layer that a row's numbers describe.

use pebblesim_spec::{Axis, Fusion, Layer, Resampling};

use super::field::Field::{self, *};
use super::field::{CONVOLUTION, GEMM, PADDINGS, STAGE, is_among, letters, names_the_height};
use super::rows::Row;
use crate::error::excerpt;

const NAME_HEADINGS: &str = "name|layer|layername|layerid";
const KIND_HEADINGS: &str = "type|kind|class|op|operator|optype|layertype";
/// Numbers that change no layer: a row's place, what follows from the sizes, and SCALE-Sim's extras.
const REMARK_HEADINGS: &str = "index|idx|id|no|unnamed0|macs|mmacs|gmacs|flops|mflops|gflops|ops|\
    param|params|parameters|sparsity|eh|ew|e2";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Column {
    Name,
    Size(Field),
    /// It says what sort of layer the row is.
    Kind,
    Remark,
    /// It may hold text. A number in it could mean anything.
    Unknown,
}

/// The meaning of a table's columns.
#[derive(Default)]
pub struct Layout {
    columns: Vec<Column>,
    /// Where no column has names, that of the kinds serves for them too.
    name_column: Option<usize>,
    /// The header's cells, if there is one.
    pub headings: Vec<String>,
    /// Whether it has SCALE-Sim's headings or none, so that SCALE-Sim's rules hold.
    is_scale_sim: bool,
}

fn is_product_header(row: &Row) -> bool {
    let has = |field| row.cells.iter().any(|cell| Field::of_product(cell) == Some(field));
    let is_of_images =
        |cell: &String| Field::of_product(cell).is_none() && Field::of_convolution(cell).is_some();
    GEMM.into_iter().all(has) && !row.cells.iter().any(is_of_images)
}

impl Layout {
    pub fn headerless(is_gemm: bool) -> Self {
        let sizes = if is_gemm { &GEMM[..] } else { &CONVOLUTION };
        let columns = [Column::Name].into_iter().chain(sizes.iter().copied().map(Column::Size));
        Self {
            columns: columns.collect(),
            name_column: Some(0),
            headings: Vec::new(),
            is_scale_sim: !is_gemm,
        }
    }

    /// It refuses a header that does not name each size of a layer exactly once.
    pub fn from_header(header: &Row) -> Result<Self, String> {
        let is_gemm = is_product_header(header);
        let field_of = if is_gemm { Field::of_product } else { Field::of_convolution };
        let column = |(at, heading): (usize, &String)| match (field_of(heading), letters(heading)) {
            (Some(field), _) => Column::Size(field),
            (None, word) if is_among(&word, KIND_HEADINGS) => Column::Kind,
            (None, word) if is_among(&word, REMARK_HEADINGS) => Column::Remark,
            // Pandas writes its index first, under no heading.
            (None, word) if word.is_empty() && at == 0 => Column::Remark,
            (None, _) => Column::Unknown,
        };
        let columns = header.cells.iter().enumerate().map(column).collect();
        let mut layout = Self { columns, headings: header.cells.clone(), ..Self::default() };
        if header.cells.iter().any(|heading| is_among(&letters(heading), "ifmapheight|ifmapwidth"))
        {
            layout.is_scale_sim = true;
            layout.mend_slip();
        }
        layout.check_sizes(is_gemm)?;
        let is_name = |heading: &String| is_among(&letters(heading), NAME_HEADINGS);
        let first_other = || layout.columns.iter().position(|it| !matches!(it, Column::Size(_)));
        layout.name_column = header.cells.iter().position(is_name).or_else(first_other);
        if let Some(at) = layout.name_column.filter(|&at| layout.columns[at] != Column::Kind) {
            layout.columns[at] = Column::Name;
        }
        Ok(layout)
    }

    /// Among sizes in SCALE-Sim's order, one may repeat the heading of another. That is a slip of the
    /// pen which SCALE-Sim's own files have.
    fn mend_slip(&mut self) {
        let in_order = CONVOLUTION.map(Column::Size);
        let misplaced = (0..in_order.len()).filter(|&at| self.column(1 + at) != in_order[at]);
        if let [at] = Vec::from_iter(misplaced)[..]
            && in_order.contains(&self.column(1 + at))
            && !self.columns.contains(&in_order[at])
        {
            self.columns[1 + at] = in_order[at];
        }
    }

    fn check_sizes(&self, is_gemm: bool) -> Result<(), String> {
        let headings_of = |wanted: &dyn Fn(Column) -> bool| {
            let found = self.columns.iter().zip(&self.headings).filter(|(it, _)| wanted(**it));
            Vec::from_iter(found.map(|(_, heading)| excerpt(heading)))
        };
        for (_, field) in self.sizes() {
            let gives_it =
                |it| it == Column::Size(field) || Some(it) == field.square().map(Column::Size);
            if let [first, second, ..] = &headings_of(&gives_it)[..] {
                return Err(format!(
                    "the columns {first} and {second} would both give {}; rename one",
                    field.heading()
                ));
            }
        }
        let is_given =
            |field: &Field| self.has(*field) || field.square().is_some_and(|it| self.has(it));
        let mut needed = CONVOLUTION.iter().filter(|&&field| field != Stride && !is_gemm);
        let Some(missing) = needed.find(|field| !is_given(field)) else { return Ok(()) };
        let mut unknown = headings_of(&|it| it == Column::Unknown);
        unknown.retain(|heading| {
            !letters(heading).is_empty() && !is_among(&letters(heading), NAME_HEADINGS)
        });
        let unknown = match unknown.is_empty() {
            true => String::new(),
            false => format!(", and these are not understood: {}", unknown.join(", ")),
        };
        Err(format!(
            "no column gives {}{unknown}; a header that is understood is {}",
            missing.heading(),
            column_list(&CONVOLUTION)
        ))
    }

    /// A stride or a dilation for the height alone may or may not hold for the width.
    pub fn check_both_axes_are_given(&self, values: &Values) -> Result<(), String> {
        for (at, field) in self.sizes().filter(|(_, field)| [Stride, Dilation].contains(field)) {
            let Some(heading) = self.headings.get(at).filter(|it| names_the_height(it)) else {
                continue;
            };
            let width = if field == Stride { StrideWidth } else { DilationWidth };
            if values.get(field) > Some(1) && values.get(width).is_none() {
                let (heading, width) = (excerpt(heading), width.heading());
                return Err(format!("column {heading} is for one axis, so give {width} too"));
            }
        }
        Ok(())
    }

    /// Whether a row's words, and not only its place, show it to be a header. A template has single
    /// letters for its sizes, so those do not count.
    pub fn is_known_header(row: &Row) -> bool {
        let is_known =
            |cell: &&String| letters(cell).len() > 1 && Field::of_convolution(cell).is_some();
        is_product_header(row) || row.cells.iter().filter(is_known).count() >= 3
    }

    pub fn column(&self, at: usize) -> Column {
        self.columns.get(at).copied().unwrap_or(Column::Unknown)
    }

    /// Each field that it has, after its column.
    pub fn sizes(&self) -> impl Iterator<Item = (usize, Field)> {
        self.columns.iter().enumerate().filter_map(|(at, column)| match column {
            Column::Size(field) => Some((at, *field)),
            _ => None,
        })
    }

    /// Those that every row must give.
    pub fn required(&self) -> impl Iterator<Item = (usize, Field)> {
        self.sizes().filter(|(_, field)| field.is_required())
    }

    /// A row's name. It is empty if no column has one.
    pub fn name<'a>(&self, row: &'a Row) -> &'a str {
        self.name_column.map_or("", |at| row.cell(at))
    }

    /// Whether a number in this column is a name. Under a heading that we do not know, it may be a
    /// size.
    pub fn has_numbered_names(&self, at: usize) -> bool {
        let heading = self.headings.get(at).map(|it| letters(it)).unwrap_or_default();
        let lists = [NAME_HEADINGS, REMARK_HEADINGS];
        heading.is_empty() || lists.iter().any(|list| is_among(&heading, list))
    }

    pub fn is_gemm(&self) -> bool {
        self.has(M)
    }

    /// Whether output sizes round up, as in SCALE-Sim.
    pub fn rounds_up(&self) -> bool {
        self.is_scale_sim && !PADDINGS.into_iter().any(|field| self.has(field))
    }

    /// SCALE-Sim applies every filter of a "DP" layer to each channel on its own.
    pub fn is_depthwise(&self, name: &str) -> bool {
        self.is_scale_sim && name.contains("DP") && !self.has(Groups)
    }

    fn has(&self, field: Field) -> bool {
        self.columns.contains(&Column::Size(field))
    }

    /// The layer that a row's values describe, not yet validated.
    pub fn layer(&self, name: &str, values: &Values) -> Layer {
        let size = |field| values.get(field).unwrap_or(1);
        if self.is_gemm() {
            let of_all_groups = |field| size(field).saturating_mul(size(Groups));
            let layer = Layer::gemm(name, size(M), of_all_groups(N), of_all_groups(K));
            return Layer { batch: size(Batch), groups: size(Groups), ..layer };
        }
        let pad = |side, axis| {
            [side, axis, Padding].into_iter().find_map(|it| values.get(it)).unwrap_or(0)
        };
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
                pad_before: pad(PadTop, PadHeight),
                pad_after: pad(PadBottom, PadHeight),
            },
            columns: Axis {
                input: size(InputWidth),
                kernel: size(FilterWidth),
                stride: values.get(StrideWidth).unwrap_or(size(Stride)),
                dilation: values.get(DilationWidth).unwrap_or(size(Dilation)),
                pad_before: pad(PadLeft, PadWidth),
                pad_after: pad(PadRight, PadWidth),
            },
            fusion: None,
        }
    }
}

/// What a row's columns for the output stage ask for. Any of them turns the stage on.
pub fn fusion(values: &Values) -> Result<Option<Fusion>, String> {
    if let Some(field) = STAGE.into_iter().find(|&field| values.get(field) > Some(1)) {
        return Err(format!("{} must be 0 or 1", field.heading()));
    }
    let switches @ [_, residual, table, largest, doubled] =
        STAGE.map(|field| values.get(field) == Some(1));
    let resampling = match (largest, doubled) {
        (true, true) => return Err("the output stage cannot both pool and upsample".into()),
        (true, _) => Resampling::Largest,
        (_, true) => Resampling::Doubled,
        _ => Resampling::None,
    };
    let fusion = Fusion { residual, table, resampling, ..Fusion::default() };
    Ok(switches.contains(&true).then_some(fusion))
}

/// The numbers of one row.
#[derive(Default)]
pub struct Values(pub Vec<(Field, u64)>);

impl Values {
    pub fn get(&self, wanted: Field) -> Option<u64> {
        let gives_it =
            |(field, _): &&(Field, u64)| *field == wanted || Some(*field) == wanted.square();
        self.0.iter().find(gives_it).map(|&(_, value)| value)
    }
}

/// The columns of a row, for a message.
pub fn column_list(fields: &[Field]) -> String {
    let headings: Vec<&str> = fields.iter().map(|field| field.heading()).collect();
    format!("name, {}", headings.join(", "))
}
