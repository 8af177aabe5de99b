//! Prints what `pebblesim sim resnet18 --dram ddr3-800 --json` prints.

use pebblesim::{Error, Options, Watch};

fn main() -> Result<(), Error> {
    let options = Options::new("resnet18", "impl1", "ddr3-800");
    let results = pebblesim::sim(&options, &Watch::default())?;
    print!("{}", results.to_json());
    Ok(())
}
