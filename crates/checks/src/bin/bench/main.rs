//! Measures speed and memory in one run, so that the ratios hold on any machine.

mod checker;
mod checks;
mod edits;
mod failure;
mod infer;
mod measure;
mod release;
mod sweep;

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use clap::{Parser, ValueEnum};
use nix::sys::resource::UsageWho::RUSAGE_SELF;
use pebblesim_cosim::Stepper;
use pebblesim_job::{Job, PreparedJob, RunError, Watch};
use pebblesim_model::{MacKernel, bare_mac_loop};
use pebblesim_results::grouped;
use pebblesim_spec::{Architecture, Axis, Counter, Counters, Layer};
use pebblesim_verilated::{Builder, Flavour, Sources, View};
use pebblesim_workload::{LoadOptions, Workload};

use crate::measure::{Usage, WRAPPER, command_usage, in_turns, least, usage_of, wrap};

/// Each short measurement is the best of this many, taken in turn, since other work only adds time.
const ROUNDS: usize = 5;

#[derive(Parser)]
struct Arguments {
    /// The binary to measure
    pebblesim: PathBuf,
    /// The binary of the last release
    #[arg(long)]
    release: PathBuf,
    /// Holds a checker and its library in each of `today` and `release`
    #[arg(long)]
    checkers: PathBuf,
    /// A binary with the feature infer
    #[arg(long)]
    infer: PathBuf,
    /// A Python that has the package
    #[arg(long)]
    python: PathBuf,
    /// A Python that has SCALE-Sim
    #[arg(long)]
    peer: Option<PathBuf>,
    /// By default, all
    parts: Vec<Part>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Part {
    Edits,
    Release,
    Sweeps,
    Checks,
    Checker,
    Stepping,
    Commands,
    Infer,
    Python,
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
    builder: Builder,
    scratch: tempfile::TempDir,
}

/// Prints a figure at once, so that a later error cannot lose it.
fn note(what: impl Into<String>, value: String) {
    println!("{:66}  {value}", what.into());
}

fn note_ratio(what: impl Into<String>, top: f64, bottom: f64) {
    note(what, format!("{:.2}", top / bottom));
}

fn note_memory(what: &str, usages: [Usage; 2]) {
    note(what, format!("{:.1}, {:.1} MiB", usages[0].peak_mib, usages[1].peak_mib));
}

fn note_speed(architecture: &str, what: &str, speed: Speed) {
    let cycles_per_second = grouped((speed.cycles as f64 / speed.seconds) as u64);
    let million_macs = speed.macs_per_second() / 1e6;
    note(
        format!("{architecture}: {what}, in one core's CPU time"),
        format!("{cycles_per_second} cycles/s, {million_macs:.2} million MAC/s"),
    );
}

fn preset(name: &str) -> Fallible<Architecture> {
    Ok(Architecture::preset(name).ok_or("no such preset")?)
}

impl Bench {
    fn measure(&self, part: Part, arguments: &Arguments) -> Fallible {
        let Arguments { pebblesim, release, checkers, infer, python, peer, .. } = arguments;
        match part {
            Part::Edits => edits::measure(pebblesim, release),
            Part::Release => {
                release::measure(pebblesim, release)?;
                release::measure_wide_sums(pebblesim)
            }
            Part::Sweeps => sweep::measure(pebblesim),
            Part::Checks => {
                checks::measure(pebblesim)?;
                let cost = failure::cost(&self.builder, self.scratch.path())?;
                let what = "a fault at cycle 5,000,001 of conv5_1 / the run up to it";
                note(what, format!("{cost:.2}"));
                Ok(())
            }
            Part::Checker => {
                checker::measure(pebblesim, checkers, Layer { in_channels: 8, ..common_layer() })
            }
            Part::Stepping => {
                let (impl1, impl5) = (self.array("impl1")?, self.array("impl5")?);
                let [small, large] = [impl1, impl5].map(|[_, lockstep]| lockstep.macs_per_second());
                note_ratio("lockstep, impl5 / impl1, in MAC/s", large, small);
                peer.as_ref().map_or(Ok(()), |python| self.peer(python, impl1))
            }
            Part::Commands => {
                self.whole_runs()?;
                self.real_dram()
            }
            Part::Infer => infer::measure(infer, self.scratch.path()),
            Part::Python => {
                // -I finds the installed package, and not its sources beside the script.
                let mut script = Command::new(python);
                let status =
                    script.args(["-I", "crates/python/bench.py"]).arg(pebblesim).status()?;
                status.success().then_some(()).ok_or("the Python package's benchmark failed".into())
            }
        }
    }

    /// The model and lockstep on `name`.
    fn array(&self, name: &str) -> Fallible<[Speed; 2]> {
        let architecture = preset(name)?;
        let cancel = Watch::default().cancel;
        let library = self.builder.load(&architecture, Flavour::Fast, View::Probes, &cancel)?;

        // The model needs more work than the RTL to give a time that can be measured.
        let few = prepare(&[Layer { batch: 2, ..common_layer() }], &architecture)?;
        let many = prepare(&[Layer { batch: 64, ..common_layer() }], &architecture)?;
        let cycles = many[0].plan().predicted[Counter::ComputeCycles];
        let lockstep = || stepping(&few, |stepper| stepper.lockstep(library));
        let rtl_cycles = lockstep()?.cycles;
        let bare = || {
            let (_, usage) = usage_of(RUSAGE_SELF, || bare_mac_loop(&architecture, cycles))?;
            Ok(Speed { cycles, macs: cycles * architecture.pes(), seconds: usage.cpu_seconds })
        };
        let model = || stepping(&many, |stepper| stepper.model());
        let rtl = || stepping(&few, |stepper| stepper.rtl(library, rtl_cycles));
        let sides: [&dyn Fn() -> Fallible<Speed>; 4] = [&bare, &model, &rtl, &lockstep];
        let speeds @ [bare, model, rtl, lockstep] = in_turns(ROUNDS, sides, |side| side())?
            .map(|rounds| Speed { seconds: least(&rounds, |it| it.seconds), ..rounds[0] });
        for (what, speed) in ["bare MAC loop", "model", "RTL alone", "lockstep"].iter().zip(speeds)
        {
            note_speed(name, what, speed);
        }
        let what = format!("{name}: model / bare loop, in MAC/s");
        note_ratio(what, model.macs_per_second(), bare.macs_per_second());
        note_ratio(format!("{name}: lockstep / RTL alone, in time"), lockstep.seconds, rtl.seconds);
        let start = self.command("cosim", &[Layer::gemm("one", 1, 1, 1)], &["--arch", name])?;
        note(
            format!("{name}: cosim of one MAC, from the cache"),
            format!("{:.2} s, {:.0} MiB", start.wall_seconds, start.peak_mib),
        );
        Ok([model, lockstep])
    }

    fn command(&self, subcommand: &str, layers: &[Layer], options: &[&str]) -> Fallible<Usage> {
        let path = self.scratch.path().join("layers.csv");
        fs::write(&path, Workload { layers: layers.into(), ..Workload::default() }.to_csv())?;
        command_usage(
            Command::new(&self.pebblesim).args([subcommand, "--quiet"]).arg(path).args(options),
        )
    }

    fn whole_runs(&self) -> Fallible {
        let vgg = vgg16()?.layers;
        let impl1 = preset("impl1")?;
        let alone = stepping(&prepare(&vgg, &impl1)?, |stepper| stepper.model())?;
        let one = self.command("sim", &vgg, &["-j1"])?;
        let two = self.command("sim", &vgg, &["-j2"])?;
        note_speed("impl1", "model, VGG-16", alone);
        note_ratio("sim vgg16 / its stepping alone", one.cpu_seconds, alone.seconds);
        note("sim vgg16, two jobs", format!("{:.1} s, {:.0} MiB", two.wall_seconds, two.peak_mib));
        note_ratio("sim vgg16, speed-up of two jobs", one.wall_seconds, two.wall_seconds);

        let pair = ["a", "b"].map(|name| Layer { name: name.into(), batch: 6, ..common_layer() });
        let one = self.command("cosim", &pair, &["-j1"])?;
        let two = self.command("cosim", &pair, &["-j2"])?;
        note_ratio("cosim, speed-up of two jobs", one.wall_seconds, two.wall_seconds);

        let layer = |in_channels| [Layer { batch: 8, in_channels, ..common_layer() }];
        let few = self.command("sim", &layer(256), &[])?;
        let many = self.command("sim", &layer(2560), &[])?;
        note_ratio("sim, ten times the channels, in time", many.cpu_seconds, few.cpu_seconds);
        // A slower DRAM adds cycles, and no data.
        let at = |gbps| self.command("cosim", &[common_layer()], &["--dram-gbps", gbps]);
        note_memory("cosim's peak memory, at 6.4 and at 0.1 GB/s", [at("6.4")?, at("0.1")?]);
        Ok(())
    }

    fn real_dram(&self) -> Fallible {
        let vgg = vgg16()?.layers;
        for name in ["impl1", "impl5"] {
            let sim = |dram| self.command("sim", &vgg, &["--arch", name, "--dram", dram]);
            let usages = in_turns(3, ["ideal", "ddr3-800"], sim)?;
            let [ideal, real] = usages.map(|rounds| least(&rounds, |it| it.cpu_seconds));
            note_ratio(format!("{name}: sim vgg16 with ddr3-800 / the ideal DRAM"), real, ideal);
        }
        // A smaller tile adds cycles and bursts, and no data.
        let peak = |tile| {
            self.command("sim", &[common_layer()], &["--dram", "ddr3-800", "--tiling", tile])
        };
        let runs = [peak("1,64,14,28")?, peak("1,1,1,2")?];
        note_memory("sim's peak memory with ddr3-800, in a short and a long run", runs);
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
        note_speed("16 x 16", "SCALE-Sim", peer);
        for (what, speed) in [("model", model), ("lockstep", lockstep)] {
            note(
                format!("impl1: {what} / SCALE-Sim, in MAC/s"),
                grouped((speed.macs_per_second() / peer.macs_per_second()) as u64),
            );
        }
        Ok(())
    }
}

fn vgg16() -> Fallible<Workload> {
    Ok(Workload::load("vgg16", &LoadOptions::default())?)
}

fn main() -> Fallible {
    if let [wrapper, command @ ..] = &env::args().skip(1).collect::<Vec<_>>()[..]
        && wrapper == WRAPPER
    {
        return wrap(command);
    }
    let arguments = Arguments::parse();
    let builder = Builder::new(Sources::embedded())?;
    println!(
        "{} model, {}; all parts together take about half an hour\n",
        MacKernel::fastest().name(),
        builder.verilator_version()
    );
    let bench =
        Bench { pebblesim: arguments.pebblesim.clone(), builder, scratch: tempfile::tempdir()? };
    let parts = if arguments.parts.is_empty() { Part::value_variants() } else { &arguments.parts };
    parts.iter().try_for_each(|&part| bench.measure(part, &arguments))
}
