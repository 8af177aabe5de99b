//! The tensors that a model stores, in itself or in files beside it.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Component, Path};

use pebblesim_workload::proto;

use crate::Fallible;
use crate::tensor::{Element, Tensor, count, shape_of};

/// `model` is the path of the model's file.
pub fn read(stored: &proto::Tensor, model: &Path) -> Fallible<Tensor> {
    let (element, shape) = (Element::of_onnx(stored.data_type.into())?, shape_of(&stored.dims)?);
    let entry = |key| stored.external(key);
    if let Some(file) = entry("location") {
        let length = (count(&shape)? * element.bytes()) as u64;
        let bytes =
            external_bytes(model, file.as_ref(), [entry("offset"), entry("length")], length);
        let tensor = bytes.and_then(|bytes| Tensor::of_bytes(element, &shape, &bytes));
        return tensor.map_err(|cause| format!("cannot take its weights from {file:?}: {cause}"));
    }
    let tensor = match element {
        Element::Text => Tensor::of_texts(&shape, stored.texts.iter().map(Vec::as_slice)),
        _ if !stored.raw.is_empty() => Tensor::of_bytes(element, &shape, &stored.raw),
        Element::Float16 => {
            let bytes = stored.int32s.iter().flat_map(|&bits| (bits as u16).to_le_bytes());
            Tensor::of_bytes(element, &shape, &bytes.collect::<Vec<_>>())
        }
        Element::Float32 => Tensor::of_singles(element, &shape, stored.floats.clone()),
        Element::Float64 => Tensor::of_reals(element, &shape, stored.doubles.clone()),
        Element::Int64 => of_list(element, &shape, &stored.int64s),
        Element::Uint32 | Element::Uint64 => of_list(element, &shape, &stored.uint64s),
        _ => of_list(element, &shape, &stored.int32s),
    };
    tensor.map_err(|_| format!("its weights are missing, or do not fill the shape {shape:?}"))
}

fn of_list<T: Copy + Into<i128>>(
    element: Element,
    shape: &[usize],
    list: &[T],
) -> Fallible<Tensor> {
    Tensor::of_integers(element, shape, list.iter().map(|&integer| integer.into()))
}

/// A model must not make us read a file outside its folder, whether by a path or by a link. If the
/// model is itself a link, as in Hugging Face's cache, the folder of its real file is its own too.
fn external_bytes(
    model: &Path,
    file: &Path,
    offset_and_length: [Option<&str>; 2],
    wanted: u64,
) -> Fallible<Vec<u8>> {
    if !file.components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir)) {
        return Err("the path must stay inside the model directory".into());
    }
    let failed = |cause: io::Error| cause.to_string();
    let folder_of = |file: &Path| file.with_file_name(".").canonicalize().map_err(failed);
    let own_folders = [folder_of(model)?, folder_of(&model.canonicalize().map_err(failed)?)?];
    let path = own_folders[0].join(file).canonicalize().map_err(failed)?;
    if !own_folders.iter().any(|folder| path.starts_with(folder)) {
        return Err("it is a link to a file outside the model directory".into());
    } else if !path.is_file() {
        return Err("it is no plain file".into());
    }
    let [offset, length] = offset_and_length.map(|text| {
        text.map(|text| text.parse::<u64>().map_err(|_| format!("{text:?} is no number of bytes")))
    });
    let mut file = File::open(path).map_err(failed)?;
    file.seek(SeekFrom::Start(offset.transpose()?.unwrap_or(0))).map_err(failed)?;
    let mut bytes = Vec::new();
    file.take(length.transpose()?.unwrap_or(wanted)).read_to_end(&mut bytes).map_err(failed)?;
    Ok(bytes)
}
