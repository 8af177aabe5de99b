//! `infer`.

use std::path::Path;

use pebblesim_infer::{Network, operators};
use pebblesim_results::{csv_document, json_document, terminal_text};
use pebblesim_trace::OutputFile;
use pebblesim_workload::is_archive_name;

use crate::calls::infer::infer_on;
use crate::cli::capture::Forms;
use crate::cli::console::Console;
use crate::cli::exit::Verdict;
use crate::cli::flags::Given;
use crate::cli::output::{Output, create, write_arrays};
use crate::{Array, Error, OutputAccuracy};

pub fn infer(mut given: Given, console: &Console) -> Result<Verdict, Error> {
    if given.list_operators {
        return list_operators(&given, console);
    }
    let network = Network::load(&given.model.clone().unwrap_or_default())?;
    given.options.infer.calibrate = given.save_calibration.is_some();
    let watch = console.watch_signals()?;
    let output = Output::open(&given)?;
    let arrays = given.outputs.iter().map(|path| ArrayFile::create(path, &network.output_names()));
    let arrays = arrays.collect::<Result<Vec<_>, _>>()?;
    let page = create(&given.html)?;
    let scales = create(&given.save_calibration)?;
    let results =
        output.while_checking(console, &watch, || infer_on(&network, &given.options, &watch))?;

    output.show_failures(console, results.results());
    // A file that cannot be written costs none of the others.
    let mut written = Vec::new();
    if results.results().passed() {
        written.extend(arrays.into_iter().map(|file| file.finish(&results.outputs)));
        written.extend(page.map(|file| Ok(file.finish_with(results.to_html())?)));
    }
    let kept_the_answers = results.accuracy().iter().all(OutputAccuracy::passed);
    let scales = scales.zip(results.calibration.as_ref()).filter(|_| kept_the_answers);
    written.extend(scales.map(|(file, scales)| Ok(file.finish_with(scales.to_json())?)));
    if given.json {
        for report in results.accuracy().iter().flat_map(|output| &output.report) {
            console.print_aside(&format!("{}\n", terminal_text(report)));
        }
    }
    let forms = Forms::new(results.to_json(), results.to_csv(), results.to_text());
    written.push(output.finish(console, Forms { failure: results.failure_report(), ..forms }));
    let verdict = match Verdict::of_layers(results.results()) {
        Verdict::Pass => Verdict::of(results.passed()),
        failed => failed,
    };
    verdict.after(written.into_iter().collect())
}

fn list_operators(given: &Given, console: &Console) -> Result<Verdict, Error> {
    let all = operators();
    let rows = all.iter().map(|it| [it.name.into(), it.types.join(" "), it.attributes.join(" ")]);
    let text = rows.clone().map(|[name, types, attributes]: [String; 3]| {
        format!("{name}\n    types: {types}\n    attributes: {attributes}\n")
    });
    let csv = csv_document(rows.map(|row| {
        ["name", "types", "attributes"].map(String::from).into_iter().zip(row).collect()
    }));
    Output::open(given)?.finish(console, Forms::new(json_document(&all), csv, text.collect()))?;
    Ok(Verdict::Pass)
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
