//! The wall time from an edit of the RTL to its verdict, for today's build and the last release.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use crate::measure::{in_turns, least, median};
use crate::{Fallible, note};

const ROUNDS: usize = 2;
/// A shared host moves the ratios of one round by a fifth, which is more than is sought.
const MEDIAN_ROUNDS: usize = 3;
const LAYER: &str = "vgg16 --layer conv5_1";
/// It runs in no time, so a run of it costs what its build does.
const ONE_MAC: &str = "one.csv";
/// The end of the PE's addition.
const ADDEND: &str = " + term;";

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
        if !pe.contains(ADDEND) {
            return Err(format!("pe.sv has no `{ADDEND}` to edit").into());
        }
        Ok(Self { binary: fs::canonicalize(binary)?, folder, pe })
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn set_addend(&self, addend: &str) -> Fallible {
        let edited = self.pe.replace(ADDEND, &format!(" + {addend};"));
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

    /// It begins with an empty cache.
    fn without_an_edit(&self) -> Fallible<Waits> {
        let from_cold = |arguments| {
            fs::create_dir_all(self.path("cache"))?;
            fs::remove_dir_all(self.path("cache"))?;
            self.seconds_until("PASS", arguments)
        };
        let cold_build = from_cold(ONE_MAC)?;
        let first_run = from_cold(LAYER)?;
        let second_run = self.seconds_until("PASS", LAYER)?;
        // It moves the lines of this file's assertions, which Verilator's C++ names.
        let fifo = self.path("rtl/fifo.sv");
        fs::write(&fifo, format!("// A new comment.\n{}", fs::read_to_string(&fifo)?))?;
        let new_comment = self.seconds_until("PASS", ONE_MAC)?;
        Ok(Waits { cold_build, first_run, second_run, new_comment })
    }
}

/// The seconds of one round.
struct Waits {
    cold_build: f64,
    first_run: f64,
    second_run: f64,
    new_comment: f64,
}

/// Compares the least time of each desk after the addend was edited. Each run has an edit of its own.
fn after_an_edit(
    desks: [&Desk; 2],
    addend: impl Fn(u32) -> String,
    line: &str,
    arguments: &str,
) -> Fallible<String> {
    let mut edit = 0;
    let seconds = in_turns(ROUNDS, desks, |desk| {
        edit += 1;
        desk.set_addend(&addend(edit))?;
        desk.seconds_until(line, arguments)
    })?;
    let [today, release] = seconds.map(|rounds| least(&rounds, |&seconds| seconds));
    Ok(format!("{:.2} ({today:.1} against {release:.1} s)", release / today))
}

pub fn measure(today: &Path, release: &Path) -> Fallible {
    let desks = [&Desk::new(today)?, &Desk::new(release)?];
    let waits = in_turns(MEDIAN_ROUNDS, desks, Desk::without_an_edit)?;
    let compare = |what, figure: fn(&Waits) -> f64| {
        let [today, release] = waits.each_ref().map(|rounds| median(rounds, figure));
        note(what, format!("{today:.2}, and the release {release:.2}"));
    };
    compare("the first cosim conv5_1, in s", |it| it.first_run);
    compare("the second, in s", |it| it.second_run);
    compare("a cold build, in s", |it| it.cold_build);
    compare("the build after a new comment, in s", |it| it.new_comment);
    compare("the second / the first less its build", |it| {
        it.second_run / (it.first_run - it.cold_build)
    });
    compare("a new comment / a cold build", |it| it.new_comment / it.cold_build);

    let right = |edit| format!("16'd{edit} + (term - 16'd{edit})");
    let speed_up = after_an_edit(desks, right, "PASS", &format!("{LAYER} --pieces 2"))?;
    note("a right edit to PASS, with --pieces 2: speed-up", speed_up);

    for desk in desks {
        desk.seconds_until("PASS", &format!("{ONE_MAC} --arch impl5"))?;
    }
    let wrong = |edit| format!("term + 16'd{edit}");
    let speed_up = after_an_edit(desks, wrong, "rerun", &format!("{LAYER} --arch impl5"))?;
    note("impl5: a bug to its printed report: speed-up", speed_up);
    Ok(())
}
