//! Writing layers, and names that a spreadsheet will leave alone.

use std::borrow::Cow;

use pebblesim_spec::Layer;

use super::layout::Field::{self, *};

/// Makes free text safe as the content of a CSV cell. Quoting is still the CSV writer's job.
///
/// Text that a spreadsheet would run as a formula, or that a layer file would take for a comment
/// or a quoted cell, gets a leading apostrophe. The layer reader removes it again.
///
/// ```
/// assert_eq!(pebblesim_workload::csv_text("=1+1"), "'=1+1");
/// assert_eq!(pebblesim_workload::csv_text("conv1"), "conv1");
/// ```
pub fn csv_text(text: &str) -> Cow<'_, str> {
    if needs_apostrophe(text) { format!("'{text}").into() } else { text.into() }
}

/// Undoes [`csv_text`].
pub fn original_text(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| needs_apostrophe(rest)).unwrap_or(cell)
}

/// Looks past apostrophes, so that a name that starts with one survives the round trip.
fn needs_apostrophe(text: &str) -> bool {
    text.trim_start_matches(['\'', ' '])
        .starts_with(['=', '+', '-', '@', '#', '"', '\t', '\r', '\n'])
}

type Column = (Field, fn(&Layer) -> u64);

const COLUMNS: [Column; 16] = [
    (InputHeight, |layer| layer.rows.input),
    (InputWidth, |layer| layer.columns.input),
    (FilterHeight, |layer| layer.rows.kernel),
    (FilterWidth, |layer| layer.columns.kernel),
    (Channels, |layer| layer.in_channels),
    (Filters, |layer| layer.out_channels),
    (Stride, |layer| layer.rows.stride),
    (StrideWidth, |layer| layer.columns.stride),
    (Batch, |layer| layer.batch),
    (PadTop, |layer| layer.rows.pad_before),
    (PadLeft, |layer| layer.columns.pad_before),
    (PadBottom, |layer| layer.rows.pad_after),
    (PadRight, |layer| layer.columns.pad_after),
    (Dilation, |layer| layer.rows.dilation),
    (DilationWidth, |layer| layer.columns.dilation),
    (Groups, |layer| layer.groups),
];

/// A layer file with every column, so that no default applies when it is read.
pub fn write(layers: &[Layer]) -> String {
    const IN_MEMORY: &str = "rows of equal length can be written to memory";
    let mut writer = csv::Writer::from_writer(Vec::new());
    let headings = COLUMNS.map(|(field, _)| field.headings()[0]);
    writer.write_record(["Layer name"].into_iter().chain(headings)).expect(IN_MEMORY);
    for layer in layers {
        let sizes = COLUMNS.map(|(_, size)| size(layer).to_string());
        let name = csv_text(&layer.name).into_owned();
        writer.write_record([name].into_iter().chain(sizes)).expect(IN_MEMORY);
    }
    String::from_utf8_lossy(&writer.into_inner().expect(IN_MEMORY)).into_owned()
}
