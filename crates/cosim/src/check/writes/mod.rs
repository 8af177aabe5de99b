//! Holds each PE row's LReg writes to the model's, in order, whenever the RTL makes them.

mod ledger;
mod line;
mod model_macs;
mod report;

use std::ops::Range;

use pebblesim_job::{ALL_LREGS_EVERY, CheckResult, Compared, Job, RunError, counter_difference};
use pebblesim_model::{Dram, Store};
use pebblesim_spec::{Counters, Descriptor, Word};
use pebblesim_trace::WriteTrace;
use pebblesim_verilated::Simulation;

use self::ledger::Ledger;
use self::model_macs::ModelMacs;
use self::report::Wrong;
use crate::Cosim;
use crate::rtl::memories::{Lregs, garbage};
use crate::rtl::ports::Ports;
use crate::rtl::signals::unusable;

/// All that a checkpoint must keep.
#[derive(Debug, Clone)]
pub(crate) struct Progress(Ledger);

#[derive(Debug)]
pub(crate) struct Writes {
    job: Job,
    pub lregs: Lregs,
    ledger: Ledger,
    /// Whether every LReg is read in every cycle, and not only those that were written.
    pub compares_all: bool,
    /// For each file, the addresses to read in this cycle.
    addresses: Vec<Range<usize>>,
    pub compared: Compared,
    /// The writes of the PE that failed.
    pub trace: Option<WriteTrace>,
}

/// Gives the LRegs of a new model and of the RTL the same random words.
fn start_alike(job: &Job, lregs: &Lregs, simulation: &mut Simulation) -> Ledger {
    let mut model = job.model();
    let sums = garbage(Store::Lreg, &job.architecture, &mut fastrand::Rng::with_seed(job.seed));
    model.write_store(Store::Lreg, &sums);
    for (index, &sum) in sums.iter().enumerate() {
        lregs.at_index(index).write(simulation, lregs.bits, sum);
    }
    let (macs, mut all_lines, mut lines) =
        (ModelMacs::new(model, lregs.clone()), Vec::new(), Vec::new());
    for address in 0..job.architecture.lregs as usize {
        macs.read_lines(address, &mut lines);
        all_lines.extend(&lines);
    }
    Ledger::new(macs, all_lines, lregs.files.len(), lregs.line_words)
}

impl Writes {
    /// `ports` are just out of reset.
    pub fn new(ports: &mut Ports, job: &Job, cosim: &Cosim<'_>) -> Result<Self, RunError> {
        let map = cosim.builder.sources().probe_map();
        let map = map.map_err(|error| RunError::Option(error.to_string()))?;
        let lregs = Lregs::find(&mut ports.simulation, &map, &job.architecture)
            .map_err(|log| unusable("Probing", &job.architecture, log))?;
        Ok(Self {
            job: job.clone(),
            ledger: start_alike(job, &lregs, &mut ports.simulation),
            compares_all: cosim.compares_all || !lregs.are_watched,
            lregs,
            addresses: Vec::new(),
            compared: Compared::default(),
            trace: None,
        })
    }

    /// The RTL has been reset.
    pub fn reset(&mut self, simulation: &mut Simulation) {
        self.job.seed = self.job.seed.wrapping_add(1);
        self.ledger = start_alike(&self.job, &self.lregs, simulation);
    }

    /// The RTL is taking this descriptor.
    pub fn start(&mut self, descriptor: &Descriptor) {
        self.ledger.macs.start(descriptor);
    }

    pub fn save(&self) -> Progress {
        Progress(self.ledger.clone())
    }

    pub fn restore(&mut self, Progress(ledger): Progress) {
        self.ledger = ledger;
    }

    /// Checks what the edge of `cycle` wrote. An injection leaves no mark of its write.
    #[inline]
    pub fn cycle(
        &mut self,
        cycle: u64,
        was_injected: bool,
        ports: &mut Ports,
        dram: &Dram,
    ) -> CheckResult {
        let (all, is_done) = (self.job.architecture.lregs as usize, ports.is_idle());
        let marked = ports.simulation.take_written().map(|(_, it)| it.start..it.end.min(all));
        self.addresses.clear();
        self.addresses.extend(marked);
        if self.compares_all || was_injected || is_done || cycle.is_multiple_of(ALL_LREGS_EVERY) {
            self.addresses = vec![0..all; self.lregs.files.len()];
        }
        self.compared.cycles += 1;
        self.follow_all(cycle, is_done, &ports.simulation, dram)
            .map_err(|wrong| self.report(wrong, cycle, &ports.simulation))
    }

    #[inline]
    fn follow_all(
        &mut self,
        cycle: u64,
        is_done: bool,
        simulation: &Simulation,
        dram: &Dram,
    ) -> Result<(), Wrong> {
        for file in 0..self.lregs.files.len() {
            self.follow(file, simulation.get(self.lregs.files[file].storage), cycle, dram)?;
        }
        if is_done {
            self.ledger.enter_next_change(dram);
        }
        self.ledger
            .overdue(is_done)
            .map_or(Ok(()), |(entry, file)| Err(Wrong::Missing { entry, file, changed: None }))
    }

    /// Each change of one file must be the next that the model makes to it.
    #[inline]
    fn follow(&mut self, file: usize, rtl: &[Word], cycle: u64, dram: &Dram) -> Result<(), Wrong> {
        let Self { lregs: Lregs { width, line_words, stride, .. }, ledger, .. } = self;
        let holds = |address: usize, sums: &[Word]| {
            line::equal(&rtl[address * *stride..][..*line_words], sums)
        };
        for address in self.addresses[file].clone() {
            self.compared.lreg_words += *width as u64;
            while !holds(address, ledger.held(file, address)) {
                let entry = ledger.awaited(file, 0, dram).ok_or(Wrong::Stray { file, address })?;
                let (awaited, sums) = ledger.write(entry, file);
                if holds(awaited, sums) {
                    ledger.note_made(entry, file, cycle);
                    if awaited == address {
                        break;
                    }
                    continue;
                }
                if awaited == address {
                    return Err(Wrong::Value { entry, file });
                }
                let next = ledger.awaited(file, entry + 1, dram);
                return Err(match next.filter(|&next| ledger.write(next, file).0 == address) {
                    Some(next) => Wrong::Missing { entry, file, changed: Some(next) },
                    None => Wrong::Stray { file, address },
                });
            }
        }
        Ok(())
    }

    /// Holds the counters that do not depend on timing to the model's, once both sides are idle.
    pub fn check_counters(&mut self, rtl: &Counters) -> CheckResult {
        let model = self.ledger.macs.model.counters();
        let untimed = Counters::from_fn(|it| rtl.get(it).filter(|_| it.is_predictable()));
        self.compared.counters += untimed.iter().count() as u64;
        counter_difference(model, &untimed).map_err(|mut failure| {
            failure.may_be_timing = false;
            failure
        })
    }
}
