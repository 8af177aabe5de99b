//! What results say of layers that were checked in pieces.

use pebblesim_job::PiecesChecked;

/// The columns of a CSV row. A layer that was not cut is its one piece.
pub fn piece_columns(pieces: Option<&PiecesChecked>) -> [(&'static str, String); 2] {
    [
        ("pieces", pieces.map_or(1, |it| it.count).to_string()),
        ("pieces_checked", pieces.map_or(1, |it| it.checked.len()).to_string()),
    ]
}

/// The summary's lines on the layers that were cut. It is empty if none was.
pub fn pieces_summary<'a>(layers: impl IntoIterator<Item = &'a PiecesChecked>) -> String {
    let layers = Vec::from_iter(layers);
    let all: usize = layers.iter().map(|it| it.count as usize).sum();
    let checked: usize = layers.iter().map(|it| it.checked.len()).sum();
    let what = match layers[..] {
        [] => return String::new(),
        _ if checked == all => format!("checked in {all} pieces"),
        [only] if checked == 1 => format!("checked ONLY piece {} of {all}", only.checked[0]),
        _ => format!("checked ONLY {checked} of {all} pieces"),
    };
    format!(
        "{what}, each from reset: NOT what the RTL carries from one piece into the next\n  \
         the cycles and counters above are the model's, of each layer in one run\n"
    )
}
