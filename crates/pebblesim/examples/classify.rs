//! Runs a trained network: `cargo run --features infer --example classify model.onnx x.npy`.

use pebblesim::{Error, Options, Watch};

fn main() -> Result<(), Error> {
    let mut arguments = std::env::args().skip(1);
    let mut options = Options::new(arguments.next().unwrap_or_default(), "impl1", "ideal");
    options.infer.inputs = arguments.map(Into::into).collect();
    let results = pebblesim::infer(&options, &Watch::default())?;
    for (name, array) in &results.outputs {
        println!("{name}: {:?}", array.values().collect::<Vec<_>>());
    }
    Ok(())
}
