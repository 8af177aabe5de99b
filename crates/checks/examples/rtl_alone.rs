//! Prints the seconds in which the RTL alone steps the benchmark's layer on a preset.
//!
//! `make bench` builds this file in the last release's checkout, so it uses only released names.

#![allow(deprecated, reason = "it must compile against the last release")]

use std::env;
use std::error::Error;
use std::time::Instant;

use pebblesim_cosim::{Job, Stepper, Watch};
use pebblesim_spec::{Architecture, Axis, Layer};
use pebblesim_verilated::{Builder, Flavour, Sources};

fn main() -> Result<(), Box<dyn Error>> {
    let preset = env::args().nth(1).and_then(|name| Architecture::preset(&name));
    let architecture = preset.ok_or("name a preset")?;
    let watch = Watch::default();
    let builder = Builder::new(Sources::embedded())?;
    let library = builder.library(&architecture, Flavour::Fast, &watch.cancel)?;
    let layer = Layer { batch: 2, ..Layer::square("common", 64, 128, Axis::new(30, 3, 1, 0)) };
    let job = Job::new(layer, architecture).prepare()?;
    let stepper = Stepper::new(&job, &watch);

    let started = Instant::now();
    let counters = stepper.rtl(library, u64::MAX)?;
    let seconds = started.elapsed().as_secs_f64();
    println!("[{}, {seconds}]", counters[pebblesim_spec::Counter::Cycles]);
    Ok(())
}
