//! The part of `infer` that needs the cargo feature.

use std::panic;
use std::path::Path;

use pebblesim::{Array, Error};
use pebblesim_infer::{Network, is_panic_caught};
use pebblesim_trace::OutputFile;
use pebblesim_workload::is_archive_name;

use super::Flags;
use crate::console::Console;
use crate::exit::Verdict;
use crate::flags::*;

pub fn run(flags: Flags, console: &Console) -> Result<Verdict, Error> {
    hide_caught_panics();
    let Flags { arch, hardware, energy, rtl, jobs, .. } = &flags;
    let mut options = options(&[arch, hardware, energy, rtl, jobs]);
    options.batch = flags.batch.map(u64::from);
    options.seed = flags.seed;
    options.infer.inputs = flags.input;
    options.infer.labels = flags.labels;
    options.infer.calibration = flags.calibration;
    options.infer.headroom = flags.headroom;
    options.infer.cosim = flags.cosim;
    let network = Network::load(&flags.model.unwrap_or_default())?;

    let watch = console.watch_signals()?;
    let output = flags.results.open()?;
    let arrays = flags.output.iter().map(|path| ArrayFile::create(path, &network.output_names()));
    let arrays = arrays.collect::<Result<Vec<_>, _>>()?;
    let page = flags.html.as_deref().map(OutputFile::create).transpose()?;
    let scales = flags.save_calibration.as_deref().map(OutputFile::create).transpose()?;
    let results = output
        .while_checking(console, &watch, || pebblesim::infer_on(&network, &options, &watch))?;

    output.show_failures(console, results.results());
    // A file that cannot be written costs none of the others.
    let mut written = Vec::new();
    if results.results().passed() {
        written.extend(arrays.into_iter().map(|file| file.finish(&results.outputs)));
        written.extend(page.map(|file| Ok(file.finish_with(results.to_html())?)));
    }
    written.extend(scales.map(|file| Ok(file.finish_with(results.calibration.to_json())?)));
    written.push(output.finish(console, results.to_json(), results.to_csv(), results.to_text()));
    Verdict::of_layers(results.results()).after(written.into_iter().collect())
}

/// The ONNX runtime panics on some malformed models, and the library makes errors of those panics.
fn hide_caught_panics() {
    let show = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        if !is_panic_caught() {
            show(panic);
        }
    }));
}

/// Opened ahead of the run, so that a bad path does not cost its results.
struct ArrayFile {
    file: OutputFile,
    /// The model's output that it holds, or `None` for all.
    output: Option<usize>,
}

impl ArrayFile {
    fn create(argument: &Path, names: &[&str]) -> Result<Self, Error> {
        let advice = format!("write NAME=FILE.npy for any of {names:?}, or FILE.npz for all");
        let position = |wanted| names.iter().position(|name| *name == wanted);
        let (output, path) = match argument.to_str().and_then(|text| text.split_once('=')) {
            Some((name, path)) if position(name).is_some() => (position(name), Path::new(path)),
            // With a slash before it, the sign is part of a path.
            Some((name, _)) if !name.contains('/') => {
                return Err(Error::Input(format!("the model has no output {name:?}; {advice}")));
            }
            _ if names.len() > 1 && !is_archive_name(argument) => {
                return Err(Error::Input(format!("the model has several outputs; {advice}")));
            }
            _ => (None, argument),
        };
        Ok(Self { file: OutputFile::create(path)?, output })
    }

    fn finish(self, outputs: &[(String, Array)]) -> Result<(), Error> {
        write_arrays(self.file, self.output.map_or(outputs, |index| &outputs[index..=index]))
    }
}
