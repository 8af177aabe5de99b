//! The whole accelerator, and what can be seen of it from outside.

use pebblesim_spec::{
    Architecture, Counter, Counters, Descriptor, DramReplies, DramRequests, Levels, Position,
    Snapshot, State, Sum, Word,
};

use crate::controller::Controller;
use crate::datapath::Datapath;
use crate::fast::PassBatch;
use crate::{MacKernel, Observer, Store};

/// The model of the hardware. A new one is just out of reset, with zeros in its memories.
#[derive(Debug, Clone)]
pub struct Accelerator {
    pub(crate) architecture: Architecture,
    pub(crate) descriptor: Option<Descriptor>,
    pub(crate) datapath: Datapath,
    pub(crate) controller: Controller,
    pub(crate) cycle_kind: Option<Counter>,
    /// Only [`Self::run`] uses it, and leaves it empty.
    pub(crate) batch: PassBatch,
}

impl Accelerator {
    pub fn new(architecture: &Architecture) -> Self {
        Self {
            architecture: architecture.clone(),
            descriptor: None,
            datapath: Datapath::new(architecture),
            controller: Controller::new(architecture),
            cycle_kind: None,
            batch: PassBatch::default(),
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
        self.cycle_kind = match (controller.state, &self.descriptor) {
            (State::Idle, _) | (_, None) => start.map(|descriptor| {
                self.descriptor = Some(*descriptor);
                controller.state = State::Setup;
                Counter::StallSetup
            }),
            (State::Setup, Some(descriptor)) => {
                controller.set_up(descriptor, architecture);
                datapath.set_up(descriptor);
                Some(Counter::StallSetup)
            }
            (_, Some(descriptor)) => {
                Some(datapath.step(controller, descriptor, dram, observer, &mut ()))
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
            taken: self.datapath.taken(),
            counters: self.datapath.counters,
        }
    }

    pub fn lreg(&self, row: usize, column: usize, address: usize) -> Sum {
        self.datapath.array.psums(row, address)[column]
    }

    /// All LRegs of one PE row, by address and then column, and the words from one address to the
    /// next, which may be more than the columns.
    #[inline]
    pub fn lreg_row(&self, row: usize) -> (&[Sum], usize) {
        let array = &self.datapath.array;
        (
            &array.lregs.words(row)[..self.architecture.lregs as usize * array.address_stride],
            array.address_stride,
        )
    }

    /// The LRegs of all rows, with the words from one row to the next and from one address to the next.
    #[inline]
    pub fn all_lregs(&self) -> (&[Sum], [usize; 2]) {
        let array = &self.datapath.array;
        let words = bytemuck::cast_slice(array.lregs.vectors());
        (words, [array.lregs.words(0).len(), array.address_stride])
    }

    /// The LReg address that a MAC last wrote, in any PE.
    #[inline]
    pub fn written_address(&self) -> usize {
        self.datapath.array.written_address.into()
    }

    /// The input that the MUXes last gave each PE row, and the weight that they gave each column.
    #[inline]
    pub fn operands(&self) -> (&[Word], &[Word]) {
        let Architecture { pe_rows, pe_columns, .. } = self.architecture;
        let (inputs, weights) = self.datapath.array.operands();
        (&inputs[..pe_rows as usize], &weights[..pe_columns as usize])
    }

    /// Visits every word of a memory in the order of its index, to read it or to seed it.
    pub fn visit_words(&mut self, store: Store, mut visit: impl FnMut(&mut Word)) {
        let Architecture { pe_rows, pe_columns, lregs, greg_segment_words, .. } = self.architecture;
        let (rows, columns) = (pe_rows as usize, pe_columns as usize);
        let Datapath { input_path, weight_path, array, .. } = &mut self.datapath;
        let mut run = |words: &mut [Word]| words.iter_mut().for_each(&mut visit);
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
