//! Tells headers, titles and layers apart, and reports whatever it leaves out.

use std::path::Path;

use pebblesim_spec::Layer;

use super::export;
use super::field::{CONVOLUTION, Field, is_among, letters};
use super::layout::{Column, Layout, Values, column_list, fusion};
use super::number::{self, looks_numeric};
use super::rows::{self, Row, is_spreadsheet_error};
use crate::Error;
use crate::error::{excerpt, short_list};
use crate::text::read_text;

/// Reads the layers of a CSV file.
pub fn read(path: &Path, warnings: &mut Vec<String>) -> Result<Vec<Layer>, Error> {
    let at_line = |line, cause| Error::Line { path: path.to_owned(), line, cause };
    let text = read_text(path)?;
    if text.contains('\0') {
        let cause = "it is not text, but a workbook, or UTF-16 with no byte-order mark; save it as CSV in UTF-8";
        return Err(Error::file(path, cause));
    }
    // DOS programs end a file with Ctrl-Z.
    let text = text.trim_end_matches('\x1a');
    let separator = rows::detect_separator(text);
    let mut rows = rows::split(text, separator).map_err(|(line, cause)| at_line(line, cause))?;

    let header = find_header(&mut rows);
    let is_gemm = header.is_none() && has_only_three_sizes(&rows);
    if is_gemm {
        warnings.push("there is no header, so each row's three sizes are read as M, N, K".into());
    }
    let mut reader = Reader {
        layout: Layout::headerless(is_gemm),
        is_comma_separated: separator == ',',
        ..Reader::default()
    };
    for (index, row) in rows.iter().enumerate() {
        if Some(index) == header || (!row.is_comment() && Layout::is_known_header(row)) {
            reader.layout = Layout::from_header(row).map_err(|cause| at_line(row.line, cause))?;
            continue;
        }
        if row.is_comment() {
            continue;
        }
        if header.is_some_and(|header| index < header) || reader.is_title(row) {
            let title = row.cells.iter().find(|cell| !cell.is_empty()).map_or("", String::as_str);
            reader.titles.push(format!("{} (line {})", excerpt(title), row.line));
        } else if reader.is_total(row) {
            warnings.push(format!("line {} sums the rows above it, and is skipped", row.line));
        } else {
            reader.add_layer(row).map_err(|cause| at_line(row.line, cause))?;
        }
    }
    if reader.layers.is_empty() {
        let cause = format!("there are no layers; a row is {}", column_list(&CONVOLUTION));
        return Err(Error::file(path, cause));
    }
    Ok(reader.finish(warnings))
}

/// The header's place among the rows that come before the first layer.
fn find_header(rows: &mut [Row]) -> Option<usize> {
    let is_layer = |row: &Row| {
        let numbers = row.cells.iter().skip(1).take(7).filter(|cell| looks_numeric(cell)).count();
        let is_unsplit = row.cell(1).is_empty() && row.has_sizes() && numbers == 0;
        !row.is_comment() && (numbers >= 3 || (is_unsplit && !row.cell(0).contains(' ')))
    };
    let (preamble, layers) =
        rows.split_at_mut(rows.iter().position(is_layer).unwrap_or(rows.len()));
    let filled = |row: &Row| row.cells.iter().filter(|cell| !cell.is_empty()).count();
    let is_words =
        |row: &Row| filled(row) >= 3 && !row.cells.iter().any(|cell| looks_numeric(cell));
    let known = preamble.iter().position(|row| !row.is_comment() && Layout::is_known_header(row));
    if let Some(plain) =
        known.or(preamble.iter().rposition(|row| !row.is_comment() && is_words(row)))
    {
        return Some(plain);
    }
    // NumPy writes its header as a comment, which may have spaces between its words, and no name.
    let cells_of_a_layer = layers.first().map_or(0, filled);
    preamble.iter_mut().rposition(|row| {
        let cells = match filled(row) {
            1 => row.cell(0).trim_start_matches('#').split_whitespace().map(String::from).collect(),
            _ => row.cells.clone(),
        };
        let mut header = Row { line: row.line, cells };
        let is_size = |cell: &String| Field::of_convolution(cell).is_some();
        if header.cells.iter().all(is_size) && filled(&header) + 1 == cells_of_a_layer {
            header.cells.insert(0, "name".into());
        }
        if filled(&header) == cells_of_a_layer && Layout::is_known_header(&header) {
            *row = header;
        }
        is_words(row) && filled(row) >= cells_of_a_layer
    })
}

fn has_only_three_sizes(rows: &[Row]) -> bool {
    let mut layers = rows.iter().filter(|row| !row.is_comment() && row.has_sizes()).peekable();
    layers.peek().is_some()
        && layers.all(|row| row.cells.iter().rposition(|cell| looks_numeric(cell)) == Some(3))
}

#[derive(Default)]
struct Reader {
    layout: Layout,
    is_comma_separated: bool,
    layers: Vec<Layer>,
    /// The sum of each row's first size.
    first_sizes: u64,
    titles: Vec<String>,
    ignored_columns: Vec<(usize, String)>,
    rounded_up: Vec<String>,
    depthwise: Vec<String>,
    misspelt: Vec<String>,
}

impl Reader {
    /// A title has a few words where a layer has its sizes. A row in doubt is taken as a layer,
    /// so that it is refused and not dropped.
    fn is_title(&self, row: &Row) -> bool {
        let sizes = || self.layout.required().map(|(column, _)| row.cell(column));
        let is_unsplit = Row { line: row.line, cells: vec![row.cell(0).to_owned()] }.has_sizes();
        !is_unsplit
            && !sizes().any(looks_numeric)
            && sizes().filter(|cell| !cell.is_empty()).count() <= sizes().count() / 2
    }

    /// A spreadsheet's row of sums, known by its name and by the sum of the first sizes.
    fn is_total(&self, row: &Row) -> bool {
        let name = self.layout.name(row).trim_end_matches(':').to_lowercase();
        let is_the_sum = |(column, _)| {
            number::parse(row.cell(column), self.is_comma_separated) == Ok(self.first_sizes)
        };
        ["total", "totals", "grand total"].contains(&name.as_str())
            && self.layout.required().next().is_some_and(is_the_sum)
    }

    fn add_layer(&mut self, row: &Row) -> Result<(), String> {
        let name = &export::original_text(self.layout.name(row));
        let in_layer = |cause: String| format!("layer {}: {cause}", excerpt(name));
        let values = self.values(row).map_err(in_layer)?;
        let fusion = fusion(&values).map_err(in_layer)?;
        let mut layer = Layer { fusion, ..self.layout.layer(name, &values) };
        layer.validate().map_err(|cause| in_layer(cause.to_string()))?;
        let place = || format!("{} (line {})", excerpt(name), row.line);
        let has_its_size = values.get(Field::OutputHeight) == Some(layer.rows.output());
        if self.layout.rounds_up() && !has_its_size && fill_last_window(&mut layer) {
            self.rounded_up.push(place());
        }
        check_output_size(&layer, &values).map_err(in_layer)?;
        self.layout.check_both_axes_are_given(&values).map_err(in_layer)?;
        let mut kinds = (0..row.cells.len()).filter(|&at| self.layout.column(at) == Column::Kind);
        kinds.try_for_each(|at| check_kind(&layer, row.cell(at))).map_err(in_layer)?;
        self.depthwise.extend(self.layout.is_depthwise(name).then(place));
        self.misspelt.extend(name.contains(char::REPLACEMENT_CHARACTER).then(place));
        let first_size = self.layout.required().next().and_then(|(_, field)| values.get(field));
        self.first_sizes = self.first_sizes.saturating_add(first_size.unwrap_or(0));
        self.layers.push(layer);
        Ok(())
    }

    fn values(&mut self, row: &Row) -> Result<Values, String> {
        let mut values = Values::default();
        let last_size = self.layout.sizes().map(|(at, _)| at).max().unwrap_or(0);
        for at in 0..row.cells.len().max(1 + last_size) {
            let column = self.layout.column(at);
            let comment = row.cell(at).split_once('#').filter(|_| column != Column::Name);
            let comment = comment.filter(|_| !is_spreadsheet_error(row.cell(at)));
            let cell = comment.map_or(row.cell(at), |(before, _)| before.trim_end());
            let heading = self.layout.headings.get(at).filter(|text| !text.is_empty());
            let label = heading.map_or(format!("{}", at + 1), |text| excerpt(text));
            match column {
                Column::Size(field) if cell.is_empty() && field.is_required() => {
                    let kind = if self.layout.is_gemm() { "a GEMM row" } else { "a row" };
                    let required = Vec::from_iter(self.layout.required().map(|(_, field)| field));
                    let (heading, columns) = (field.heading(), column_list(&required));
                    return Err(format!("{heading} is missing; {kind} is {columns}"));
                }
                _ if cell.is_empty() => {}
                Column::Size(field) if field.axes().is_some() && number::may_be_a_pair(cell) => {
                    return Err(format!(
                        "{} is {}, which may be one number or two; write only digits, or a pair \
                         as 3x5",
                        field.heading(),
                        excerpt(cell)
                    ));
                }
                Column::Size(field) => {
                    let numbers = match field.axes().zip(number::pair(cell)) {
                        Some((axes, pair)) => axes.into_iter().zip(pair).collect(),
                        None => vec![(field, cell)],
                    };
                    for (part, text) in numbers {
                        let value =
                            number::parse(text, self.is_comma_separated).map_err(|cause| {
                                format!("{} is {}, which {cause}", field.heading(), excerpt(cell))
                            })?;
                        values.0.push((part, value));
                    }
                }
                Column::Name if self.layout.has_numbered_names(at) => {}
                Column::Name | Column::Unknown
                    if could_be_a_setting(&label, cell)
                        || (column == Column::Unknown
                            && heading.is_some()
                            && names_another_layer(cell)) =>
                {
                    return Err(format!(
                        "column {label} holds {}, and is not understood; give it a heading that \
                         is, or remove it if it changes no layer",
                        excerpt(cell)
                    ));
                }
                Column::Name | Column::Kind => {}
                _ if self.ignored_columns.iter().any(|(seen, _)| *seen == at) => {}
                _ => self.ignored_columns.push((at, format!("column {label} (line {})", row.line))),
            }
            // A comment runs to the end of the row, unless a column that matters follows it.
            if comment.is_some() && at >= last_size {
                break;
            }
        }
        Ok(values)
    }

    fn finish(self, warnings: &mut Vec<String>) -> Vec<Layer> {
        let ignored: Vec<String> = self.ignored_columns.into_iter().map(|(_, at)| at).collect();
        for (warning, places) in [
            ("rows without sizes are skipped as titles", self.titles),
            ("these names are not UTF-8, and have lost letters", self.misspelt),
            ("these change no layer, and are ignored", ignored),
            ("with no Groups column, DP in a name means depthwise", self.depthwise),
            (
                "with no padding column, output sizes round up as in SCALE-Sim and the last \
                 window is zero-filled, which changes",
                self.rounded_up,
            ),
        ] {
            if !places.is_empty() {
                warnings.push(format!("{warning}: {}", short_list(&places)));
            }
        }
        self.layers
    }
}

fn mentions(text: &str, words: &str) -> bool {
    words.split('|').any(|word| letters(text).contains(word))
}

/// Whether a cell holds numbers, such as `2`, `(1, 1)` or `3x3`, or switches on what its heading
/// speaks of.
fn could_be_a_setting(heading: &str, cell: &str) -> bool {
    let is_off = is_among(&letters(cell), "no|n|false|none|valid|notset|zeros");
    looks_numeric(&cell.replace(['(', ')', '[', ']', 'x', 'X', '×', '*'], " "))
        || (mentions(heading, "pad|strid|dilat|group|depthwise|separable|transpos") && !is_off)
        || (letters(heading) == "dw" && !is_off)
}

/// Whether a cell is one word for a layer or a padding that the row's sizes do not describe. One that
/// ends in a digit is some layer's name.
fn names_another_layer(cell: &str) -> bool {
    let is_one_word = !cell.contains(' ') && !cell.ends_with(|last: char| last.is_ascii_digit());
    let kinds = "depthwise|dwconv|separable|pool|transpos|deconv|conv1d|conv3d";
    is_among(&letters(cell), "same|sameupper|samelower|causal|dw")
        || (is_one_word && mentions(cell, kinds))
}

/// An output of another size means padding or a stride that the row does not give.
fn check_output_size(layer: &Layer, values: &Values) -> Result<(), String> {
    for (field, axis) in [(Field::OutputHeight, layer.rows), (Field::OutputWidth, layer.columns)] {
        if let Some(given) = values.get(field).filter(|&given| given != axis.output()) {
            return Err(format!(
                "{} is {given}, and the other sizes make it {}; give its Padding and Strides",
                field.heading(),
                axis.output()
            ));
        }
    }
    Ok(())
}

/// A row's sizes describe a plain convolution, whatever sort of layer it says it is.
fn check_kind(layer: &Layer, kind: &str) -> Result<(), String> {
    let is_product =
        mentions(kind, "conv|wise|dw|pw|fc|linear|dense|connected|gemm|matmul|product");
    if !kind.is_empty() && (!is_product || mentions(kind, "pool|transpos|deconv|separable|conv3d"))
    {
        return Err(format!(
            "its kind is {}, and a list holds only plain convolutions and products",
            excerpt(kind)
        ));
    }
    if mentions(kind, "conv1d") && layer.rows.kernel > 1 && layer.columns.kernel > 1 {
        return Err(format!(
            "its kind is {}, so give its input and its filter a height of 1",
            excerpt(kind)
        ));
    }
    if mentions(kind, "depthwise|dw") && layer.groups != layer.in_channels {
        return Err(format!(
            "its kind is {}, so it needs as many Groups as Channels",
            excerpt(kind)
        ));
    }
    Ok(())
}

/// Pads a valid, unpadded layer so that its output size rounds up. Says whether that took any.
fn fill_last_window(layer: &mut Layer) -> bool {
    for axis in [&mut layer.rows, &mut layer.columns] {
        let travel = axis.input - axis.span(1, axis.kernel);
        axis.pad_after = travel.next_multiple_of(axis.stride) - travel;
    }
    layer.rows.pad_after + layer.columns.pad_after > 0
}
