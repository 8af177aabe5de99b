//! Runs the same jobs on our DRAM model and on DRAMsim3, and compares their cycles and energy.

mod peer;

use std::error::Error;
use std::process::ExitCode;
use std::sync::Arc;
use std::thread;

use pebblesim_dram::{Device, DramModel};
use pebblesim_job::{Dumps, Job, Watch, run_longest_first, simulate};
use pebblesim_results::{grouped, table};
use pebblesim_spec::{Architecture, Counter, Layer};
use pebblesim_workload::{LoadOptions, Workload};

use crate::peer::Peer;

const MEAN_LIMIT: f64 = 0.02;
const WORST_LIMIT: f64 = 0.05;
const ENERGY_LIMIT: f64 = 0.05;
/// DRAMsim3 is slow, so a layer keeps only the input channels that make about this many MACs.
const MOST_MACS: u64 = 50_000_000;

type Fallible<T> = Result<T, Box<dyn Error + Send + Sync>>;

/// The presets, and the policies and shapes that only users' configs have.
fn devices() -> Fallible<Vec<Device>> {
    let mut devices: Vec<_> = Device::PRESETS.into_iter().filter_map(Device::preset).collect();
    for (base, name, from, to) in [
        (0, "closed-rows", "OPEN_PAGE", "CLOSE_PAGE"),
        (1, "two-channels", "channels = 1", "channels = 2"),
        (2, "groups-low", "rochrababgco", "rochrabacobg"),
        (0, "one-x16-chip", "bus_width = 64", "bus_width = 16"),
        (1, "two-x16-chips", "bus_width = 64", "bus_width = 32"),
        (2, "ddr4-closed", "OPEN_PAGE", "CLOSE_PAGE"),
        (3, "lpddr4-x16", "bus_width = 32", "bus_width = 16"),
    ] {
        devices.push(Device::from_ini(&devices[base].ini().replace(from, to), name)?);
    }
    Ok(devices)
}

/// Twelve layers, evenly spaced through four networks.
fn layers() -> Fallible<Vec<Layer>> {
    let mut layers = Vec::new();
    for network in ["vgg16", "alexnet", "resnet50", "mobilenet"] {
        let options = LoadOptions { batch: Some(1), ..LoadOptions::default() };
        let all = Workload::load(network, &options)?.layers;
        for layer in (0..3).map(|third| &all[1 + third * (all.len() - 1) / 3]) {
            let kept = layer.group_in_channels().div_ceil(layer.macs().div_ceil(MOST_MACS));
            let name = format!("{network} {}", layer.name);
            layers.push(Layer { name, in_channels: kept * layer.groups, ..layer.clone() });
        }
    }
    Ok(layers)
}

struct Comparison {
    job: Job,
    device: Device,
    /// The tile is the one chosen for the ideal DRAM, which has short rows.
    is_narrow: bool,
}

/// One job's row of the table, and the sizes of its relative errors.
struct Compared {
    row: Vec<String>,
    cycles: f64,
    energy: f64,
}

impl Comparison {
    fn run(&self) -> Fallible<Compared> {
        let mut job = self.job.clone();
        job.tiling = if self.is_narrow { Some(job.map()?.plan.tiling()) } else { None };
        let mut run = |dram: Arc<dyn DramModel>| -> Fallible<_> {
            job.dram_model = Some(dram);
            let prepared = job.clone().prepare()?;
            let outcome = simulate(&prepared, &Dumps::default(), &Watch::default())?;
            if let Some(failure) = outcome.failure {
                let report =
                    failure.report(&job.layer.name, &job.architecture.name, "make dram-check");
                return Err(report.into());
            }
            Ok((outcome, prepared.plan().tiling()))
        };
        let (our_run, tiling) = run(Arc::new(self.device.clone()))?;
        let activity = our_run.dram_traffic.activity;
        let folder = tempfile::tempdir()?;
        let clocks = activity.clocks / self.device.all_ranks();
        let peer = Arc::new(Peer::new(&self.device, folder.path(), clocks)?);
        let (their_run, _) = run(peer.clone())?;

        let [ours, theirs] = [our_run, their_run].map(|run| run.counters[Counter::Cycles]);
        let cycles = ours as f64 / theirs as f64 - 1.0;
        let our_energy = self.device.power()?.picojoules(&activity);
        let energy = our_energy / peer.picojoules()? - 1.0;
        let tile = format!("{} {tiling}", if self.is_narrow { "narrow" } else { "wide" });
        let names = [job.layer.name, job.architecture.name, self.device.name().into(), tile];
        let figures = [
            grouped(ours),
            grouped(theirs),
            format!("{:+.3}%", 100.0 * cycles),
            format!("{:.1}", our_energy * 1e-6),
            format!("{:+.3}%", 100.0 * energy),
        ];
        Ok(Compared {
            row: [&names[..], &figures].concat(),
            cycles: cycles.abs(),
            energy: energy.abs(),
        })
    }
}

/// Prints the mean and the worst of some errors, and returns whether they are within their limits.
fn judge(what: &str, errors: &[f64], mean_limit: f64, worst_limit: f64) -> bool {
    let mean = errors.iter().sum::<f64>() / errors.len() as f64;
    let worst = errors.iter().copied().fold(0.0, f64::max);
    println!(
        "{what} of {} jobs: {:.3}% on average and {:.3}% at worst; the limits are {}% and {}%",
        errors.len(),
        100.0 * mean,
        100.0 * worst,
        100.0 * mean_limit,
        100.0 * worst_limit,
    );
    mean <= mean_limit && worst <= worst_limit
}

fn main() -> Fallible<ExitCode> {
    let (devices, layers) = (devices()?, layers()?);
    let presets: Vec<_> =
        Architecture::PRESETS.into_iter().filter_map(Architecture::preset).collect();
    // The three counts share no factor, so that each list meets many entries of the others.
    let comparison = |number: usize| Comparison {
        job: Job::new(
            layers[number % layers.len()].clone(),
            presets[number % presets.len()].clone(),
        ),
        device: devices[number % devices.len()].clone(),
        is_narrow: (number + number / layers.len()).is_multiple_of(2),
    };
    let comparisons: Vec<_> = (0..layers.len() * presets.len()).map(comparison).collect();
    let threads = thread::available_parallelism()?.get();
    let results = run_longest_first(&comparisons, threads, |_| 0, Comparison::run);
    let results: Vec<_> = results.into_iter().collect::<Fallible<_>>()?;

    let header =
        ["layer", "array", "DRAM", "tile", "our cycles", "DRAMsim3's", "error", "our uJ", "error"];
    println!("{}", table(&header, 4, results.iter().map(|result| result.row.clone())));
    let (cycles, energy): (Vec<_>, Vec<_>) =
        results.iter().map(|it| (it.cycles, it.energy)).unzip();
    let cycles_agree = judge("cycles", &cycles, MEAN_LIMIT, WORST_LIMIT);
    let energy_agrees = judge("energy", &energy, ENERGY_LIMIT, ENERGY_LIMIT);
    let passes = cycles_agree && energy_agrees;
    println!("{}", if passes { "PASS" } else { "FAIL" });
    Ok(if passes { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
