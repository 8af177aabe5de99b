//! The model allocates nothing in a cycle.

use pebblesim_mapper::{Objective, Program, plan};
use pebblesim_model::{Accelerator, Dram, DramConfig};
use pebblesim_spec::{Architecture, Axis, Counter, Layer};

/// The allocations of a layer whose cycles `advance` steps.
fn allocations(advance: impl Fn(&mut Accelerator, &mut Dram)) -> u64 {
    let architecture = Architecture::preset("impl1").unwrap();
    let layer = Layer::square("a", 5, 70, Axis::new(31, 3, 1, 1));
    let program = Program::new(
        &layer,
        &plan(&layer, &architecture, Objective::Balanced, None).unwrap(),
        8,
        0,
    )
    .unwrap();
    let config = DramConfig { jitter: Some(1), ..DramConfig::default() };
    let mut dram = Dram::new(config, program.memory.clone(), program.outputs.clone());
    let mut model = Accelerator::new(&architecture);

    let allocations = allocation_counter::measure(|| {
        for descriptor in &program.descriptors {
            model.step(Some(descriptor), dram.step(model.dram_requests()));
            while !model.is_idle() {
                advance(&mut model, &mut dram);
            }
        }
    });
    assert_eq!(model.counters()[Counter::DramOutputWrites], layer.output_words());
    allocations.count_total
}

/// Lockstep takes this path.
#[test]
fn single_steps_allocate_nothing() {
    assert_eq!(allocations(|model, dram| model.step(None, dram.step(model.dram_requests()))), 0);
}

/// `sim` takes this one.
#[test]
fn runs_allocate_only_the_four_tables_of_their_batch() {
    assert_eq!(allocations(|model, dram| assert!(model.run(dram, 1000) > 0)), 4);
}
