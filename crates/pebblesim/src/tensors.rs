//! A user's own tensors for one layer, and the warnings where 16 bits spoil them.

use pebblesim_job::{Outcome, PreparedJob};
use pebblesim_reference::vanishing_products;
use pebblesim_results::{grouped, percent};
use pebblesim_workload::read_tensor;

use crate::{Error, Options};

/// Real data has some products too small to count. This share of them is too many.
const MANY: f64 = 0.25;

/// Gives the job the tensors that the options name, and says whether any of them holds floats.
pub(crate) fn load_tensors(options: &Options, prepared: &mut PreparedJob) -> Result<bool, Error> {
    let mut job = prepared.job().clone();
    let mut floats = Vec::new();
    for (path, shape, words) in [
        (&options.input, job.layer.input_shape(), &mut job.inputs),
        (&options.weights, job.layer.weight_shape(), &mut job.weights),
    ] {
        let Some(path) = path else { continue };
        let tensor = read_tensor(path, shape, job.frac_bits)?;
        if tensor.vanished > tensor.words.len() / 10 {
            tracing::warn!(
                "{}: {} of {} values round to 0; raise --frac-bits or scale them",
                path.display(),
                tensor.vanished,
                tensor.words.len()
            );
        }
        floats.push(tensor.is_float);
        *words = Some(tensor.words.into());
    }
    if floats.len() == 2 && options.saturating {
        tracing::warn!("--saturating has no effect when both tensors are given");
    }
    match floats[..] {
        [] => return Ok(false),
        [_] => tracing::warn!(
            "only one of --input and --weights is given, so the other is seeded data"
        ),
        [input, weights] if input != weights && job.frac_bits > 0 => tracing::warn!(
            "one tensor holds integers, which are raw words: 1 stands for 2^-{}",
            job.frac_bits
        ),
        _ => {}
    }
    *prepared = job.prepare()?;
    Ok(floats.contains(&true))
}

/// Every check can pass although sums clipped, or most products rounded to 0.
pub(crate) fn warn_of_lost_values(prepared: &PreparedJob, outcome: &Outcome, has_floats: bool) {
    let job = prepared.job();
    if job.inputs.is_none() && job.weights.is_none() {
        return;
    }
    let name = &job.layer.name;
    let frac_bits = job.frac_bits;
    if outcome.clipped_outputs > 0 {
        tracing::warn!(
            "{name}: a term or partial sum clipped in {} of {} outputs, which are not the true sums; \
             {} --frac-bits or scale the tensors down",
            grouped(outcome.clipped_outputs),
            grouped(job.layer.output_words()),
            if has_floats { "lower" } else { "raise" }
        );
    }
    let vanishing = vanishing_products(&job.layer, &prepared.tensors(), frac_bits);
    if vanishing.share > MANY {
        let advice = match has_floats {
            true => Some(vanishing.frac_bits_for_reals).filter(|&bits| bits > frac_bits),
            false => Some(vanishing.frac_bits_for_words).filter(|&bits| bits < frac_bits),
        };
        tracing::warn!(
            "{name}: {} of the products that are not 0 round to 0 at --frac-bits {frac_bits}; {}",
            percent(vanishing.share),
            advice.map_or(
                "any value that keeps more would clip the largest sums".into(),
                |bits| format!("try --frac-bits {bits}")
            )
        );
    }
}
