//! Finds the first row in which two traces differ.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use csv::StringRecord;
use flate2::bufread::MultiGzDecoder;

use crate::FORMAT;
use crate::cycle_csv::RTL_PREFIX;

#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", path.display())]
pub struct DiffError {
    path: PathBuf,
    cause: String,
}

/// The first way in which two traces differ.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Difference {
    /// Both have the cycle, with other values.
    Cells {
        cycle: u64,
        /// Each column that differs, with both values.
        columns: Vec<(String, [String; 2])>,
    },
    /// They agree wherever both have a row, but one has more.
    Missing {
        /// The first cycle that one lacks.
        cycle: u64,
        /// Which lacks it: 0 or 1.
        side: usize,
    },
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Comparison {
    /// Rows that agree, ahead of any that differs.
    pub equal_rows: u64,
    pub columns: usize,
    /// Columns that only one file has, which are left out.
    pub unshared_columns: usize,
    /// `None` if they agree.
    pub difference: Option<Difference>,
}

struct Trace {
    path: PathBuf,
    reader: csv::Reader<Box<dyn Read>>,
    header: Vec<String>,
    cycle_column: usize,
    format_column: Option<usize>,
    row: StringRecord,
    /// Of `row`; `None` at the end.
    cycle: Option<u64>,
}

impl Trace {
    fn open(path: &Path) -> Result<Self, DiffError> {
        let refuse =
            |cause: &dyn ToString| DiffError { path: path.into(), cause: cause.to_string() };
        let mut file = BufReader::new(File::open(path).map_err(|error| refuse(&error))?);
        let compressed =
            file.fill_buf().map_err(|error| refuse(&error))?.starts_with(&[0x1f, 0x8b]);
        let text: Box<dyn Read> =
            if compressed { Box::new(MultiGzDecoder::new(file)) } else { Box::new(file) };
        let mut reader = csv::ReaderBuilder::new().trim(csv::Trim::All).from_reader(text);
        let header: Vec<_> =
            reader.headers().map_err(|error| refuse(&error))?.iter().map(str::to_owned).collect();
        let column = |name: &str| header.iter().position(|found| found == name);
        let cycle_column = column("cycle").ok_or_else(|| {
            refuse(&"line 1: no `cycle` column; a trace is comma-separated UTF-8")
        })?;
        let mut trace = Self {
            path: path.into(),
            reader,
            cycle_column,
            format_column: column("format"),
            header,
            row: StringRecord::new(),
            cycle: None,
        };
        trace.advance()?;
        Ok(trace)
    }

    fn refuse(&self, cause: impl ToString) -> DiffError {
        DiffError { path: self.path.clone(), cause: cause.to_string() }
    }

    fn advance(&mut self) -> Result<(), DiffError> {
        if !self.reader.read_record(&mut self.row).map_err(|error| self.refuse(error))? {
            self.cycle = None;
            return Ok(());
        }
        let line = self.row.position().map_or(0, csv::Position::line);
        let refuse = |cause: String| self.refuse(format!("line {line}: {cause}"));
        let format = self.format_column.map(|column| &self.row[column]);
        if let Some(found) = format.filter(|found| found.parse() != Ok(FORMAT)) {
            return Err(refuse(format!("format is `{found}`, and this release reads {FORMAT}")));
        }
        let text = &self.row[self.cycle_column];
        self.cycle = Some(text.parse().map_err(|_| refuse(format!("`{text}` is not a cycle")))?);
        Ok(())
    }
}

/// Compares two traces, cycle by cycle, in the columns that both have. With no `second`, it
/// compares the model's side of `first` with the RTL's.
pub fn diff(first: &Path, second: Option<&Path>) -> Result<Comparison, DiffError> {
    let mut traces = [Trace::open(first)?, Trace::open(second.unwrap_or(first))?];
    let prefix = if second.is_some() { "" } else { RTL_PREFIX };
    let partner = |name: &str| {
        traces[1].header.iter().position(|found| found.strip_prefix(prefix) == Some(name))
    };
    // A spreadsheet can leave columns with no name.
    let named = traces[0].header.iter().enumerate().filter(|(_, name)| !name.is_empty());
    let pairs: Vec<_> = named.filter_map(|(column, name)| Some([column, partner(name)?])).collect();
    if pairs.is_empty() {
        return Err(traces[0].refuse("it has no RTL side; give a second trace"));
    }
    let unshared_columns = second.map_or(0, |_| {
        (traces[0].header.len() + traces[1].header.len()).saturating_sub(2 * pairs.len())
    });
    let mut comparison =
        Comparison { equal_rows: 0, columns: pairs.len(), unshared_columns, difference: None };

    loop {
        let (side, cycle) = match (traces[0].cycle, traces[1].cycle) {
            (None, None) => return Ok(comparison),
            (Some(cycle), Some(other)) if cycle == other => {
                let mut columns = Vec::new();
                for &[left, right] in &pairs {
                    let values = [&traces[0].row[left], &traces[1].row[right]];
                    if values[0] != values[1] {
                        columns.push((traces[0].header[left].clone(), values.map(str::to_owned)));
                    }
                }
                if !columns.is_empty() {
                    comparison.difference = Some(Difference::Cells { cycle, columns });
                    return Ok(comparison);
                }
                comparison.equal_rows += 1;
                traces.iter_mut().try_for_each(Trace::advance)?;
                continue;
            }
            (Some(cycle), other) if other.is_none_or(|other| cycle < other) => (0, cycle),
            (_, other) => (1, other.unwrap_or_default()),
        };
        comparison.difference.get_or_insert(Difference::Missing { cycle, side: 1 - side });
        traces[side].advance()?;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::OutputFile;

    fn compare(first: &str, second: Option<&str>) -> Result<Option<Difference>, String> {
        let folder = tempfile::tempdir().unwrap();
        let (a, b) = (folder.path().join("a.csv.gz"), folder.path().join("b.csv"));
        OutputFile::write_whole(&a, first).unwrap();
        OutputFile::write_whole(&b, second.unwrap_or_default()).unwrap();
        diff(&a, second.map(|_| b.as_path()))
            .map(|found| found.difference)
            .map_err(|error| error.to_string())
    }

    fn cells(cycle: u64, values: [&str; 2]) -> Option<Difference> {
        Some(Difference::Cells { cycle, columns: vec![("x".into(), values.map(Into::into))] })
    }

    #[test]
    fn rows_meet_by_cycle_and_columns_by_name() {
        let first = "cycle,x,y\n0,1,9\n1,2,9\n2,3,9\n";
        assert_eq!(compare(first, Some("x,cycle\n1,0\n2,1\n3,2\n")), Ok(None));
        assert_eq!(compare(first, Some("cycle,x\n1,2\n2,4\n")), Ok(cells(2, ["3", "4"])));
        assert_eq!(
            compare(first, Some("cycle,x\n0,1\n")),
            Ok(Some(Difference::Missing { cycle: 1, side: 1 }))
        );
        assert_eq!(compare("cycle,x,rtl_x\n0,1,1\n1,5,6\n", None), Ok(cells(1, ["5", "6"])));
    }

    #[test]
    fn damaged_traces_are_refused_by_line() {
        for (second, cause) in [
            ("a,b\n1,2\n", "no `cycle` column"),
            ("cycle,x\n0,1\nq,1\n", "line 3: `q` is not a cycle"),
            ("cycle,x\n0,1\n1\n", "line: 3"),
            ("cycle,format\n0,2\n", "line 2: format is `2`"),
        ] {
            let message = compare("cycle,x\n0,1\n1,1\n", Some(second)).unwrap_err();
            assert!(message.contains("b.csv") && message.contains(cause), "{message}");
        }
    }
}
