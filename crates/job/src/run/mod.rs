//! Steps a job from its first descriptor to its verdict.

pub(crate) mod driver;
mod judge;
pub(crate) mod machine;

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

/// [`simulate`] without the reference, for a layer whose outputs are judged on the RTL.
pub fn count(prepared: &PreparedJob, watch: &Watch) -> Result<Outcome, RunError> {
    let mut model = prepared.job.model();
    let mut driver = Driver::new(prepared, watch);
    driver.judges_outputs = false;
    let ending = driver.run(&mut model, &mut Recorder::default())?;
    driver.judge(ending, &mut model, Recorder::default())
}
