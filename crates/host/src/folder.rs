//! What the exports of layers and of a network share: the driver, and a manifest that comes last.

use std::path::Path;
use std::{fs, io};

use pebblesim_mapper::StoredTensor;
use pebblesim_spec::{WORD_BYTES, text_of};
use pebblesim_trace::{OutputError, OutputFiles};
use serde::Serialize;
use serde_json::Value;

use crate::c_header::c_header;

pub const MANIFEST: &str = "manifest.json";
pub(crate) const DRIVER_FILES: [&str; 3] = ["pebblesim_registers.h", "pebblesim.h", "pebblesim.c"];

/// Bytes to the next image, group, channel of a group, and row.
pub(crate) fn byte_steps(tensor: &StoredTensor) -> [u64; 4] {
    let StoredTensor { image_step, group_step, channel_step, row_step, .. } = *tensor;
    [image_step, group_step, channel_step, row_step].map(|words| words * WORD_BYTES)
}

/// An export that is being written. An earlier one stays whole until all its files are ready.
pub(crate) struct Folder<'a> {
    path: &'a Path,
    /// The manifest that was there. It is null if there was none that could be read.
    pub earlier: Value,
    files: OutputFiles,
}

impl<'a> Folder<'a> {
    /// Starts with the driver.
    pub fn begin(path: &'a Path) -> Result<Self, OutputError> {
        let manifest = path.join(MANIFEST);
        let earlier = fs::read(&manifest).ok().and_then(|bytes| {
            let warn = |cause: &serde_json::Error| {
                let path = manifest.display();
                tracing::warn!(
                    "{path} cannot be read, so any files that it lists are stale: {cause}"
                );
            };
            serde_json::from_str(&text_of(&bytes)).inspect_err(warn).ok()
        });
        let mut folder =
            Self { path, earlier: earlier.unwrap_or_default(), files: Default::default() };
        let sources = [
            &c_header(),
            include_str!("../driver/pebblesim.h"),
            include_str!("../driver/pebblesim.c"),
        ];
        for (name, text) in DRIVER_FILES.into_iter().zip(sources) {
            folder.add(name, text)?;
        }
        Ok(folder)
    }

    pub fn add(&mut self, name: &str, contents: impl AsRef<[u8]>) -> Result<(), OutputError> {
        self.files.add(&self.path.join(name), contents)
    }

    fn earlier_list(&self, key: &str) -> impl Iterator<Item = &Value> {
        self.earlier[key].as_array().into_iter().flatten()
    }

    pub fn earlier_layers(&self) -> impl Iterator<Item = &Value> {
        self.earlier_list("layers")
    }

    /// The inputs and outputs of an earlier network, each of which has a file.
    pub fn earlier_ports(&self) -> impl Iterator<Item = &Value> {
        self.earlier_list("inputs").chain(self.earlier_list("outputs"))
    }

    /// `entries` are those of the earlier manifest that the new one lacks.
    pub fn warn_of_stale<'b>(&self, entries: impl IntoIterator<Item = &'b Value>) {
        let names =
            entries.into_iter().filter_map(|it| it["folder"].as_str().or(it["file"].as_str()));
        let stale: Vec<_> = names.filter(|name| self.path.join(name).exists()).collect();
        if !stale.is_empty() {
            tracing::warn!(
                "these files in {} are stale, since they are for other hardware or another network, \
                 and the manifest no longer lists them: {stale:?}",
                self.path.display()
            );
        }
    }

    /// While the files get their names there is no manifest, so that none describes a mixture.
    pub fn finish(mut self, manifest: &impl Serialize) -> Result<(), OutputError> {
        let path = self.path.join(MANIFEST);
        let failed = |cause| OutputError { path: path.clone(), cause };
        let text = serde_json::to_string_pretty(manifest).map_err(|cause| failed(cause.into()))?;
        self.add(MANIFEST, text + "\n")?;
        match fs::remove_file(&path) {
            Err(cause) if cause.kind() != io::ErrorKind::NotFound => Err(failed(cause)),
            _ => self.files.finish(),
        }
    }
}
