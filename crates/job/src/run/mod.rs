//! Steps a job from its first descriptor to its verdict.

pub(crate) mod driver;
pub(crate) mod expected;
mod judge;
pub(crate) mod machine;

use std::thread;

use crate::{Driver, Dumps, Expected, Outcome, PreparedJob, Recorder, RunError, Watch};

/// Runs a layer on the model alone, and checks it against the reference and the prediction.
pub fn simulate(prepared: &PreparedJob, dumps: &Dumps, watch: &Watch) -> Result<Outcome, RunError> {
    simulate_on(1, prepared, dumps, watch)
}

/// With more than one of `threads`, the reference runs beside the model.
pub fn simulate_on(
    threads: usize,
    prepared: &PreparedJob,
    dumps: &Dumps,
    watch: &Watch,
) -> Result<Outcome, RunError> {
    dumps.validate(prepared, false)?;
    let mut model = prepared.job.model();
    let mut recorder = Recorder::open(dumps, &prepared.job, None)?;
    let mut driver = Driver::new(prepared, watch);
    let tensors = driver.tensors.clone();
    let ending = thread::scope(|scope| {
        let reference = || Expected::of(prepared, &tensors).into();
        let beside = (threads > 1).then(|| thread::Builder::new().spawn_scoped(scope, reference));
        let ending = driver.run(&mut model, &mut recorder);
        // Without that thread, the judge runs the reference itself.
        driver.expected = beside.and_then(|thread| thread.ok()?.join().ok());
        ending
    })?;
    driver.judge(ending, &mut model, recorder)
}

/// [`simulate`] without the reference, for a layer whose outputs are judged on the RTL.
pub fn count(prepared: &PreparedJob, watch: &Watch) -> Result<Outcome, RunError> {
    let mut model = prepared.job.model();
    let mut driver = Driver::new(prepared, watch);
    driver.judges_outputs = false;
    let ending = driver.run(&mut model, &mut Recorder::default())?;
    driver.judge(ending, &mut model, Recorder::default())
}
