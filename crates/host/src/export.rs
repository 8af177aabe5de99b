//! The folder that `pebblesim export` writes.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::{fs, io};

use pebblesim_job::PreparedJob;
use pebblesim_mapper::{Shape, StoredTensor};
use pebblesim_spec::{Architecture, Layer, WORD_BYTES};
use pebblesim_trace::{OutputError, OutputFile, plain_file_name};
use serde::Serialize;

use crate::LayerImage;
use crate::c_header::c_header;
use crate::registers::VERSION;

const FORMAT: u32 = 1;
const MANIFEST: &str = "manifest.json";
const LAYER_FILES: [&str; 3] = ["program.bin", "memory.bin", "expected.bin"];
const C_FILES: [&str; 3] = ["pebblesim_registers.h", "pebblesim.h", "pebblesim.c"];

#[derive(Serialize)]
struct Manifest<'a> {
    format: u32,
    hardware_version: u32,
    workload: &'a str,
    architecture: Option<&'a Architecture>,
    layers: Vec<LayerEntry<'a>>,
}

#[derive(Serialize)]
struct LayerEntry<'a> {
    #[serde(flatten)]
    layer: &'a Layer,
    as_product: bool,
    folded_rows: u64,
    folder: &'a str,
    frac_bits: u8,
    descriptors: usize,
    memory_bytes: usize,
    inputs: Tensor,
    weights: Tensor,
    outputs: Tensor,
    predicted: BTreeMap<&'static str, u64>,
}

#[derive(Serialize)]
struct Tensor {
    offset: u64,
    bytes: u64,
    shape: [u64; 4],
    /// Bytes to the next image, group, channel of a group, and row. The weights have none.
    #[serde(skip_serializing_if = "Option::is_none")]
    steps: Option<[u64; 4]>,
}

impl Tensor {
    fn new(place: Range<u64>, shape: [u64; 4]) -> Self {
        Self { offset: place.start, bytes: place.end - place.start, shape, steps: None }
    }

    fn with_steps(place: Range<u64>, tensor: StoredTensor) -> Self {
        let StoredTensor { shape, image_step, group_step, channel_step, row_step } = tensor;
        let steps =
            [image_step, group_step, channel_step, row_step].map(|words| words * WORD_BYTES);
        Self { steps: Some(steps), ..Self::new(place, shape) }
    }
}

/// The layers of a workload, all for one architecture, and the folder that they go to.
#[derive(Debug)]
pub struct Export<'a> {
    folder: &'a Path,
    workload: &'a str,
    layers: Vec<(String, &'a PreparedJob)>,
}

impl<'a> Export<'a> {
    /// Writes nothing yet.
    pub fn new(folder: &'a Path, workload: &'a str, jobs: &'a [PreparedJob]) -> Self {
        let mut layers: Vec<(String, _)> = Vec::new();
        for job in jobs {
            let mut name = format!("layers/{}", plain_file_name(&job.job().layer.name));
            // Some file systems do not tell letter cases apart.
            while layers.iter().any(|(taken, _)| taken.eq_ignore_ascii_case(&name)) {
                name.push('_');
            }
            layers.push((name, job));
        }
        Self { folder, workload, layers }
    }

    /// Every file that [`Self::write`] creates or replaces.
    pub fn paths(&self) -> impl Iterator<Item = PathBuf> {
        let of_layers = self
            .layers
            .iter()
            .flat_map(|(name, _)| LAYER_FILES.map(|file| format!("{name}/{file}")));
        let names = [MANIFEST].into_iter().chain(C_FILES).map(String::from).chain(of_layers);
        names.map(|name| self.folder.join(name))
    }

    /// The manifest is removed first and written last, so only a whole export has one.
    pub fn write(&self) -> Result<(), OutputError> {
        let path = self.folder.join(MANIFEST);
        if let Err(cause) = fs::remove_file(&path)
            && cause.kind() != io::ErrorKind::NotFound
        {
            return Err(OutputError { path, cause });
        }
        let sources = [
            &c_header(),
            include_str!("../driver/pebblesim.h"),
            include_str!("../driver/pebblesim.c"),
        ];
        for (name, text) in C_FILES.into_iter().zip(sources) {
            OutputFile::write_whole(&self.folder.join(name), text)?;
        }
        let layers = self.layers.iter().map(|(name, job)| self.write_layer(name, job));
        let manifest = Manifest {
            format: FORMAT,
            hardware_version: VERSION,
            workload: self.workload,
            architecture: self.layers.first().map(|(_, job)| &job.job().architecture),
            layers: layers.collect::<Result<_, _>>()?,
        };
        let file = OutputFile::create(&path)?;
        let text = serde_json::to_string_pretty(&manifest).map_err(|cause| file.error(cause))?;
        file.finish_with(text + "\n")
    }

    fn write_layer(
        &self,
        name: &'a str,
        job: &'a PreparedJob,
    ) -> Result<LayerEntry<'a>, OutputError> {
        let image = LayerImage::new(job);
        let mapping = job.mapping();
        let [inputs, outputs] = mapping.tensors();
        // A fold's weights have no one shape, since its last rows may have a shorter kernel.
        let weighted =
            if mapping.shape() == Shape::Product { &mapping.layer } else { &job.job().layer };
        let contents = [&image.program, &image.memory, &image.expected];
        for (file, bytes) in LAYER_FILES.into_iter().zip(contents) {
            OutputFile::write_whole(&self.folder.join(name).join(file), bytes)?;
        }
        let predicted = job.plan().predicted.iter().filter(|(counter, _)| counter.is_predictable());
        Ok(LayerEntry {
            layer: &job.job().layer,
            as_product: mapping.shape() == Shape::Product,
            folded_rows: mapping.shape().folded_rows().unwrap_or(1),
            folder: name,
            frac_bits: job.job().frac_bits,
            descriptors: job.program().descriptors.len(),
            memory_bytes: image.memory.len(),
            inputs: Tensor::with_steps(image.inputs, inputs),
            weights: Tensor::new(image.weights, weighted.weight_shape()),
            outputs: Tensor::with_steps(image.outputs, outputs),
            predicted: predicted.map(|(counter, count)| (counter.name(), count)).collect(),
        })
    }
}
