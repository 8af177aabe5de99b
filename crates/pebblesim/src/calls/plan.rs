use pebblesim_analysis::MeasuredLayer;
use pebblesim_results::LayerRecord;

use super::each_layer;
use crate::setup::{Setup, settings};
use crate::{Error, Options, Results, Watch};

/// Each layer's tiling, predicted traffic and lower bound. It takes layers too large to simulate.
pub fn plan(options: &Options, watch: &Watch) -> Result<Results, Error> {
    let setup = Setup::load(options)?;
    let architecture = options.one_architecture()?;
    let layers = each_layer(&setup.workload.layers, options, watch, |layer| {
        let mapping = setup.job(layer, &architecture).map();
        let mapping = mapping.map_err(|error| Error::from(error).about(&layer.name))?;
        let predicted = mapping.plan.predicted;
        let mut measured = MeasuredLayer::new(layer.clone(), mapping.plan, predicted);
        measured.dram_bytes = mapping.dram_bytes;
        Ok(LayerRecord { measured, outcome: None })
    })?;
    let record = setup.record(&architecture, settings(&setup.job_options));
    Ok(record.results(&layers, |_| String::new()))
}
