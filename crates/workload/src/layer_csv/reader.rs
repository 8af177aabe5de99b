//! Tells headers, titles and layers apart, and reports whatever it leaves out.

use std::path::Path;

use pebblesim_spec::Layer;

use super::export;
use super::field::{CONVOLUTION, Field, letters};
use super::layout::{Column, Layout, Values, column_list};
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
    let rows = rows::split(text, separator).map_err(|(line, cause)| at_line(line, cause))?;

    let header = find_header(&rows);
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
fn find_header(rows: &[Row]) -> Option<usize> {
    let is_layer = |row: &Row| {
        let numbers = row.cells.iter().skip(1).take(7).filter(|cell| looks_numeric(cell)).count();
        let is_unsplit = row.cell(1).is_empty() && row.has_sizes() && numbers == 0;
        !row.is_comment() && (numbers >= 3 || (is_unsplit && !row.cell(0).contains(' ')))
    };
    let preamble = &rows[..rows.iter().position(is_layer).unwrap_or(rows.len())];
    let is_all_words = |row: &Row| {
        (1..=CONVOLUTION.len())
            .map(|column| row.cell(column))
            .all(|cell| !cell.is_empty() && !looks_numeric(cell))
    };
    let filled = |row: &Row| row.cells.iter().filter(|cell| !cell.is_empty()).count();
    let fits_the_layers =
        |row| rows.get(preamble.len()).is_some_and(|it| filled(it) == filled(row));
    let first = |test: &dyn Fn(&Row) -> bool| preamble.iter().position(test);
    first(&|row| !row.is_comment() && Layout::is_known_header(row))
        .or_else(|| first(&|row| !row.is_comment() && is_all_words(row)))
        // NumPy writes its header as a comment.
        .or_else(|| {
            let is_header = |row| Layout::is_known_header(row) || is_all_words(row);
            preamble.iter().rposition(|row| is_header(row) && fits_the_layers(row))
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
        let mut layer = self.layout.layer(name, &values);
        layer.validate().map_err(|cause| in_layer(cause.to_string()))?;
        let place = || format!("{} (line {})", excerpt(name), row.line);
        if self.layout.rounds_up() && fill_last_window(&mut layer) {
            self.rounded_up.push(place());
        }
        check_output_size(&layer, &values).map_err(in_layer)?;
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
                Column::Size(field) => {
                    let value = number::parse(cell, self.is_comma_separated).map_err(|cause| {
                        format!("{} is {}, which {cause}", field.heading(), excerpt(cell))
                    })?;
                    values.0.push((field, value));
                }
                Column::Name if self.layout.has_numbered_names(at) => {}
                Column::Name | Column::Unknown if could_be_a_setting(cell) => {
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

/// Whether a cell holds numbers, such as `2`, `(1, 1)` or `3x3`, or a choice.
fn could_be_a_setting(cell: &str) -> bool {
    looks_numeric(&cell.replace(['(', ')', '[', ']', 'x'], " "))
        || ["true", "same"].contains(&letters(cell).as_str())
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
    let says = |words: &[&str]| words.iter().any(|word| letters(kind).contains(word));
    if says(&["pool", "transpos", "deconv"]) {
        return Err(format!("its kind is {}, and a list holds only convolutions", excerpt(kind)));
    }
    if says(&["depthwise", "dw"]) && layer.groups != layer.in_channels {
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
