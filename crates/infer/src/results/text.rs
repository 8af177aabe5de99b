//! A run's results, for a person.

use pebblesim_results::{grouped, percent, table, terminal_text};
use pebblesim_spec::{Clock, ReplacedSize, Sum};
use pebblesim_workload::NotRun;

use super::{InferenceResults, Summary};
use crate::{ExpectedAccuracy, OutputAccuracy};

fn counted(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count as u64), if count == 1 { "" } else { "s" })
}

fn sizes(shape: &[u64]) -> String {
    shape.iter().map(u64::to_string).collect::<Vec<_>>().join("x")
}

fn agreement(share: Option<f64>) -> String {
    share.map_or(String::new(), |share| format!(", top-1 agreement {}", percent(share)))
}

fn worst_sample(sample: usize, ratio: f64, samples: usize) -> String {
    if samples > 1 {
        format!(", and {ratio:.1} dB in sample {sample}, the worst")
    } else {
        "".into()
    }
}

fn expected_line(output: &OutputAccuracy, expected: &ExpectedAccuracy, samples: usize) -> String {
    let ExpectedAccuracy { snr_db, float_snr_db, min_snr_db, passed, .. } = *expected;
    let worst = worst_sample(expected.worst_sample, expected.worst_snr_db, samples);
    let finding = match snr_db {
        _ if expected.shape != output.shape => {
            format!("the expected shape is ({})", sizes(&expected.shape))
        }
        None if passed => "not finite in just the expected places, and near elsewhere".into(),
        None => "it or the expected output is not finite, and they differ".into(),
        Some(ratio) => format!(
            "{ratio:.1} dB against the expected output{}{worst}{}; it needs {min_snr_db} dB",
            float_snr_db.map_or(String::new(), |ratio| format!(" (float {ratio:.1} dB)")),
            agreement(expected.top1_agreement)
        ),
    };
    format!("output {}: {finding}{}", output.name, if passed { "" } else { ": FAIL" })
}

fn output_line(output: &OutputAccuracy, samples: usize) -> String {
    let worst = worst_sample(output.worst_sample, output.worst_snr_db, samples);
    let finding = match (output.snr_db, &output.not_finite_since) {
        (Some(ratio), _) => format!("{ratio:.1} dB against float{worst}"),
        (None, Some(node)) => format!("not finite since {node}"),
        (None, None) => "float gives another shape".into(),
    };
    let mut line = format!("output {} ({}): {finding}", output.name, sizes(&output.shape));
    line += &agreement(output.top1_agreement);
    if let Some((own, float)) = output.accuracy.zip(output.float_accuracy) {
        line += &format!(", accuracy {} (float {})", percent(own), percent(float));
    }
    line
}

impl InferenceResults {
    /// The text of `sim`, with each layer's error and the summary ahead of its verdict.
    pub fn to_text(&self) -> String {
        let rows = self.results.layers.iter().map(|result| {
            vec![
                result.layer.name.clone(),
                format!("{:.1}", result.snr_db.unwrap_or_default()),
                result.figures.clipped_outputs.map(grouped).unwrap_or_default(),
                result.clipped_operands.map(grouped).unwrap_or_default(),
            ]
        });
        let errors = table(&["layer", "SNR dB", "clipped outputs", "clipped operands"], 1, rows);
        let summary = self.summary_lines().join("\n");
        let verdict = if self.passed() { "PASS" } else { "FAIL" };
        self.results
            .to_text_ending_in(&format!("\n{errors}\n{}\n{verdict}\n", terminal_text(&summary)))
    }

    /// The report of each check that failed. It is empty on a pass.
    pub fn failure_report(&self) -> String {
        match self.results.passed() && !self.passed() {
            true => self.summary_lines().join("\n"),
            false => self.results.failure_report(),
        }
    }

    pub(super) fn summary_lines(&self) -> Vec<String> {
        let Summary { samples, turns, cycles_of_all_turns: cycles, .. } = self.summary;
        let microjoules = self.results.total.metrics.energy_pj.total() * turns as f64 * 1e-6;
        let mut lines = vec![format!(
            "{} in {} on {}: {} cycles, {:.3} ms, {microjoules:.1} µJ",
            counted(samples, "sample"),
            counted(turns, "turn"),
            self.results.architecture.name,
            grouped(cycles),
            Clock::from_mhz(self.results.clock_mhz).milliseconds(cycles),
        )];
        lines.extend(
            (turns > 1).then(|| "each layer's cycles and counters are those of one turn".into()),
        );
        lines.push("the host's time is not in the cycles, nor its energy in the total".into());
        lines.extend(NotRun::left_out(&self.results.not_run));
        lines.extend(ReplacedSize::summary(&self.results.settings.replaced_sizes));
        let source = match self.summary.calibration_samples {
            0 => "each sample itself".into(),
            samples => counted(samples, "sample"),
        };
        lines.push(format!("scales from {source}, with a headroom of {}", self.summary.headroom));
        for result in &self.results.layers {
            lines.extend(result.sum_parts.map(|parts| {
                let name = &result.layer.name;
                format!("the long sums of {name} ran in {parts} parts, which the host added")
            }));
        }
        if self.summary.exact {
            lines.push(
                "the model is quantised, and every product ran exactly on its integers".into(),
            );
        } else if self.summary.quantised {
            let exact_ones = match self.results.architecture.sum_bits < Sum::BITS.into() {
                true => "those of a statically quantised one do with --arch soc32",
                false => "the manual's section on quantised models says which do",
            };
            lines.push(format!(
                "the model is quantised, and not every product had its exact 32-bit sum; {exact_ones}"
            ));
        }
        for output in self.accuracy() {
            lines.push(output_line(output, samples));
            lines.extend(output.expected.iter().map(|it| expected_line(output, it, samples)));
        }
        if self.accuracy().iter().any(|output| output.expected.is_none()) {
            lines.push(
                "the float reference shares the host's operators, so it cannot show a fault in \
                 them; --expected compares with your own outputs"
                    .into(),
            );
        }
        lines.extend(self.accuracy().iter().flat_map(|output| output.report.clone()));
        lines
    }
}
