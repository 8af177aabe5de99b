//! For each release, a program that uses every public item with its released signature, fields,
//! variants and traits. It stops compiling when a promise is broken.

#![allow(deprecated, reason = "released programs use the released names")]

#[allow(unused, drop_bounds, non_local_definitions, clippy::all, reason = "it is generated, and never run")]
#[rustfmt::skip]
mod v003e7f6;
#[allow(unused, drop_bounds, non_local_definitions, clippy::all, reason = "it is generated, and never run")]
#[rustfmt::skip]
mod v0911167;
mod wrappers;

use pebblesim_cosim::{Dumps, Job, Watch, simulate};
use pebblesim_mapper::Program;
use pebblesim_model::{Accelerator, Dram};
use pebblesim_reference::convolve;
use pebblesim_spec::{Architecture, Axis, Layer};

/// A matrix product is the layer that later releases may lay out in another way.
#[test]
fn a_released_program_that_fills_the_dram_itself_still_gets_nchw() {
    let layer = Layer { batch: 40, ..Layer::square("a", 9, 20, Axis::new(1, 1, 1, 0)) };
    let job = Job::new(layer.clone(), Architecture::preset("impl1").unwrap());
    let (plan, tensors) = (job.plan().unwrap(), job.stimulus.generate(&layer, 8, 1));
    let program = Program::new(&layer, &plan, 8, 0).unwrap();
    let mut dram = Dram::new(job.dram, program.memory.clone(), program.outputs.clone());
    dram.words_mut(program.inputs.clone()).copy_from_slice(&tensors.inputs);
    program.pack_weights(&tensors.weights, dram.words_mut(program.weights.clone()));

    let mut model = Accelerator::new(&job.architecture);
    for descriptor in &program.descriptors {
        let mut start = Some(descriptor);
        while start.is_some() || !model.is_idle() {
            model.step(start.take(), dram.step(model.dram_requests()));
        }
    }
    assert_eq!(dram.words(program.outputs), convolve(&layer, &tensors, 8));
    let outcome = simulate(&job.prepare().unwrap(), &Dumps::default(), &Watch::default()).unwrap();
    assert_eq!(outcome.counters, *model.counters());
}
