//! The whole accelerator, and what can be seen of it from outside.

use pebblesim_spec::{
    Architecture, Burst, Channel, Counter, Counters, Descriptor, DramReplies, DramRequests, Levels,
    Position, Snapshot, State,
};

use crate::controller::{Controller, Flags};
use crate::gbuf::GbufRead;
use crate::load_path::LoadPath;
use crate::output_fifo::OutputFifo;
use crate::pe_array::PeArray;
use crate::{MacKernel, Observer, Store};

const INPUT: usize = Channel::Input as usize;
const WEIGHT: usize = Channel::Weight as usize;
const OUTPUT: usize = Channel::Output as usize;

/// The model of the hardware. A new one is just out of reset, with zeros in its memories.
#[derive(Debug)]
pub struct Accelerator {
    architecture: Architecture,
    descriptor: Option<Descriptor>,
    datapath: Datapath,
    controller: Controller,
    cycle_kind: Option<Counter>,
}

/// Everything but the controller. Within an edge each unit steps before the one that feeds it, and
/// so sees the registers as they were before the edge.
#[derive(Debug)]
struct Datapath {
    input_path: LoadPath,
    weight_path: LoadPath,
    array: PeArray,
    output_fifo: OutputFifo,
    counters: Counters,
    requests: DramRequests,
    taken: [Burst; 3],
}

impl Datapath {
    #[inline(always)]
    fn flags(&self) -> Flags {
        Flags {
            igbuf_level: self.input_path.gbuf.level,
            wgbuf_level: self.weight_path.gbuf.level,
            operands_valid: self.array.multiply.valid,
            output_ready: self.output_fifo.is_ready(),
            output_pending: self.output_fifo.level > 0,
        }
    }

    #[inline(always)]
    fn hand_requests_to_dram(&mut self, dram: &DramReplies) {
        self.taken = Default::default();
        for (channel, counter) in [
            (INPUT, Counter::DramInputReads),
            (WEIGHT, Counter::DramWeightReads),
            (OUTPUT, Counter::DramOutputWrites),
        ] {
            if dram.taken[channel] {
                self.taken[channel] = std::mem::take(&mut self.requests.bursts[channel]);
                self.counters[counter] += u64::from(self.taken[channel].words);
            }
        }
    }

    #[inline(always)]
    fn move_outputs(
        &mut self,
        controller: &Controller,
        channel_step: u64,
        observer: &mut impl Observer,
    ) {
        let read = controller.drain.read.as_ref().filter(|_| self.output_fifo.is_ready());
        if let Some(read) = read {
            let psums = self.array.psums(read.pe_row, read.lreg_address);
            self.output_fifo.push(read, &psums[read.first_column..][..read.channels]);
            self.counters[Counter::LregReads] += read.channels as u64;
            let index = self.array.lreg_index(read.pe_row, read.lreg_address) + read.first_column;
            observer.read(Store::Lreg, index..index + read.channels);
        }
        let written = self.taken[OUTPUT].is_valid();
        if written {
            self.output_fifo.pop();
        }
        if written || read.is_some() {
            self.output_fifo.drive(channel_step, &mut self.requests);
        }
    }

    #[inline(always)]
    fn write_gregs(
        &mut self,
        controller: &Controller,
        architecture: &Architecture,
        observer: &mut impl Observer,
    ) {
        if let Some(refill) = &controller.segment_write {
            let lanes = &self.input_path.gbuf.read_data[..architecture.igbuf_read_words as usize];
            let words = self.array.segments.write(&refill.write, lanes, observer);
            self.counters[Counter::GregInputWrites] += words * architecture.segment_copies();
        }
        if let Some(write) = &controller.weight_write {
            self.array.greg_row.write(write, &self.weight_path.gbuf.read_data, observer);
            self.counters[Counter::GregWeightWrites] +=
                write.columns as u64 * architecture.greg_row_copies();
        }
    }

    /// The controller has stepped, so its write stage holds the reads of this edge.
    #[inline(always)]
    fn load(
        &mut self,
        controller: &mut Controller,
        descriptor: &Descriptor,
        dram: &DramReplies,
        observer: &mut impl Observer,
    ) {
        let mut released = 0;
        if let Some(refill) = &controller.segment_write {
            self.input_path.gbuf.read(refill.read, observer);
            self.counters[Counter::IgbufReads] += refill.read.words as u64;
            released = refill.release_words;
        }
        let ready = self.input_path.has_credit() && !self.requests.bursts[INPUT].is_valid();
        let burst = controller.input_fetch.step(descriptor, ready);
        self.counters[Counter::IgbufWrites] +=
            self.input_path.step(burst, &dram.beats[INPUT], released, observer);
        if ready {
            self.requests.bursts[INPUT] = burst;
        }

        let mut released = 0;
        if let Some(write) = &controller.weight_write {
            released = write.columns;
            self.weight_path
                .gbuf
                .read(GbufRead { words: released, ..GbufRead::default() }, observer);
            self.counters[Counter::WgbufReads] += released as u64;
        }
        let ready = self.weight_path.has_credit() && !self.requests.bursts[WEIGHT].is_valid();
        let burst = controller.weight_fetch.step(ready);
        self.counters[Counter::WgbufWrites] +=
            self.weight_path.step(burst, &dram.beats[WEIGHT], released, observer);
        if ready {
            self.requests.bursts[WEIGHT] = burst;
        }

        self.requests.beat_ready =
            [!self.input_path.fifo.is_full(), !self.weight_path.fifo.is_full()];
    }
}

impl Accelerator {
    /// Builds the model of a valid architecture.
    pub fn new(architecture: &Architecture) -> Self {
        let datapath = Datapath {
            input_path: LoadPath::new(
                Store::Igbuf,
                architecture.igbuf_words,
                architecture.input_fifo_beats,
            ),
            weight_path: LoadPath::new(
                Store::Wgbuf,
                architecture.wgbuf_words,
                architecture.weight_fifo_beats,
            ),
            array: PeArray::new(architecture),
            output_fifo: OutputFifo::new(architecture.beat_words),
            counters: Counters::default(),
            requests: DramRequests { beat_ready: [true; 2], ..DramRequests::default() },
            taken: Default::default(),
        };
        let controller = Controller::new(architecture);
        Self {
            architecture: architecture.clone(),
            descriptor: None,
            datapath,
            controller,
            cycle_kind: None,
        }
    }

    /// Chooses the MAC kernel. The default is [`MacKernel::fastest`].
    pub fn set_kernel(&mut self, kernel: MacKernel) {
        self.datapath.array.kernel = kernel;
    }

    /// One clock edge. An idle accelerator starts on the descriptor in `start`, if there is one.
    #[inline]
    pub fn step(&mut self, start: Option<&Descriptor>, dram: &DramReplies) {
        self.step_observed(start, dram, &mut ());
    }

    /// [`Self::step`], telling `observer` of each memory access.
    #[inline]
    pub fn step_observed(
        &mut self,
        start: Option<&Descriptor>,
        dram: &DramReplies,
        observer: &mut impl Observer,
    ) {
        let Self { architecture, datapath, controller, .. } = self;
        datapath.hand_requests_to_dram(dram);
        self.cycle_kind = match (controller.state, &self.descriptor) {
            (State::Idle, _) | (_, None) => start.map(|descriptor| {
                self.descriptor = Some(*descriptor);
                controller.state = State::Setup;
                Counter::StallSetup
            }),
            (State::Setup, Some(descriptor)) => {
                controller.set_up(descriptor, architecture);
                datapath.array.frac_bits = descriptor.frac_bits;
                datapath.array.active_rows = descriptor.region.active_rows() as usize;
                Some(Counter::StallSetup)
            }
            (_, Some(descriptor)) => {
                let flags = datapath.flags();
                datapath.move_outputs(controller, descriptor.outputs.channel_step, observer);
                datapath.array.step(
                    controller.mac,
                    controller.selects,
                    &mut datapath.counters,
                    observer,
                );
                datapath.write_gregs(controller, architecture, observer);
                let kind = controller.step(descriptor, flags);
                datapath.load(controller, descriptor, dram, observer);
                Some(kind)
            }
        };
        if let Some(kind) = self.cycle_kind {
            self.datapath.counters[kind] += 1;
            self.datapath.counters[Counter::Cycles] += 1;
        }
    }

    /// Whether it would take a descriptor.
    #[inline]
    pub fn is_idle(&self) -> bool {
        self.controller.state == State::Idle
    }

    /// What it drives on the DRAM channels until the next edge.
    #[inline]
    pub fn dram_requests(&self) -> &DramRequests {
        &self.datapath.requests
    }

    /// The counts since reset.
    #[inline]
    pub fn counters(&self) -> &Counters {
        &self.datapath.counters
    }

    /// The descriptor in hand, or the last one.
    pub fn descriptor(&self) -> Option<&Descriptor> {
        self.descriptor.as_ref()
    }

    /// The next MAC to issue.
    pub fn position(&self) -> Position {
        self.controller.sequencer.position()
    }

    /// MACs that were issued and have not yet written their LReg.
    pub fn macs_in_flight(&self) -> u64 {
        let array = &self.datapath.array;
        [self.controller.mac, array.multiply, array.accumulate]
            .iter()
            .filter(|mac| mac.valid)
            .count() as u64
    }

    /// How full the FIFOs and GBufs are.
    pub fn levels(&self) -> Levels {
        let Datapath { input_path: inputs, weight_path: weights, output_fifo, .. } = &self.datapath;
        let levels = [
            inputs.fifo.level(),
            weights.fifo.level(),
            output_fifo.level,
            inputs.gbuf.level,
            weights.gbuf.level,
        ];
        Levels(levels.map(|level| level as u32))
    }

    /// The registers that a trace shows.
    pub fn snapshot(&self) -> Snapshot {
        let controller = &self.controller;
        Snapshot {
            state: Some(controller.state),
            cycle_kind: self.cycle_kind,
            position: self.position(),
            mac_valid: controller.mac.valid,
            input_select: controller.selects[0] as u32,
            weight_select: controller.selects[1] as u32,
            lreg_address: controller.mac.lreg_address.into(),
            written_address: self.datapath.array.written_address.into(),
            levels: self.levels(),
            taken: self.datapath.taken,
            counters: self.datapath.counters,
        }
    }

    /// One partial sum.
    pub fn lreg(&self, row: usize, column: usize, address: usize) -> i16 {
        self.datapath.array.psums(row, address)[column]
    }

    /// All LRegs of one PE row, by address and then column, and the words from one address to the
    /// next, which may be more than the columns.
    #[inline]
    pub fn lreg_row(&self, row: usize) -> (&[i16], usize) {
        let array = &self.datapath.array;
        (
            &array.lregs.words(row)[..self.architecture.lregs as usize * array.address_stride],
            array.address_stride,
        )
    }

    /// The input and weight that the MUXes last gave a PE.
    pub fn operands(&self, row: usize, column: usize) -> (i16, i16) {
        self.datapath.array.operands(row, column)
    }

    /// Visits every word of a memory in the order of its index, to read it or to seed it.
    pub fn visit_words(&mut self, store: Store, mut visit: impl FnMut(&mut i16)) {
        let Architecture { pe_rows, pe_columns, lregs, greg_segment_words, .. } = self.architecture;
        let (rows, columns) = (pe_rows as usize, pe_columns as usize);
        let Datapath { input_path, weight_path, array, .. } = &mut self.datapath;
        let mut run = |words: &mut [i16]| words.iter_mut().for_each(&mut visit);
        match store {
            Store::Igbuf => run(&mut input_path.gbuf.words),
            Store::Wgbuf => run(&mut weight_path.gbuf.words),
            Store::GregSegment => {
                for entry in 0..greg_segment_words as usize {
                    run(&mut array.segments.entries.words_mut(entry)[..rows]);
                }
            }
            Store::GregRow => {
                for slot in 0..self.architecture.slots() as usize {
                    run(&mut array.greg_row.slots.words_mut(slot)[..columns]);
                }
            }
            Store::Lreg => {
                for start in (0..lregs as usize).map(|address| address * array.address_stride) {
                    (0..rows)
                        .for_each(|row| run(&mut array.lregs.words_mut(row)[start..][..columns]));
                }
            }
        }
    }
}
