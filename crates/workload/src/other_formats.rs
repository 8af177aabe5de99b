//! Models that are not in ONNX, and how to get them there.

use std::path::Path;

use crate::Error;

/// Refuses a file of another framework, with the way to convert it.
pub fn check_needs_no_converting(path: &Path) -> Result<(), Error> {
    let tf2onnx = |flag| {
        format!(
            "`pip install tf2onnx`, and `python -m tf2onnx.convert {flag} FILE --output model.onnx`"
        )
    };
    let way = match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
        "tflite" => tf2onnx("--tflite"),
        "h5" | "keras" => tf2onnx("--keras"),
        "pt" | "pth" | "safetensors" => {
            "`torch.onnx.export`, or give the module itself to pebblesim's Python package".into()
        }
        _ => return Ok(()),
    };
    Err(Error::file(path, format!("pebblesim reads models in ONNX; convert it with {way}")))
}
