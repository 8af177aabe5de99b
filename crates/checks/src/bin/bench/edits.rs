//! The wall time from an edit of the RTL to its verdict, for today's build and the last release.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use crate::Fallible;

const ROUNDS: u32 = 2;
const LAYER: &str = "vgg16 --layer conv5_1";
/// It runs in no time, so a run of it costs what its build does.
const ONE_MAC: &str = "one.csv";
const SUM: &str = "assign sum = psum_i + term;";

/// One binary, with a copy of its RTL and an empty build cache.
struct Desk {
    binary: PathBuf,
    folder: tempfile::TempDir,
    pe: String,
}

impl Desk {
    fn new(binary: &Path) -> Fallible<Self> {
        let folder = tempfile::tempdir()?;
        let rtl = folder.path().join("rtl");
        Command::new(binary).arg("rtl").arg(&rtl).output()?;
        fs::write(folder.path().join(ONE_MAC), "name,m,n,k\none,1,1,1\n")?;
        let pe = fs::read_to_string(rtl.join("pe.sv"))?;
        if !pe.contains(SUM) {
            return Err(format!("pe.sv has no `{SUM}` to edit").into());
        }
        Ok(Self { binary: fs::canonicalize(binary)?, folder, pe })
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn set_sum(&self, sum: &str) -> Fallible {
        let edited = self.pe.replace(SUM, &format!("assign sum = {sum};"));
        Ok(fs::write(self.path("rtl/pe.sv"), edited)?)
    }

    /// Runs `cosim` to its end, and gives the seconds until it printed a line that begins so.
    fn seconds_until(&self, line: &str, arguments: &str) -> Fallible<f64> {
        let started = Instant::now();
        let mut cosim = Command::new(&self.binary)
            .args(format!("cosim {arguments} --rtl rtl --quiet").split(' '))
            .current_dir(&self.folder)
            .env("PEBBLESIM_CACHE", self.path("cache"))
            .stdout(Stdio::piped())
            .spawn()?;
        let mut seconds = None;
        for printed in BufReader::new(cosim.stdout.take().ok_or("no pipe")?).lines() {
            if printed?.trim_start().starts_with(line) {
                seconds.get_or_insert(started.elapsed().as_secs_f64());
            }
        }
        cosim.wait()?;
        Ok(seconds.ok_or(format!("cosim {arguments} printed no `{line}`"))?)
    }

    /// A cold build, three runs of the layer, and the build after a new comment.
    fn without_an_edit(&self) -> Fallible<[f64; 5]> {
        let cold = self.seconds_until("PASS", ONE_MAC)?;
        fs::remove_dir_all(self.path("cache"))?;
        let first = self.seconds_until("PASS", LAYER)?;
        let second = self.seconds_until("PASS", LAYER)?;
        let third = self.seconds_until("PASS", LAYER)?;
        // It moves the lines of this file's assertions, which Verilator's C++ names.
        let fifo = self.path("rtl/fifo.sv");
        fs::write(&fifo, format!("// A new comment.\n{}", fs::read_to_string(&fifo)?))?;
        Ok([cold, first, second, third, self.seconds_until("PASS", ONE_MAC)?])
    }
}

/// The least time of each desk after `sum` was edited. Each round has an edit of its own.
fn after_an_edit(
    desks: &[Desk; 2],
    sum: impl Fn(u32) -> String,
    line: &str,
    arguments: [&str; 2],
) -> Fallible<String> {
    let mut least = [f64::INFINITY; 2];
    for round in 1..=ROUNDS {
        for ((desk, arguments), least) in desks.iter().zip(arguments).zip(&mut least) {
            desk.set_sum(&sum(round))?;
            *least = least.min(desk.seconds_until(line, arguments)?);
        }
    }
    let [today, release] = least;
    Ok(format!("{:.2} ({today:.1} against {release:.1} s)", release / today))
}

/// Measures and their values.
pub fn measure(today: &Path, release: &Path) -> Fallible<Vec<(String, String)>> {
    let desks = [Desk::new(today)?, Desk::new(release)?];
    let mut notes = Vec::new();
    for (desk, whose) in desks.iter().zip(["today", "the release"]) {
        let [cold, first, second, third, comment] = desk.without_an_edit()?;
        let stepping = first - cold;
        notes.extend([
            (format!("{whose}: the first cosim conv5_1"), format!("{first:.1} s")),
            (
                format!("{whose}: the second / the first less its build"),
                format!("{:.2} ({second:.1} against {stepping:.1} s)", second / stepping),
            ),
            // Today's second and third run do the same work, so this shows the machine's noise.
            (format!("{whose}: the third / the second"), format!("{:.2}", third / second)),
            (
                format!("{whose}: a new comment / a cold build"),
                format!("{:.2} ({comment:.1} against {cold:.1} s)", comment / cold),
            ),
        ]);
    }

    let right = |round| format!("(psum_i + 16'd{round}) + (term - 16'd{round})");
    let in_pieces = format!("{LAYER} --pieces 2");
    let speed_up = after_an_edit(&desks, right, "PASS", [&in_pieces, LAYER])?;
    notes.push(("a right edit to PASS, with --pieces 2: speed-up".into(), speed_up));

    for desk in &desks {
        desk.seconds_until("PASS", &format!("{ONE_MAC} --arch impl5"))?;
    }
    let wrong = |round| format!("psum_i + term + 16'd{round}");
    let on_impl5 = format!("{LAYER} --arch impl5");
    let speed_up = after_an_edit(&desks, wrong, "rerun", [&on_impl5; 2])?;
    notes.push(("impl5: a bug to its printed report: speed-up".into(), speed_up));
    Ok(notes)
}
