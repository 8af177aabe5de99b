//! Checks the RTL on a layer that the program describes itself.

use pebblesim::{Axis, Error, Layer, Options, Source, Watch};

fn main() -> Result<(), Error> {
    let layer = Layer::square("mine", 8, 32, Axis::new(14, 3, 1, 1));
    let options = Options::new(Source::Value(vec![layer]), "impl1", "ideal");
    let results = pebblesim::cosim(&options, &Watch::default())?;
    print!("{}", results.to_text());
    Ok(())
}
