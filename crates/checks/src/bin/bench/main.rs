//! Measures speed and memory in one run, so that the ratios hold on any machine.

mod edits;
mod failure;
mod infer;
mod measure;
mod release;

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use clap::Parser;
use nix::sys::resource::UsageWho::RUSAGE_SELF;
use pebblesim_cosim::Stepper;
use pebblesim_job::{Job, PreparedJob, RunError, Watch};
use pebblesim_model::{MacKernel, bare_mac_loop};
use pebblesim_results::grouped;
use pebblesim_spec::{Architecture, Axis, Counter, Counters, Layer};
use pebblesim_verilated::{Builder, Flavour, Library, Sources, View};
use pebblesim_workload::{LoadOptions, Workload};

use crate::measure::{Usage, WRAPPER, command_usage, usage_of, wrap};

/// Each short measurement is the best of this many, taken in turn, since other work only adds time.
const ROUNDS: usize = 5;

#[derive(Parser)]
struct Arguments {
    /// The binary to measure
    pebblesim: PathBuf,
    /// The binary of the last release
    #[arg(long)]
    release: Option<PathBuf>,
    /// A binary with the feature infer
    #[arg(long)]
    infer: Option<PathBuf>,
    /// A Python that has the package
    #[arg(long)]
    python: Option<PathBuf>,
    /// A Python that has SCALE-Sim
    #[arg(long)]
    peer: Option<PathBuf>,
}

type Fallible<T = ()> = Result<T, Box<dyn Error>>;

/// The layer on which simulators are compared: a 30 x 30 input, 3 x 3, from 64 to 128 channels.
fn common_layer() -> Layer {
    Layer::square("common", 64, 128, Axis::new(30, 3, 1, 0))
}

#[derive(Debug, Clone, Copy)]
struct Speed {
    cycles: u64,
    macs: u64,
    seconds: f64,
}

impl Speed {
    fn macs_per_second(self) -> f64 {
        self.macs as f64 / self.seconds
    }
}

/// Times only the stepping, without making the data.
fn stepping(
    jobs: &[PreparedJob],
    step: impl Fn(Stepper<'_>) -> Result<Counters, RunError>,
) -> Fallible<Speed> {
    let (watch, mut speed) = (Watch::default(), Speed { cycles: 0, macs: 0, seconds: 0.0 });
    for job in jobs {
        let stepper = Stepper::new(job, &watch);
        let (counters, usage) = usage_of(RUSAGE_SELF, || step(stepper))?;
        speed.cycles += counters?[Counter::Cycles];
        speed.macs += job.job().layer.macs();
        speed.seconds += usage.cpu_seconds;
    }
    Ok(speed)
}

fn prepare(layers: &[Layer], architecture: &Architecture) -> Result<Vec<PreparedJob>, RunError> {
    layers.iter().map(|layer| Job::new(layer.clone(), architecture.clone()).prepare()).collect()
}

struct Bench {
    pebblesim: PathBuf,
    release: Option<PathBuf>,
    builder: Builder,
    scratch: tempfile::TempDir,
}

impl Bench {
    /// Prints a figure at once, so that a later error cannot lose it.
    fn note(&self, what: impl Into<String>, value: String) {
        println!("{:66}  {value}", what.into());
    }

    fn note_speed(&self, architecture: &str, what: &str, speed: Speed) {
        let cycles_per_second = grouped((speed.cycles as f64 / speed.seconds) as u64);
        let million_macs = speed.macs_per_second() / 1e6;
        self.note(
            format!("{architecture}: {what}, in one core's CPU time"),
            format!("{cycles_per_second} cycles/s, {million_macs:.2} million MAC/s"),
        );
    }

    /// The model and lockstep on `name`.
    fn array(&self, name: &str) -> Fallible<[Speed; 2]> {
        let architecture = Architecture::preset(name).ok_or("no such preset")?;
        let cancel = Watch::default().cancel;
        let library = self.builder.load(&architecture, Flavour::Fast, View::Probes, &cancel)?;

        // The model needs more work than the RTL to give a time that can be measured.
        let few = prepare(&[Layer { batch: 2, ..common_layer() }], &architecture)?;
        let many = prepare(&[Layer { batch: 64, ..common_layer() }], &architecture)?;
        let cycles = many[0].plan().predicted[Counter::ComputeCycles];
        let mut best: Option<[Speed; 4]> = None;
        for _ in 0..ROUNDS {
            let seconds =
                usage_of(RUSAGE_SELF, || bare_mac_loop(&architecture, cycles))?.1.cpu_seconds;
            let bare = Speed { cycles, macs: cycles * architecture.pes(), seconds };
            let model = stepping(&many, |stepper| stepper.model())?;
            let lockstep = stepping(&few, |stepper| stepper.lockstep(library))?;
            let rtl = stepping(&few, |stepper| stepper.rtl(library, lockstep.cycles))?;
            let (round, before) = ([bare, model, rtl, lockstep], best);
            best = Some(std::array::from_fn(|n| {
                before
                    .map(|best| best[n])
                    .filter(|best| best.seconds < round[n].seconds)
                    .unwrap_or(round[n])
            }));
        }
        let speeds @ [bare, model, rtl, lockstep] = best.ok_or("no rounds")?;
        for (what, speed) in ["bare MAC loop", "model", "RTL alone", "lockstep"].iter().zip(speeds)
        {
            self.note_speed(name, what, speed);
        }
        self.note(
            format!("{name}: model / bare loop, in MAC/s"),
            format!("{:.0}%", 100.0 * model.macs_per_second() / bare.macs_per_second()),
        );
        self.note(
            format!("{name}: lockstep / RTL alone, in time"),
            format!("{:.2}", lockstep.seconds / rtl.seconds),
        );
        if let Some(release) = &self.release {
            let ratio = lockstep_over_release(release, name, &few[0], library)?;
            self.note(format!("{name}: lockstep / the release's RTL alone, in time"), ratio);
        }
        let start = self.command("cosim", &[Layer::gemm("one", 1, 1, 1)], &["--arch", name])?;
        self.note(
            format!("{name}: cosim of one MAC, from the cache"),
            format!("{:.2} s, {:.0} MiB", start.wall_seconds, start.peak_mib),
        );
        Ok([model, lockstep])
    }

    fn command(&self, subcommand: &str, layers: &[Layer], options: &[&str]) -> Fallible<Usage> {
        let path = self.scratch.path().join("layers.csv");
        fs::write(
            &path,
            Workload { name: String::new(), layers: layers.into(), warnings: Vec::new() }.to_csv(),
        )?;
        command_usage(
            Command::new(&self.pebblesim).args([subcommand, "--quiet"]).arg(path).args(options),
        )
    }

    fn whole_runs(&self) -> Fallible {
        let vgg = vgg16()?.layers;
        let impl1 = Architecture::preset("impl1").ok_or("no such preset")?;
        let alone = stepping(&prepare(&vgg, &impl1)?, |stepper| stepper.model())?;
        let (one, two) =
            (self.command("sim", &vgg, &["-j1"])?, self.command("sim", &vgg, &["-j2"])?);
        self.note_speed("impl1", "model, VGG-16", alone);
        self.note(
            "sim vgg16 / its stepping alone",
            format!("{:.2}", one.cpu_seconds / alone.seconds),
        );
        self.note(
            "sim vgg16, two jobs",
            format!("{:.1} s, {:.0} MiB", two.wall_seconds, two.peak_mib),
        );
        self.note(
            "sim vgg16, speed-up of two jobs",
            format!("{:.2}", one.wall_seconds / two.wall_seconds),
        );

        let pair = ["a", "b"].map(|name| Layer { name: name.into(), batch: 6, ..common_layer() });
        let (one, two) =
            (self.command("cosim", &pair, &["-j1"])?, self.command("cosim", &pair, &["-j2"])?);
        self.note(
            "cosim, speed-up of two jobs",
            format!("{:.2}", one.wall_seconds / two.wall_seconds),
        );

        let layer = |in_channels| [Layer { batch: 8, in_channels, ..common_layer() }];
        let (few, many) =
            (self.command("sim", &layer(256), &[])?, self.command("sim", &layer(2560), &[])?);
        self.note(
            "sim, ten times the channels, in time",
            format!("{:.1}", many.cpu_seconds / few.cpu_seconds),
        );
        // A slower DRAM adds cycles, and no data.
        let (fast, slow) = (
            self.command("cosim", &[common_layer()], &[])?,
            self.command("cosim", &[common_layer()], &["--dram-gbps", "0.1"])?,
        );
        self.note(
            "cosim's peak memory, at 6.4 and at 0.1 GB/s",
            format!("{:.1}, {:.1} MiB", fast.peak_mib, slow.peak_mib),
        );
        Ok(())
    }

    fn real_dram(&self) -> Fallible {
        let vgg = vgg16()?.layers;
        for name in ["impl1", "impl5"] {
            let mut least = [f64::INFINITY; 2];
            for (index, dram) in [(0, "ideal"), (1, "ddr3-800")].repeat(3) {
                least[index] = least[index]
                    .min(self.command("sim", &vgg, &["--arch", name, "--dram", dram])?.cpu_seconds);
            }
            self.note(
                format!("{name}: sim vgg16 with ddr3-800 / the ideal DRAM"),
                format!("{:.2}", least[1] / least[0]),
            );
        }
        // A smaller tile adds cycles and bursts, and no data.
        let peak = |tile| {
            self.command("sim", &[common_layer()], &["--dram", "ddr3-800", "--tiling", tile])
        };
        let (short, long) = (peak("1,64,14,28")?, peak("1,1,1,2")?);
        self.note(
            "sim's peak memory with ddr3-800, in a short and a long run",
            format!("{:.1}, {:.1} MiB", short.peak_mib, long.peak_mib),
        );
        Ok(())
    }

    fn peer(&self, python: &Path, [model, lockstep]: [Speed; 2]) -> Fallible {
        let output = Command::new(python)
            .arg("testbench/scripts/scalesim_peer.py")
            .arg(self.scratch.path())
            .output()?;
        let (cycles, seconds) = serde_json::from_slice(&output.stdout)
            .map_err(|_| String::from_utf8_lossy(&output.stderr))?;
        let peer = Speed { cycles, macs: common_layer().macs(), seconds };
        self.note_speed("16 x 16", "SCALE-Sim", peer);
        for (what, speed) in [("model", model), ("lockstep", lockstep)] {
            self.note(
                format!("impl1: {what} / SCALE-Sim, in MAC/s"),
                grouped((speed.macs_per_second() / peer.macs_per_second()) as u64),
            );
        }
        Ok(())
    }
}

/// The release steps in a process of its own, so both sides are taken in wall time.
fn lockstep_over_release(
    release: &Path,
    preset: &str,
    job: &PreparedJob,
    library: Library,
) -> Fallible<String> {
    let watch = Watch::default();
    let mut ours = f64::INFINITY;
    let mut theirs = f64::INFINITY;
    for _ in 0..ROUNDS {
        let (cycles, seconds) = release::rtl_alone(release, preset)?;
        theirs = theirs.min(seconds / cycles as f64);
        let stepper = Stepper::new(job, &watch);
        let (counters, usage) = usage_of(RUSAGE_SELF, || stepper.lockstep(library))?;
        ours = ours.min(usage.wall_seconds / counters?[Counter::Cycles] as f64);
    }
    Ok(format!("{:.2}", ours / theirs))
}

fn vgg16() -> Fallible<Workload> {
    Ok(Workload::load_with_coverage("vgg16", &LoadOptions::default())?.0)
}

fn main() -> Fallible {
    if let [wrapper, command @ ..] = &env::args().skip(1).collect::<Vec<_>>()[..]
        && wrapper == WRAPPER
    {
        return wrap(command);
    }
    let Arguments { pebblesim, release, infer, python, peer } = Arguments::parse();
    let builder = Builder::new(Sources::embedded())?;
    println!(
        "{} model, {}; this takes about fifteen minutes\n",
        MacKernel::fastest().name(),
        builder.verilator_version()
    );
    let bench =
        Bench { pebblesim, release: release.clone(), builder, scratch: tempfile::tempdir()? };
    if let Some(binary) = release {
        let mut notes = edits::measure(&bench.pebblesim, &binary)?;
        notes.extend(release::measure(&bench.pebblesim, &binary)?);
        for (what, value) in notes {
            bench.note(what, value);
        }
    }
    let (impl1, impl5) = (bench.array("impl1")?, bench.array("impl5")?);
    bench.note(
        "lockstep, impl5 / impl1, in MAC/s",
        format!("{:.2}", impl5[1].macs_per_second() / impl1[1].macs_per_second()),
    );
    bench.whole_runs()?;
    bench.real_dram()?;
    let cost = failure::cost(&bench.builder, bench.scratch.path())?;
    bench.note("a fault at cycle 5,000,001 of conv5_1 / the run up to it", format!("{cost:.2}"));
    if let Some(binary) = infer {
        for (what, value) in infer::measure(&binary, bench.scratch.path())? {
            bench.note(what, value);
        }
    }
    if let Some(python) = python {
        // -I finds the installed package, and not its sources beside the script.
        let mut script = Command::new(python);
        let run = script.args(["-I", "crates/python/bench.py"]).arg(&bench.pebblesim).output()?;
        if !run.status.success() {
            return Err(String::from_utf8_lossy(&run.stderr).into());
        }
        for (what, value) in
            String::from_utf8(run.stdout)?.lines().filter_map(|it| it.split_once('\t'))
        {
            bench.note(what, value.into());
        }
    }
    peer.map_or(Ok(()), |python| bench.peer(&python, impl1))
}
