//! The checks that need a layer's whole run.

use pebblesim_model::Dram;
use pebblesim_spec::{Counter, CounterKind, Counters, Word};

use super::explain::element_at;
use crate::{CheckResult, Failure, FailureKind, PreparedJob, Tolerance, hex};

/// No read fell outside the tensors, and no write outside the output.
pub(crate) fn check_accesses(dram: &Dram) -> CheckResult {
    let Some((channel, burst)) = dram.stray_access() else { return Ok(()) };
    let subject = format!(
        "{} channel, {} words at word address {}",
        channel.name(),
        burst.words,
        burst.address
    );
    Err(Failure::new(FailureKind::StrayAccess, subject))
}

/// Every output is the reference's, or within the tolerance of it.
pub(crate) fn check_outputs(
    prepared: &PreparedJob,
    found: &[Word],
    expected: &[Word],
    tolerance: Option<Tolerance>,
) -> CheckResult {
    if found == expected {
        return Ok(());
    }
    let tolerance = tolerance.unwrap_or(Tolerance::Units(0));
    let mut wrong = (0..found.len()).filter(|&at| !tolerance.allows(found[at], expected[at]));
    let Some(first) = wrong.next() else { return Ok(()) };
    let mut failure = Failure::new(FailureKind::Output, format!("word {first}"));
    failure.element = Some(element_at(&prepared.job.layer, first as u64));
    failure.model = Some(found[first].into());
    failure.expected = Some(expected[first].into());
    failure.details.push(format!(
        "model {}   reference {}      ({} of {} words)",
        hex(found[first]),
        hex(expected[first]),
        1 + wrong.count(),
        found.len()
    ));
    Err(failure)
}

/// Every counter is the mapper's prediction, and each cycle is counted as compute or as one stall.
pub(crate) fn check_counters(predicted: &Counters, counted: &Counters) -> CheckResult {
    let mut expected = *predicted;
    expected[Counter::Cycles] = Counter::kinds_of_cycle().map(|kind| counted[kind]).sum();
    let wrong = counted.iter().find(|&(counter, count)| {
        counter.kind() != CounterKind::Stall && count != expected[counter]
    });
    let Some((counter, count)) = wrong else { return Ok(()) };
    let mut failure = Failure::new(FailureKind::Prediction, counter.name());
    failure.model = Some(count as i64);
    failure.expected = Some(expected[counter] as i64);
    failure.details.push(format!("model {count}   predicted {}", expected[counter]));
    Err(failure)
}

#[cfg(test)]
mod tests {
    use pebblesim_spec::{Architecture, Axis, Layer};

    use super::*;
    use crate::{Dumps, Job, Watch, simulate};

    fn failure_after(tamper: impl Fn(&mut PreparedJob)) -> Option<FailureKind> {
        let layer = Layer::square("a", 2, 3, Axis::new(5, 3, 1, 1));
        let mut prepared =
            Job::new(layer, Architecture::preset("impl1").unwrap()).prepare().unwrap();
        tamper(&mut prepared);
        simulate(&prepared, &Dumps::default(), &Watch::default())
            .unwrap()
            .failure
            .map(|failure| failure.kind)
    }

    #[test]
    fn each_final_check_can_fail() {
        assert_eq!(failure_after(|_| {}), None);
        assert_eq!(
            failure_after(|job| job.share.boxes[0].descriptor.frac_bits = 7),
            Some(FailureKind::Output)
        );
        assert_eq!(
            failure_after(|job| job.share.boxes[0].descriptor.outputs.base += 1),
            Some(FailureKind::StrayAccess)
        );
        assert_eq!(
            failure_after(|job| job.share.predicted[Counter::IgbufReads] += 1),
            Some(FailureKind::Prediction)
        );
    }
}
