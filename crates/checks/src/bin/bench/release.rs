//! Today's build beside the last release, in turns.

use std::path::Path;
use std::process::Command;

use crate::Fallible;
use crate::measure::{Usage, command_usage};

/// These commands take seconds, so fewer rounds do.
const ROUNDS: usize = 2;

/// The least CPU time of each binary.
fn best_of(rounds: usize, binaries: [&Path; 2], arguments: &str) -> Fallible<[Usage; 2]> {
    let run =
        |binary| command_usage(Command::new(binary).args(arguments.split(' ')).arg("--quiet"));
    let mut best = [run(binaries[0])?, run(binaries[1])?];
    for _ in 1..rounds {
        for (best, binary) in best.iter_mut().zip(binaries) {
            *best = std::cmp::min_by(*best, run(binary)?, |a, b| {
                a.cpu_seconds.total_cmp(&b.cpu_seconds)
            });
        }
    }
    Ok(best)
}

fn speed_up([today, release]: [Usage; 2]) -> String {
    let (today, release) = (today.cpu_seconds, release.cpu_seconds);
    format!("{:.2} ({today:.2} against {release:.2} s)", release / today)
}

/// The release's RTL alone on a preset, in cycles and seconds, from its build of `rtl_alone.rs`.
pub fn rtl_alone(release: &Path, preset: &str) -> Fallible<(u64, f64)> {
    let program = release.with_file_name("examples").join("rtl_alone");
    let output = Command::new(&program).arg(preset).output()?;
    Ok(serde_json::from_slice(&output.stdout).map_err(|_| format!("{program:?} failed"))?)
}

/// Measures and their values.
pub fn measure(today: &Path, release: &Path) -> Fallible<Vec<(String, String)>> {
    let binaries = [today, release];
    let mut notes = Vec::new();
    let sim @ [ours, theirs] = best_of(ROUNDS, binaries, "sim vgg16 -j2")?;
    notes.push(("sim vgg16, speed-up over the release".into(), speed_up(sim)));
    notes.push((
        "sim vgg16, peak memory, and the release's".into(),
        format!("{:.0}, {:.0} MiB", ours.peak_mib, theirs.peak_mib),
    ));
    let [ours, theirs] = best_of(20, binaries, "plan vgg16 -j1")?;
    notes.push((
        "plan vgg16 / the release's, in time".into(),
        format!("{:.2}", ours.cpu_seconds / theirs.cpu_seconds),
    ));
    Ok(notes)
}
