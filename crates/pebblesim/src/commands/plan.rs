//! `plan`.

use clap::Args;
use pebblesim_analysis::LayerRun;
use pebblesim_cosim::run_longest_first;
use pebblesim_results::Results;
use pebblesim_spec::Layer;

use super::ARCH_HELP;
use crate::console::Console;
use crate::error::{Error, Verdict};
use crate::options::{
    EnergyOption, HardwareOptions, JobsOption, OutputOptions, WorkloadOptions, one_architecture,
};

#[derive(Debug, Args)]
pub struct Arguments {
    #[command(flatten)]
    workload: WorkloadOptions,
    #[arg(long, value_name = "NAME|FILE", default_value = "impl1", help = ARCH_HELP, help_heading = "Hardware")]
    arch: String,
    #[command(flatten)]
    hardware: HardwareOptions,
    #[command(flatten)]
    energy: EnergyOption,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    jobs: JobsOption,
}

pub fn run(arguments: Arguments, console: &Console) -> Result<Verdict, Error> {
    let workload = arguments.workload.load()?;
    let (architecture, table) = (one_architecture(&arguments.arch)?, arguments.energy.load()?);
    let options = arguments.hardware.run();
    let plan = |layer: &Layer| {
        let plan = options.with_layer(layer).job(&architecture, &table).plan();
        let plan = plan.map_err(|error| Error::from(error).about(&layer.name))?;
        Ok(LayerRun { layer: layer.clone(), counters: plan.predicted, plan })
    };
    let runs = run_longest_first(&workload.layers, arguments.jobs.threads(), Layer::macs, plan);
    let runs = runs.into_iter().collect::<Result<Vec<_>, Error>>()?;
    let results = Results::new(
        &workload.name,
        &architecture,
        arguments.hardware.settings(),
        &table,
        &runs,
        &[],
        |_| String::new(),
    );
    arguments.output.open()?.finish(
        console,
        &results,
        || results.to_csv(),
        || results.to_text(),
    )?;
    Ok(Verdict::Pass)
}
