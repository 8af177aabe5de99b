//! Steps a job from its first descriptor to its verdict.

pub(crate) mod driver;
mod judge;
pub(crate) mod machine;

use std::thread;

use self::judge::Expected;
use crate::{Driver, Dumps, Outcome, PreparedJob, Recorder, RunError, Watch};

/// Runs a layer on the model alone, and checks it against the reference and the prediction.
pub fn simulate(prepared: &PreparedJob, dumps: &Dumps, watch: &Watch) -> Result<Outcome, RunError> {
    dumps.validate(prepared, false)?;
    let mut model = prepared.job.model();
    let mut recorder = Recorder::open(dumps, &prepared.job, None)?;
    let mut driver = Driver::new(prepared, watch);
    let ending = driver.run(&mut model, &mut recorder)?;
    driver.judge(ending, &mut model, recorder)
}

/// [`simulate`] with no dumps, for a caller that has a core to spare for the reference.
pub fn simulate_on_two_threads(prepared: &PreparedJob, watch: &Watch) -> Result<Outcome, RunError> {
    let (mut model, mut driver) = (prepared.job.model(), Driver::new(prepared, watch));
    let tensors = driver.tensors.clone();
    thread::scope(|scope| {
        let reference =
            thread::Builder::new().spawn_scoped(scope, || Expected::of(prepared, &tensors));
        let ending = driver.run(&mut model, &mut Recorder::default())?;
        driver.expected = reference.ok().and_then(|thread| thread.join().ok());
        driver.judge(ending, &mut model, Recorder::default())
    })
}

/// [`simulate`] without the reference, for a layer whose outputs are judged on the RTL.
pub fn count(prepared: &PreparedJob, watch: &Watch) -> Result<Outcome, RunError> {
    let mut model = prepared.job.model();
    let mut driver = Driver::new(prepared, watch);
    driver.judges_outputs = false;
    let ending = driver.run(&mut model, &mut Recorder::default())?;
    driver.judge(ending, &mut model, Recorder::default())
}
