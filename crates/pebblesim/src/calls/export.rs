use std::path::{Path, PathBuf};

use pebblesim_host::Export;

use crate::setup::Setup;
use crate::tensors::load_tensors;
use crate::{Architecture, Error, Options, Watch};

/// What [`export`] wrote.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Exported {
    /// The file that lists all the others.
    pub manifest: PathBuf,
    /// The hardware that the programs are for.
    pub architecture: Architecture,
    /// How many layers there are.
    pub layers: usize,
}

/// Writes programs, memory images, expected outputs and a C driver for the AXI shell into
/// `folder`. Without `force` it replaces no file.
pub fn export(
    options: &Options,
    folder: &Path,
    force: bool,
    watch: &Watch,
) -> Result<Exported, Error> {
    let setup = Setup::load(options)?;
    if options.input.is_some() || options.weights.is_some() {
        setup.check_one_layer("tensors")?;
    }
    let architecture = options.one_architecture()?;
    let mut jobs = setup.prepare(&architecture, watch)?;
    load_tensors(options, &mut jobs[0])?;

    let export = Export::new(folder, &setup.workload.name, &jobs);
    if !force && let Some(path) = export.paths().find(|path| path.exists()) {
        return Err(Error::Input(format!("{} exists; --force replaces it", path.display())));
    }
    export.write()?;
    Ok(Exported { manifest: folder.join("manifest.json"), architecture, layers: jobs.len() })
}
