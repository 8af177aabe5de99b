//! Whether a user's arrays suit a model's inputs.

use std::collections::HashMap;
use std::fmt::Display;

use pebblesim_workload::Array;

use crate::network::{Port, Size};
use crate::tensor::Element;

/// The array for each port, if there is one. `kind` is `input` or `output`, and `flag` gave them.
pub fn by_port(
    ports: &[Port],
    mut arrays: Vec<(String, Array)>,
    kind: &str,
    flag: &str,
) -> Result<Vec<Option<Array>>, String> {
    if let ([port], [(name, _)]) = (ports, &mut arrays[..]) {
        name.clone_from(&port.name);
    }
    let mut assigned = vec![None; ports.len()];
    for (name, array) in arrays {
        let Some(index) = ports.iter().position(|port| port.name == name) else {
            let fault = match name.as_str() {
                "" => format!("an {kind} has no name"),
                name => format!("the model has no {kind} {name:?}"),
            };
            return Err(format!("{fault}; {}", how_to_name(ports, flag)));
        };
        if assigned[index].replace(array).is_some() {
            return Err(format!("{kind} {name:?} is given twice"));
        }
    }
    Ok(assigned)
}

fn how_to_name(ports: &[Port], flag: &str) -> String {
    let names: Vec<&str> = ports.iter().map(|port| port.name.as_str()).collect();
    format!("give each of {names:?} as {flag} NAME=FILE.npy, or by name in an .npz")
}

/// The array for each input, and the type that it becomes.
pub fn assign(
    ports: &[Port],
    arrays: Vec<(String, Array)>,
) -> Result<Vec<(Array, Element)>, String> {
    let arrays = by_port(ports, arrays, "input", "--input")?;
    let mut symbols = HashMap::new();
    let matrix = ports.iter().find(|port| port.sizes.as_ref().is_some_and(|s| s.len() > 1));
    let batch = matrix.and_then(Port::batch);
    let check = |(port, array): (&Port, Option<Array>)| {
        let name = &port.name;
        let array = array.ok_or_else(|| {
            format!("input {name:?} is missing; {}", how_to_name(ports, "--input"))
        })?;
        let located = |cause| format!("input {name:?}: {cause}");
        check_shape(port, array.shape(), batch, &mut symbols).map_err(located)?;
        let element = check_values(port, &array).map_err(located)?;
        Ok((array, element))
    };
    ports.iter().zip(arrays).map(check).collect()
}

fn tuple(sizes: &[impl Display]) -> String {
    format!("({})", sizes.iter().map(ToString::to_string).collect::<Vec<_>>().join(", "))
}

/// `batch` is that of the model's first matrix. An axis like it holds any number of samples.
fn check_shape(
    port: &Port,
    shape: &[u64],
    batch: Option<&Size>,
    symbols: &mut HashMap<String, u64>,
) -> Result<(), String> {
    let Some(sizes) = &port.sizes else { return Ok(()) };
    let suits = |shape: &[u64]| {
        let suits = |(axis, (size, &given)): (usize, (&Size, &u64))| match size {
            Size::Fixed(_) if axis == port.batch_axis() && batch == Some(size) => given > 0,
            Size::Fixed(size) => *size as u64 == given,
            Size::Dynamic(_) => true,
        };
        shape.len() == sizes.len() && sizes.iter().zip(shape).enumerate().all(suits)
    };
    if !suits(shape) {
        let hint = match *shape {
            _ if suits(&[&[1], shape].concat()) => "; add an axis for the batch",
            [n, h, w, c] if suits(&[n, c, h, w]) => "; transpose it, so that channels come first",
            _ => "",
        };
        return Err(format!(
            "the shape is {}, and the model takes {}{hint}",
            tuple(shape),
            tuple(sizes)
        ));
    }
    for (size, &given) in sizes.iter().zip(shape) {
        if let Size::Dynamic(Some(name)) = size
            && *symbols.entry(name.clone()).or_insert(given) != given
        {
            return Err(format!("its {name:?} is {given}, and is {} elsewhere", symbols[name]));
        }
    }
    Ok(())
}

/// Floats may change their width and so may integers, but neither becomes the other.
fn check_values(port: &Port, array: &Array) -> Result<Element, String> {
    let element = port.element.ok_or("it is no tensor of numbers, which is not supported")?;
    let given = Element::of_numpy(&array.element_type())?;
    if given.is_float() != element.is_float() {
        return Err(format!("the type is {given}, and the model takes {element}"));
    }
    if let Some(nans) = array.describe(f64::is_nan) {
        return Err(format!("NaN is not allowed: {nans}"));
    }
    let range = match element {
        Element::Float16 => -65504.0..=65504.0,
        Element::Float32 => f32::MIN.into()..=f32::MAX.into(),
        Element::Float64 => f64::MIN..=f64::MAX,
        _ => *element.range().start() as f64..=*element.range().end() as f64,
    };
    // A mask may hold infinities.
    match array.describe(|value| value.is_finite() && !range.contains(&value)) {
        Some(misfits) => Err(format!("values must fit {element}: {misfits}")),
        None => Ok(element),
    }
}
