//! Tensors of strings, and their casts from and to numbers.

use std::str::FromStr;
use std::sync::Arc;

use super::{Data, Element, Tensor};
use crate::Fallible;

/// ONNX's strings are bytes.
pub type Text = Arc<[u8]>;

impl Tensor {
    pub fn of_texts<'a>(
        shape: &[usize],
        texts: impl IntoIterator<Item = &'a [u8]>,
    ) -> Fallible<Self> {
        Self::new(Element::Text, shape, || Data::Texts(texts.into_iter().map(Text::from).collect()))
    }

    pub fn is_text(&self) -> bool {
        self.element == Element::Text
    }

    /// Empty for a tensor of numbers.
    pub fn texts(&self) -> &[Text] {
        match &*self.data {
            Data::Texts(texts) => texts,
            _ => &[],
        }
    }

    /// The numbers that its strings spell.
    pub(super) fn parsed(&self, element: Element) -> Fallible<Self> {
        match element {
            Element::Text => Ok(self.clone()),
            _ if element.is_float() => {
                Self::of_reals(Element::Float64, &self.shape, self.spelt(element)?)?.cast(element)
            }
            _ => Self::of_integers(element, &self.shape, self.spelt(element)?),
        }
    }

    fn spelt<N: FromStr>(&self, element: Element) -> Fallible<Vec<N>> {
        let number = |text: &Text| {
            let text = String::from_utf8_lossy(text);
            text.trim().parse().map_err(|_| format!("the string {text:?} is no {element}"))
        };
        self.texts().iter().map(number).collect()
    }

    /// Its numbers, each with as few digits as tell it from its neighbours.
    pub(super) fn printed(&self) -> Fallible<Self> {
        let printed: Vec<String> = match self.element {
            Element::Float64 => self.reals().iter().map(f64::to_string).collect(),
            _ if self.is_float() => self.singles().iter().map(f32::to_string).collect(),
            _ => self.integers().iter().map(i128::to_string).collect(),
        };
        Self::of_texts(&self.shape, printed.iter().map(String::as_bytes))
    }
}
