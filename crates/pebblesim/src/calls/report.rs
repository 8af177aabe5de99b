use pebblesim_dram::{DramConfig, DramModel};
use pebblesim_results::ReportContents;

use super::sweep::simulate_groups;
use crate::setup::{Setup, settings};
use crate::{Architecture, Error, Options, Watch};

/// Simulates the workload on each architecture, and gives one HTML page of tables and plots.
pub fn report(options: &Options, watch: &Watch) -> Result<String, Error> {
    let setup = Setup::load(options)?;
    let architectures = options.architectures()?;
    let groups = architectures.iter().map(|architecture| setup.prepare(architecture, watch));
    let measured = simulate_groups(&groups.collect::<Result<Vec<_>, _>>()?, options, watch)?;

    let settings = settings(&setup.job_options);
    let vgg16 = Options::default().load_workload()?;
    let is_preset = |it: &Architecture| Architecture::preset(&it.name).as_ref() == Some(it);
    let contents = ReportContents {
        compare_with_paper: setup.workload.layers == vgg16.layers
            && settings.dram_gbps == DramConfig::default().gbps
            && setup.job_options.clock == Default::default()
            && architectures.iter().all(is_preset),
        workload: setup.workload.name,
        coverage: setup.workload.coverage,
        real_dram: setup.job_options.dram.map(|device| device.name().into()),
        dram_gbps: settings.dram_gbps,
        dram_latency: settings.dram_latency,
        energy_table: setup.energy_table,
        architectures: architectures.into_iter().zip(measured).collect(),
    };
    Ok(contents.to_html())
}
