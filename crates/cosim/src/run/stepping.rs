//! A layer's stepping alone, without set-up or final checks, for benchmarks.

use pebblesim_job::{Driver, Ending, Machine, PreparedJob, Recorder, RunError, Watch};
use pebblesim_spec::{Counters, MAX_BEAT_WORDS};
use pebblesim_verilated::{Library, Sources};

use crate::check::lockstep::Lockstep;
use crate::rtl::Rtl;
use crate::rtl::ports::Ports;

/// A job whose data is in DRAM.
#[derive(Debug)]
pub struct Stepper<'a> {
    driver: Driver<'a>,
}

impl<'a> Stepper<'a> {
    /// Makes the data and loads it.
    pub fn new(prepared: &'a PreparedJob, watch: &'a Watch) -> Self {
        Self { driver: Driver::new(prepared, watch) }
    }

    fn drive(mut self, mut machine: impl Machine) -> Result<Counters, RunError> {
        match self.driver.run(&mut machine, &mut Recorder::default())? {
            Ending::Failed(failure) => {
                Err(RunError::Harness(format!("{} at cycle {}", failure.subject, failure.cycle)))
            }
            _ => Ok(machine.status().counters),
        }
    }

    fn reset_rtl(&self, library: Library) -> Result<Ports, RunError> {
        let job = self.driver.prepared.job();
        Ports::new(library, &job.architecture, Some(job.seed))
    }

    pub fn model(self) -> Result<Counters, RunError> {
        let model = self.driver.prepared.job().model();
        self.drive(model)
    }

    /// Steps both sides to the end, with every comparison. The probes must have their built-in names.
    pub fn lockstep(self, library: Library) -> Result<Counters, RunError> {
        let rtl = Rtl::new(self.reset_rtl(library)?, &Sources::embedded())?;
        let lockstep = Lockstep::with(rtl, self.driver.prepared.job(), false);
        self.drive(lockstep)
    }

    /// Steps the RTL to the end, with the DRAM answering the RTL's own requests. It has no hang
    /// check, so it gives up after `most_cycles`.
    pub fn rtl(self, library: Library, most_cycles: u64) -> Result<Counters, RunError> {
        let ports = self.run_rtl(library, most_cycles)?;
        Ok(Rtl::new(ports, &Sources::embedded())?.counters())
    }

    pub(crate) fn run_rtl(mut self, library: Library, most_cycles: u64) -> Result<Ports, RunError> {
        let mut ports = self.reset_rtl(library)?;
        let mut descriptors = self.driver.prepared.program().descriptors.iter();
        for cycle in 0..=most_cycles {
            let start = if ports.is_idle() { descriptors.next() } else { None };
            if ports.is_idle() && start.is_none() {
                return Ok(ports);
            }
            let mut requests = ports.dram_requests();
            // Broken RTL can ask for more than a beat holds.
            for burst in &mut requests.bursts {
                burst.words = burst.words.min(MAX_BEAT_WORDS as u32);
            }
            let replies = self.driver.dram.step(&requests);
            let stepped = ports.drive(cycle, start, replies).and_then(|()| ports.edge(cycle));
            stepped.map_err(|fault| RunError::Harness(fault.to_string()))?;
        }
        Err(RunError::Harness(format!("the RTL is still busy after {most_cycles} cycles")))
    }
}
