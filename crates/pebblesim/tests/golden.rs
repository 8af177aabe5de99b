//! The golden model, given only the bits of each descriptor, against a model that has the layer.

use pebblesim::golden::{Beat, Error, GoldenModel, Inputs};
use pebblesim_host::LayerImage;
use pebblesim_job::{JobOptions, PreparedJob, find_dram};
use pebblesim_mapper::EnergyTable;
use pebblesim_model::{Accelerator, Dram, DramConfig};
use pebblesim_spec::{Architecture, Axis, Counter, Layer};

/// The descriptors of a program file, without its header and their tags.
fn descriptor_bits(job: &PreparedJob) -> Vec<Vec<u32>> {
    let program = LayerImage::new(job).program;
    let words: Vec<u32> = program.as_chunks().0.iter().map(|&it| u32::from_le_bytes(it)).collect();
    words[32..].chunks(64).map(|record| record[1..].to_vec()).collect()
}

fn tiny() -> Architecture {
    Architecture::with_default_ports("tiny", [4, 3, 8, 64, 16, 1, 1, 16, 9])
}

fn prepared(layer: &Layer, architecture: &Architecture, dram: &str) -> PreparedJob {
    let options = JobOptions { dram: find_dram(dram).unwrap(), ..JobOptions::default() };
    options.job(layer, architecture, &EnergyTable::default()).prepare().unwrap()
}

/// Steps both through a job, and calls `each_cycle` with the RTL's stand-in.
fn follow(
    job: &PreparedJob,
    golden: &mut GoldenModel,
    mut each_cycle: impl FnMut(&mut GoldenModel, &Accelerator),
) {
    let program = job.program();
    let mut dram =
        Dram::new(DramConfig::default(), program.memory.clone(), program.outputs.clone());
    let mut random = fastrand::Rng::with_seed(1);
    dram.words_mut(program.memory.clone()).fill_with(|| random.i16(-300..300));
    let mut model = Accelerator::new(&job.job().architecture);
    for (descriptor, bits) in program.descriptors.iter().zip(descriptor_bits(job)) {
        let mut start = Some(descriptor);
        while start.is_some() || !model.is_idle() {
            let replies = dram.step(model.dram_requests());
            let mut inputs = Inputs::default();
            inputs.start = start.map(|_| &bits[..]);
            inputs.request_ready = replies.taken;
            inputs.beats = replies.beats.map(|beat| (beat.words != 0).then_some(beat));
            golden.step(&inputs).unwrap_or_else(|error| panic!("{error}: {descriptor:?}"));
            model.step(start.take(), replies);
            each_cycle(golden, &model);
        }
    }
}

#[test]
fn the_bits_of_a_descriptor_give_the_same_cycles_as_its_layer() {
    let mut random = fastrand::Rng::with_seed(3);
    for case in 0..200 {
        let mut axis = || {
            let [kernel, dilation, stride] = [1..5, 1..3, 1..4].map(|range| random.u64(range));
            let input = kernel * dilation + random.u64(0..14);
            Axis {
                dilation,
                pad_after: random.u64(0..3),
                ..Axis::new(input, kernel, stride, random.u64(0..6))
            }
        };
        let (rows, columns) = (axis(), axis());
        let groups = random.u64(1..4);
        let [inputs, filters] =
            [1..3, 1..[2, 12][case % 2]].map(|range| groups * random.u64(range));
        let layer = Layer {
            batch: random.u64(1..4),
            groups,
            columns,
            ..Layer::square("a", inputs, filters, rows)
        };
        let architecture =
            if case % 3 == 0 { Architecture::preset("impl1").unwrap() } else { tiny() };
        let job = prepared(&layer, &architecture, ["ideal", "ddr3-800"][case / 2 % 2]);
        follow(&job, &mut GoldenModel::new(&architecture).unwrap(), |golden, model| {
            let (outputs, requests) = (golden.outputs(), model.dram_requests());
            assert_eq!(
                outputs.requests.map(Option::unwrap_or_default),
                requests.bursts,
                "{layer:?}"
            );
            assert_eq!(
                (outputs.write_data, &outputs.counters),
                (requests.write_data, model.counters())
            );
        });
    }
}

#[test]
fn only_a_word_that_holds_a_sum_or_is_valid_can_differ() {
    let job = prepared(&Layer::gemm("a", 1, 2, 1), &tiny(), "ideal");
    let mut golden = GoldenModel::new(&tiny()).unwrap();
    assert!(golden.summary().is_err());
    let mut reports = Vec::new();
    follow(&job, &mut golden, |golden, model| {
        let mut outputs = golden.outputs();
        outputs.write_data[1] = 77;
        golden.check_outputs(&outputs).unwrap();
        let mut lregs = vec![77_i32; 4 * 8 * 3];
        lregs[..2].copy_from_slice(&[model.lreg(0, 0, 0), model.lreg(0, 1, 0)]);
        golden.check_lregs(&lregs, 3).unwrap();
        lregs[1] ^= 1;
        reports.extend(
            golden
                .check_lregs(&lregs, 3)
                .err()
                .map(|error| (model.counters()[Counter::Cycles], error)),
        );
    });
    let (cycles, Error::Mismatch(report)) = &reports[0] else { panic!("{reports:?}") };
    let address = job.program().outputs.start + 1;
    let start = format!(
        "mismatch at cycle {} of descriptor 0 on tiny: LReg differs\n  \
         PE row 0, column 1, LReg 0 = the output at word address {address}\n",
        cycles - 1
    );
    assert!(report.starts_with(&start) && report.contains("(1 of 2 words differs)"), "{report}");
    assert!(
        golden.partial_sums(0, 0).is_empty()
            && golden.summary().unwrap().contains("2 output words")
    );
}

#[test]
fn a_noted_lreg_is_judged_whichever_side_changes() {
    let job = prepared(&Layer::gemm("a", 1, 2, 3), &tiny(), "ideal");
    // The first cycle that fails, if the RTL's sum in column 1 is `rtl(cycle, the right one)`.
    let first_failure = |rtl: &dyn Fn(u64, i32) -> Option<i32>| {
        let (mut golden, mut failed) = (GoldenModel::new(&tiny()).unwrap(), Vec::new());
        follow(&job, &mut golden, |golden, model| {
            let cycle = model.counters()[Counter::Cycles];
            golden.note_lregs(0, 0, 0, &[model.lreg(0, 0, 0)]).unwrap();
            if let Some(sum) = rtl(cycle, model.lreg(0, 1, 0)) {
                golden.note_lregs(0, 0, 1, &[sum, 77, 77, 77]).unwrap();
            }
            let checked = golden.check_noted_lregs();
            assert_eq!(checked, golden.check_noted_lregs());
            failed.extend(checked.err().map(|_| cycle));
        });
        failed.first().copied()
    };
    assert_eq!(first_failure(&|_, right| Some(right)), None);
    let first_write = first_failure(&|_, _| None).unwrap();
    let never_again = |cycle, right| (cycle <= first_write).then_some(right);
    assert!(first_failure(&never_again).unwrap() > first_write);
    let after_the_last = first_failure(&never_again).unwrap() + 4;
    let flips = |cycle, right| Some(right ^ i32::from(cycle == after_the_last));
    assert_eq!(first_failure(&flips), Some(after_the_last));

    let mut golden = GoldenModel::new(&tiny()).unwrap();
    for [row, address, column] in [[4, 0, 0], [0, 8, 0], [0, 0, 3]] {
        assert!(matches!(golden.note_lregs(row, address, column, &[0]), Err(Error::Input(_))));
    }
}

#[test]
fn wrong_inputs_are_refused_and_never_panic() {
    let job = prepared(&Layer::square("a", 2, 5, Axis::new(7, 3, 1, 1)), &tiny(), "ideal");
    let right = &descriptor_bits(&job)[0];
    let mut refused = 0;
    for bit in 0..32 * right.len() {
        let mut bits = right.clone();
        bits[bit / 32] ^= 1 << (bit % 32);
        let mut golden = GoldenModel::new(&tiny()).unwrap();
        let mut inputs = Inputs::default();
        inputs.start = Some(&bits);
        inputs.request_ready = [true; 3];
        refused += usize::from(golden.step(&inputs).is_err());
        inputs.start = None;
        for _ in 0..200 {
            let requests = golden.outputs().requests;
            inputs.beats =
                [0, 1].map(|at| Some(Beat { words: requests[at]?.words, ..Beat::default() }));
            _ = golden.step(&inputs);
        }
    }
    assert!(refused > 500, "{refused}");

    let mut inputs = Inputs::default();
    inputs.beats[1] = Some(Beat::default());
    let error = GoldenModel::new(&tiny()).unwrap().step(&inputs).unwrap_err();
    assert_eq!(error.to_string(), "at cycle 0, a beat on the weight channel answers no read");
}
