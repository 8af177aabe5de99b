//! The tables of `workloads`.

use pebblesim_spec::{Axis, Layer};
use pebblesim_workload::builtins;

use crate::{grouped, table};

pub fn builtins_table() -> String {
    table(
        &["workload", "description"],
        2,
        builtins().map(|builtin| vec![builtin.name.into(), builtin.description.into()]),
    )
}

/// The shapes of some layers.
pub fn layers_table(layers: &[Layer]) -> String {
    let rows = layers.iter().map(|layer| {
        let shape = |sizes: [u64; 4]| sizes.map(|size| size.to_string()).join("x");
        let both =
            |size: fn(&Axis) -> u64| format!("{}x{}", size(&layer.rows), size(&layer.columns));
        let (rows, columns) = (&layer.rows, &layer.columns);
        vec![
            layer.name.clone(),
            shape(layer.input_shape()),
            shape(layer.output_shape()),
            both(|axis| axis.kernel),
            both(|axis| axis.stride),
            both(|axis| axis.dilation),
            format!(
                "{},{},{},{}",
                rows.pad_before, columns.pad_before, rows.pad_after, columns.pad_after
            ),
            layer.groups.to_string(),
            grouped(layer.macs()),
        ]
    });
    table(
        &["layer", "input", "output", "kernel", "stride", "dilation", "padding", "groups", "MACs"],
        7,
        rows,
    )
}
