//! `pebblesim._native`. The package's own code is in `pebblesim/`, and `_native.pyi` there has the
//! types of what is here.

#![cfg(feature = "wheel")]

mod golden;
mod run;

use std::ffi::OsString;
use std::path::PathBuf;

use pebblesim_workload::Workload;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// Runs the command as a terminal would, and gives its exit status.
#[pyfunction]
fn main(py: Python<'_>, words: Vec<OsString>, launcher: Option<PathBuf>) -> u8 {
    py.detach(|| pebblesim::cli::main(words, launcher))
}

/// The name of each flag of a command, whether it may repeat, and its help.
#[pyfunction]
fn flags_of(command: &str) -> Vec<(String, bool, String)> {
    pebblesim::cli::flags_of(command)
}

/// Uses this Verilator wherever the variable `VERILATOR` names none.
#[pyfunction]
fn prefer_verilator(path: PathBuf) {
    pebblesim_verilated::USUAL_VERILATOR.get_or_init(|| path.into());
}

/// A layer file, from layers in the JSON of results, and the names that it will be read with.
#[pyfunction]
fn layer_file(layers: &str) -> PyResult<(String, Vec<String>)> {
    let layers =
        serde_json::from_str(layers).map_err(|cause| PyValueError::new_err(cause.to_string()))?;
    let mut workload = Workload { layers, ..Workload::default() };
    let text = workload.to_csv();
    pebblesim_workload::name_layers(&mut workload.layers);
    Ok((text, workload.layers.into_iter().map(|layer| layer.name).collect()))
}

/// Undoes what keeps a spreadsheet from running a cell of our CSV as a formula.
#[pyfunction]
fn original_text(cell: &str) -> String {
    pebblesim_workload::original_text(cell)
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        flags_of, golden::Golden, layer_file, main, original_text, prefer_verilator, run::Run,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
