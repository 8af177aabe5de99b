//! Tells headers, titles and layers apart, and reports whatever it leaves out.

use std::path::Path;

use pebblesim_spec::Layer;

use super::export;
use super::layout::{CONVOLUTION, Field, Layout, column_list};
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
            let doubt = reader.layout.doubt(row);
            warnings.extend(doubt.map(|doubt| format!("line {}: {doubt}", row.line)));
            continue;
        }
        if row.is_comment() {
            continue;
        }
        let row = &reader.layout.arrange(row);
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
    let first = |test: &dyn Fn(&Row) -> bool| preamble.iter().position(test);
    first(&|row| !row.is_comment() && Layout::is_known_header(row))
        .or_else(|| first(&|row| !row.is_comment() && is_all_words(row)))
        // NumPy writes its header as a comment.
        .or_else(|| first(&Layout::is_known_header))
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
        let sizes = || (1..=self.layout.required.len()).map(|column| row.cell(column));
        let is_unsplit = Row { line: row.line, cells: vec![row.cell(0).to_owned()] }.has_sizes();
        !is_unsplit
            && !sizes().any(looks_numeric)
            && sizes().filter(|cell| !cell.is_empty()).count() <= self.layout.required.len() / 2
    }

    /// A spreadsheet's row of sums, known by its name and by the sum of the first sizes.
    fn is_total(&self, row: &Row) -> bool {
        let first_size = |layer: &Layer| match self.layout.required[0] {
            Field::M => layer.columns.input,
            Field::N => layer.out_channels,
            Field::K => layer.in_channels,
            _ => layer.rows.input,
        };
        let name = row.cell(0).trim_end_matches(':').to_lowercase();
        ["total", "totals", "grand total"].contains(&name.as_str())
            && number::parse(row.cell(1), self.is_comma_separated)
                == Ok(self.layers.iter().map(first_size).sum())
    }

    fn add_layer(&mut self, row: &Row) -> Result<(), String> {
        let name = &export::original_text(row.cell(0));
        let in_layer = |cause: String| format!("layer {}: {cause}", excerpt(name));
        let values = self.values(row).map_err(in_layer)?;
        let mut layer = self.layout.layer(name, &values);
        layer.validate().map_err(|cause| in_layer(cause.to_string()))?;
        let place = || format!("{} (line {})", excerpt(name), row.line);
        if self.layout.rounds_up() && fill_last_window(&mut layer) {
            self.rounded_up.push(place());
        }
        self.depthwise.extend(self.layout.is_depthwise(name).then(place));
        self.misspelt.extend(name.contains(char::REPLACEMENT_CHARACTER).then(place));
        self.layers.push(layer);
        Ok(())
    }

    fn values(&mut self, row: &Row) -> Result<Vec<(Field, u64)>, String> {
        let mut values = Vec::new();
        let required = &self.layout.required;
        for column in 1..row.cells.len().max(1 + required.len()) {
            let (cell, is_last) = match row.cell(column).split_once('#') {
                Some((before, _)) if !is_spreadsheet_error(row.cell(column)) => {
                    (before.trim_end(), column >= required.len())
                }
                _ => (row.cell(column), false),
            };
            let optional = self.layout.optional.iter().find(|(at, _)| *at == column);
            match required.get(column - 1).or(optional.map(|(_, field)| field)) {
                Some(field) if cell.is_empty() && column <= required.len() => {
                    let kind = if self.layout.is_gemm() { "a GEMM row" } else { "a row" };
                    let (heading, columns) = (field.headings()[0], column_list(required));
                    return Err(format!("{heading} is missing; {kind} is {columns}"));
                }
                _ if cell.is_empty() => {}
                Some(&field) => {
                    let value = number::parse(cell, self.is_comma_separated).map_err(|cause| {
                        format!("{} is {}, which {cause}", field.headings()[0], excerpt(cell))
                    })?;
                    values.push((field, value));
                }
                None if self.ignored_columns.iter().any(|(seen, _)| *seen == column) => {}
                None => {
                    let heading = self.layout.headings.get(column).filter(|text| !text.is_empty());
                    let label = heading.map_or(format!("column {}", column + 1), |h| excerpt(h));
                    self.ignored_columns.push((column, format!("{label} (line {})", row.line)));
                }
            }
            // A comment runs to the end of the row, unless a column that matters follows it.
            if is_last && self.layout.optional.iter().all(|(at, _)| *at <= column) {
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
            ("cells under no known header are ignored", ignored),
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

/// Pads a valid, unpadded layer so that its output size rounds up. Says whether that took any.
fn fill_last_window(layer: &mut Layer) -> bool {
    for axis in [&mut layer.rows, &mut layer.columns] {
        let travel = axis.input - axis.span(1, axis.kernel);
        axis.pad_after = travel.next_multiple_of(axis.stride) - travel;
    }
    layer.rows.pad_after + layer.columns.pad_after > 0
}
