//! Finds how the RTL's ports differ from the model's, and puts that into words.

use pebblesim_spec::{Channel, Counters, DramRequests};

use crate::{CheckResult, Failure, FailureKind};

/// The first counter of the RTL that is not the model's, with any others.
#[cold]
pub fn counter_difference(ours: &Counters, theirs: &Counters) -> CheckResult {
    let mut differing = ours.differing(theirs);
    let Some(first) = differing.next() else { return Ok(()) };
    let mut failure =
        Failure::of_values(FailureKind::Counter, first.name(), ours[first], theirs[first]);
    let others = differing.map(|other| {
        format!("also {}: model {}   rtl {}", other.name(), ours[other], theirs[other])
    });
    failure.details.extend(others);
    Err(failure)
}

/// The first difference on the DRAM channels or in `idle_o`. What `theirs` does not mark as valid
/// must be zero. `are_valid` has the RTL's valid of each channel, and `are_idle` the model's first.
#[cold]
pub fn handshake_difference(
    ours: &DramRequests,
    theirs: &DramRequests,
    are_valid: [bool; 3],
    are_idle: [bool; 2],
) -> CheckResult {
    if ours != theirs {
        return Err(channel_difference(ours, theirs));
    }
    for (channel, burst) in Channel::ALL.into_iter().zip(ours.bursts) {
        // A request for no words would otherwise pass for no request.
        if !burst.is_valid() && are_valid[channel as usize] {
            let subject = format!("{} channel, valid", channel.name());
            return Err(Failure::of_values(FailureKind::Dram, subject, 0, 1));
        }
    }
    match are_idle.map(u64::from) {
        [ours, theirs] if ours == theirs => Ok(()),
        [ours, theirs] => Err(Failure::of_values(FailureKind::Control, "idle", ours, theirs)),
    }
}

fn channel_difference(ours: &DramRequests, theirs: &DramRequests) -> Box<Failure> {
    for channel in Channel::ALL {
        let fields = |requests: &DramRequests| {
            let burst = requests.bursts[channel as usize];
            [
                burst.words,
                burst.address,
                requests.beat_ready.get(channel as usize).is_some_and(|&ready| ready).into(),
            ]
        };
        for ((what, ours), theirs) in ["words requested", "word address", "ready"]
            .iter()
            .zip(fields(ours))
            .zip(fields(theirs))
        {
            if ours != theirs {
                let subject = format!("{} channel, {what}", channel.name());
                return Failure::of_values(FailureKind::Dram, subject, ours.into(), theirs.into());
            }
        }
    }
    let words = ours.bursts[Channel::Output as usize].words as usize;
    let lanes: Vec<_> =
        (0..words).filter(|&lane| ours.write_data[lane] != theirs.write_data[lane]).collect();
    let lane = lanes.first().copied().unwrap_or(0);
    let values = [ours.write_data[lane], theirs.write_data[lane]];
    let mut failure = Failure::of_words(
        FailureKind::Dram,
        format!("output channel, data lane {lane}"),
        values,
        lanes.len(),
        words,
    );
    failure.write_lane = Some(lane as u64);
    failure
}
