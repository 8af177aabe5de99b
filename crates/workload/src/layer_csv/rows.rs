//! From text to rows of cells that know their line.

use super::number::looks_numeric;
use crate::names::tidy;

/// In rising order of preference.
const SEPARATORS: [char; 4] = ['|', ';', '\t', ','];

/// A row with something in it.
pub struct Row {
    /// The physical line that it starts on, from 1.
    pub line: usize,
    /// Trimmed and unquoted.
    pub cells: Vec<String>,
}

impl Row {
    /// The cell in a column, empty past the end of the row.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    /// A `#` with a digit after it begins a name.
    pub fn is_comment(&self) -> bool {
        let after_mark = self.cell(0).strip_prefix('#');
        after_mark.is_some_and(|rest| !rest.starts_with(|first: char| first.is_ascii_digit()))
            && !is_spreadsheet_error(self.cell(0))
    }

    /// Whether the row has enough numbers to be a layer, whatever separates them.
    pub fn has_sizes(&self) -> bool {
        self.cells.iter().map(|cell| count_numbers(cell)).sum::<usize>() >= 3
    }
}

/// Whether a cell is a failed formula, which starts like a comment.
pub fn is_spreadsheet_error(cell: &str) -> bool {
    ["#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!"].contains(&cell)
}

fn count_numbers(text: &str) -> usize {
    let words = text.split(|c: char| c.is_whitespace() || SEPARATORS.contains(&c));
    words.filter(|word| word.parse::<f64>().is_ok_and(f64::is_finite)).count()
}

/// The separator that splits the most lines into numbers.
pub fn detect_separator(text: &str) -> char {
    let lines_of_numbers = |separator: &char| {
        let is_number = |cell: &&str| looks_numeric(tidy(cell).trim_matches('"'));
        text.lines().filter(|line| line.split(*separator).filter(is_number).count() >= 3).count()
    };
    SEPARATORS.into_iter().max_by_key(lines_of_numbers).unwrap_or(',')
}

/// Splits `text` into rows, or gives the line and cause of a failure.
pub fn split(text: &str, separator: char) -> Result<Vec<Row>, (usize, String)> {
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator as u8)
        .from_reader(text.as_bytes());
    let mut rows = Vec::new();
    let mut record = csv::StringRecord::new();
    loop {
        // The reader's position is before the empty lines that it is about to skip.
        let unread = &text.as_bytes()[reader.position().byte() as usize..];
        let empty_lines = unread.iter().take_while(|&&byte| byte == b'\n').count();
        let line = reader.position().line() as usize + empty_lines;
        if !reader.read_record(&mut record).map_err(|cause| (line, cause.to_string()))? {
            break;
        }
        if record.iter().flat_map(|cell| cell.lines().skip(1)).any(|rest| count_numbers(rest) >= 3)
        {
            return Err((line, "a quote opens here and is not closed on this line".to_owned()));
        }
        let cells: Vec<String> = record.iter().map(clean_cell).collect();
        if cells.iter().any(|cell| !cell.is_empty()) && !(line == 1 && text.starts_with("sep=")) {
            rows.push(Row { line, cells });
        }
    }
    remove_left_margin(&mut rows);
    Ok(rows)
}

fn clean_cell(cell: &str) -> String {
    let cell = tidy(cell);
    // A space before the opening quote makes the CSV parser keep the quotes.
    match cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(inner) => inner.trim().to_owned(),
        None => cell,
    }
}

/// A sheet's table need not start in its first column.
fn remove_left_margin(rows: &mut [Row]) {
    let indent = |row: &Row| row.cells.iter().take_while(|cell| cell.is_empty()).count();
    let margin = rows.iter().map(indent).min().unwrap_or(0);
    for row in rows {
        row.cells.drain(..margin);
    }
}
