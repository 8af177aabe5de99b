//! CPU time and peak memory, over rounds.

use std::process::{Command, Stdio};
use std::time::Instant;

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;

use crate::Fallible;

/// The first argument that makes this program measure the command in the others.
pub const WRAPPER: &str = "--measure";

#[derive(Debug, Clone, Copy)]
pub struct Usage {
    pub cpu_seconds: f64,
    pub wall_seconds: f64,
    pub peak_mib: f64,
}

/// Runs `work`, and counts what this process or its children used meanwhile.
pub fn usage_of<T>(who: UsageWho, work: impl FnOnce() -> T) -> Fallible<(T, Usage)> {
    let cpu_seconds = || {
        getrusage(who)
            .map(|usage| (usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6)
    };
    let (started, before) = (Instant::now(), cpu_seconds()?);
    let result = work();
    let usage = Usage {
        cpu_seconds: cpu_seconds()? - before,
        wall_seconds: started.elapsed().as_secs_f64(),
        peak_mib: getrusage(who)?.max_rss() as f64 / 1024.0,
    };
    Ok((result, usage))
}

/// The system keeps one peak for all children together, so each command gets a parent of its own.
pub fn command_usage(command: &Command) -> Fallible<Usage> {
    let mut wrapper = Command::new(std::env::current_exe()?);
    let output = wrapper
        .arg(WRAPPER)
        .arg(command.get_program())
        .args(command.get_args())
        .stderr(Stdio::inherit())
        .output()?;
    let [cpu_seconds, wall_seconds, peak_mib] =
        serde_json::from_slice(&output.stdout).map_err(|_| format!("{command:?} failed"))?;
    Ok(Usage { cpu_seconds, wall_seconds, peak_mib })
}

/// What each side gave in each round. They take turns, so that other work slows all of them alike.
pub fn in_turns<S: Copy, T, const N: usize>(
    rounds: usize,
    sides: [S; N],
    mut measure: impl FnMut(S) -> Fallible<T>,
) -> Fallible<[Vec<T>; N]> {
    let mut results = sides.map(|_| Vec::new());
    for _ in 0..rounds {
        for (results, side) in results.iter_mut().zip(sides) {
            results.push(measure(side)?);
        }
    }
    Ok(results)
}

pub fn median<T>(rounds: &[T], figure: impl Fn(&T) -> f64) -> f64 {
    let mut all = Vec::from_iter(rounds.iter().map(figure));
    all.sort_by(f64::total_cmp);
    all[all.len() / 2]
}

pub fn least<T>(rounds: &[T], figure: impl Fn(&T) -> f64) -> f64 {
    rounds.iter().map(figure).fold(f64::INFINITY, f64::min)
}

/// The other side of [`command_usage`].
pub fn wrap(words: &[String]) -> Fallible {
    let (status, usage) = usage_of(UsageWho::RUSAGE_CHILDREN, || {
        Command::new(&words[0]).args(&words[1..]).stdout(Stdio::null()).status()
    })?;
    if status?.success() {
        println!("{:?}", [usage.cpu_seconds, usage.wall_seconds, usage.peak_mib]);
    }
    Ok(())
}
