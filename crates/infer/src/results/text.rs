//! A run's results, for a person.

use pebblesim_results::{grouped, percent, table, terminal_text};
use pebblesim_spec::Clock;

use super::{InferenceResults, Summary};
use crate::OutputAccuracy;

fn counted(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count as u64), if count == 1 { "" } else { "s" })
}

fn output_line(output: &OutputAccuracy) -> String {
    let shape: Vec<_> = output.shape.iter().map(u64::to_string).collect();
    let ratio = output.snr_db.map(|ratio| format!("{ratio:.1} dB against float"));
    let mut line = format!(
        "output {} ({}): {}",
        output.name,
        shape.join("x"),
        ratio.unwrap_or("float gives another shape".into())
    );
    line.extend(output.top1_agreement.map(|share| format!(", top-1 agreement {}", percent(share))));
    if let Some((own, float)) = output.accuracy.zip(output.float_accuracy) {
        line += &format!(", accuracy {} (float {})", percent(own), percent(float));
    }
    line
}

impl InferenceResults {
    /// The text of `sim`, with each layer's error and the summary ahead of its verdict.
    pub fn to_text(&self) -> String {
        let plain = self.results.to_text();
        let Some(figures) = plain.strip_suffix("PASS\n") else { return plain };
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
        format!("{figures}\n{errors}\n{}\nPASS\n", terminal_text(&summary))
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
        lines.push(format!(
            "scales from {}, with a headroom of {}",
            counted(self.summary.calibration_samples, "sample"),
            self.summary.headroom
        ));
        lines.extend(self.summary.outputs.iter().map(output_line));
        lines
    }
}
