//! What the trace and waves of a failure add to the run.

use std::path::Path;

use nix::sys::resource::UsageWho::RUSAGE_SELF;
use pebblesim_cosim::Cosim;
use pebblesim_job::{Job, Watch};
use pebblesim_verilated::{Builder, Flavour, View};

use crate::measure::{in_turns, least, usage_of};
use crate::{Fallible, preset};

const ROUNDS: usize = 2;

/// The time with checkpoints and the replay, over the time with neither.
pub fn cost(builder: &Builder, scratch: &Path) -> Fallible<f64> {
    let layer = super::vgg16()?.select(&["conv5_1".into()])?.remove(0);
    let (job, watch) = (Job::new(layer, preset("impl1")?), Watch::default());
    for flavour in [Flavour::Fast, Flavour::Waves] {
        builder.load(&job.architecture, flavour, View::Probes, &watch.cancel)?;
    }
    let (prepared, mut cosim) = (job.prepare()?, Cosim::new(builder));
    cosim.injections = vec!["lreg:3,7,41,0@5000001".parse()?];
    let seconds = in_turns(ROUNDS, [false, true], |is_recorded| {
        cosim.failure_folder = is_recorded.then(|| scratch.join("failure"));
        let (outcome, usage) = usage_of(RUSAGE_SELF, || cosim.run(&prepared, &watch))?;
        let failure = outcome?.failure.filter(|failure| failure.waves.is_some() == is_recorded);
        Ok(failure.and(Some(usage)).ok_or("the fault left no failure with its waves")?)
    })?;
    let [plain, recorded] = seconds.map(|rounds| least(&rounds, |it| it.cpu_seconds));
    Ok(recorded / plain)
}
