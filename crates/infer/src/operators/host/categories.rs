//! `CategoryMapper`, which turns integers into strings or strings into integers.

use std::collections::HashMap;

use crate::Fallible;
use crate::operators::Call;
use crate::tensor::{Element, Tensor};

pub fn map_categories(call: &Call) -> Fallible<Tensor> {
    let input = call.input(0)?;
    let integers = call.required("cats_int64s")?.ints.iter().map(|&integer| i128::from(integer));
    let texts = call.required("cats_strings")?.texts.iter().map(Vec::as_slice);
    if integers.len() != texts.len() {
        return Err("its lists differ in their lengths".into());
    }
    if input.is_text() {
        let known: HashMap<_, _> = texts.zip(integers).collect();
        let unknown = call.int("default_int64", -1).into();
        let mapped = input.texts().iter().map(|text| *known.get(&text[..]).unwrap_or(&unknown));
        return Tensor::of_integers(Element::Int64, input.shape(), mapped);
    }
    let known: HashMap<_, _> = integers.zip(texts).collect();
    let unknown = call.attribute("default_string").map_or(&b"_Unused"[..], |given| &given.text);
    let mapped = input.integers().into_iter().map(|it| *known.get(&it).unwrap_or(&unknown));
    Tensor::of_texts(input.shape(), mapped)
}
