//! The tiling that the mapper chose for each layer.

use pebblesim_mapper::Shape;

use super::contents::Report;
use super::html::{folded, note, table};
use crate::MeasuredLayer;

const HEADER: [&str; 9] =
    ["Layer", "Output", "Kernel", "Tile", "Block", "PE rows", "Tiles", "Tile shapes", "Runs as"];

pub(super) fn section(report: &Report) -> String {
    let mut markup = note(
        "Outputs and tiles are images × channels × rows × columns. A block is the rows × columns \
         that one PE row computes. Tiles at an edge have shapes of their own.",
    );
    for (index, subject) in report.subjects.iter().enumerate() {
        let rows = subject.runs.iter().map(|run| (run.layer.name.clone(), cells(run)));
        let title = format!("Tilings on {}", subject.name());
        markup += &match index {
            0 => table(&title, &HEADER, rows),
            _ => folded(&title, &table("", &HEADER, rows)),
        };
    }
    markup
}

fn cells(MeasuredLayer { layer, plan, shape: form, .. }: &MeasuredLayer) -> Vec<String> {
    let Some(full) = plan.regions.first() else { return Vec::new() };
    let shape = |sizes: &[u64]| sizes.iter().map(u64::to_string).collect::<Vec<_>>().join(" × ");
    let tile = plan.tiling();
    let tiles: u64 = plan.regions.iter().map(|region| region.tiles()).sum();
    vec![
        shape(&layer.output_shape()),
        shape(&[layer.rows.kernel, layer.columns.kernel]),
        shape(&[tile.images, tile.channels, tile.rows, tile.columns]),
        shape(&[full.rows.block, full.columns.block]),
        full.active_rows().to_string(),
        (layer.groups * tiles).to_string(),
        plan.regions.len().to_string(),
        match form {
            Shape::Product => "a matrix product".into(),
            Shape::Folded(rows) => format!("{rows} rows folded"),
            _ => "written".into(),
        },
    ]
}
