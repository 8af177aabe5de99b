//! The model allocates nothing in a cycle.

use pebblesim_mapper::{Objective, Program, plan};
use pebblesim_model::{Accelerator, Dram, DramConfig};
use pebblesim_spec::{Architecture, Axis, Counter, Layer};

#[test]
fn a_whole_layer_allocates_nothing() {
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
            let mut start = Some(descriptor);
            while start.is_some() || !model.is_idle() {
                let replies = dram.step(model.dram_requests());
                model.step(start.take(), replies);
            }
        }
    });
    assert_eq!(model.counters()[Counter::DramOutputWrites], layer.output_words());
    assert_eq!(allocations.count_total, 0);
}
