//! The host's tensors.
//!
//! Operators compute on `f64` or `i128`, and a tensor rounds or wraps their results to its type.
//! Half precision is kept as `f32`, and is rounded only by a cast and on the way out.

mod arrange;
mod element;
mod lanes;
mod number;
mod text;

use std::borrow::Cow;
use std::sync::Arc;

use half::f16;
use pebblesim_job::check_room;
use pebblesim_workload::Array;

use crate::Fallible;
pub use arrange::{axis_among, broadcast_shape, coordinates, offsets, place_among, strides};
pub use element::Element;
pub use number::{Fold, Number};
pub use text::Text;

/// No layer could take a larger tensor, and below it no arithmetic on sizes can overflow.
const MAX_ELEMENTS: usize = 1 << 30;

/// What an operator takes for each element of its result, with the copies that it computes on.
pub const WORKING_BYTES: u64 = 24;
/// Less memory than this is not worth asking the system about.
const LITTLE_MEMORY: u64 = 16 << 20;

/// The elements of a shape. Every tensor's shape has passed this check before it was allocated.
pub fn count(shape: &[usize]) -> Fallible<usize> {
    let without_zeros = shape.iter().fold(1_usize, |all, &size| all.saturating_mul(size.max(1)));
    if without_zeros > MAX_ELEMENTS {
        return Err(format!("a tensor of shape {shape:?} is too large"));
    }
    let elements = shape.iter().product();
    check_memory(elements as u64 * WORKING_BYTES)
        .map_err(|cause| format!("a tensor of shape {shape:?} is {cause}"))?;
    Ok(elements)
}

/// An allocation that fails would end the process.
pub fn check_memory(bytes: u64) -> Fallible<()> {
    if bytes < LITTLE_MEMORY { Ok(()) } else { check_room(bytes).map_err(|it| it.to_string()) }
}

/// Sizes as a model gives them.
pub fn shape_of(sizes: &[i64]) -> Fallible<Vec<usize>> {
    let shape: Result<Vec<usize>, _> = sizes.iter().map(|&size| size.try_into()).collect();
    let shape = shape.map_err(|_| format!("the sizes {sizes:?} must not be negative"))?;
    count(&shape).map(|_| shape)
}

#[derive(Debug)]
enum Data {
    Singles(Vec<f32>),
    Doubles(Vec<f64>),
    /// For the types that fit, which quantised weights have.
    Shorts(Vec<i16>),
    Longs(Vec<i64>),
    Texts(Vec<Text>),
}

/// Its elements are in C order. A clone shares them.
#[derive(Debug, Clone)]
pub struct Tensor {
    element: Element,
    shape: Vec<usize>,
    data: Arc<Data>,
}

impl Tensor {
    /// `data` is called only if the shape is not too large.
    fn new(element: Element, shape: &[usize], data: impl FnOnce() -> Data) -> Fallible<Self> {
        let wanted = count(shape)?;
        let data = data();
        let given = match &data {
            Data::Singles(values) => values.len(),
            Data::Doubles(values) => values.len(),
            Data::Shorts(values) => values.len(),
            Data::Longs(values) => values.len(),
            Data::Texts(values) => values.len(),
        };
        if (element == Element::Text) != matches!(data, Data::Texts(_)) {
            return Err("it cannot make strings".into());
        }
        if given != wanted {
            return Err(format!("{given} values do not fill the shape {shape:?}"));
        }
        Ok(Self { element, shape: shape.into(), data: Arc::new(data) })
    }

    /// A type that is no float drops the fractions.
    pub fn of_reals(
        element: Element,
        shape: &[usize],
        reals: impl IntoIterator<Item = f64>,
    ) -> Fallible<Self> {
        let reals = reals.into_iter();
        match element {
            Element::Float64 => Self::new(element, shape, || Data::Doubles(reals.collect())),
            Element::Float16 | Element::Float32 => {
                Self::new(element, shape, || Data::Singles(reals.map(|real| real as f32).collect()))
            }
            Element::Bool => Self::of_flags(shape, reals.map(|real| real != 0.0)),
            // Going through 64 bits is many times faster, and only this type needs more.
            Element::Uint64 => Self::wrapping(element, shape, reals.map(|real| real as i128)),
            _ => Self::wrapping(element, shape, reals.map(|real| (real as i64).into())),
        }
    }

    pub fn of_singles(element: Element, shape: &[usize], singles: Vec<f32>) -> Fallible<Self> {
        match element {
            Element::Float16 | Element::Float32 => {
                Self::new(element, shape, || Data::Singles(singles))
            }
            _ => Self::of_reals(element, shape, singles.into_iter().map(f64::from)),
        }
    }

    pub fn of_integers(
        element: Element,
        shape: &[usize],
        integers: impl IntoIterator<Item = i128>,
    ) -> Fallible<Self> {
        let integers = integers.into_iter();
        if element.is_float() {
            return Self::of_reals(element, shape, integers.map(|integer| integer as f64));
        }
        Self::wrapping(element, shape, integers)
    }

    fn wrapping(
        element: Element,
        shape: &[usize],
        integers: impl Iterator<Item = i128>,
    ) -> Fallible<Self> {
        let wrapped = integers.map(|integer| element.wrap(integer));
        Self::new(element, shape, || match element {
            Element::Bool | Element::Int8 | Element::Uint8 | Element::Int16 => {
                Data::Shorts(wrapped.map(|integer| integer as i16).collect())
            }
            _ => Data::Longs(wrapped.map(|integer| integer as i64).collect()),
        })
    }

    pub fn of_flags(shape: &[usize], flags: impl IntoIterator<Item = bool>) -> Fallible<Self> {
        Self::wrapping(Element::Bool, shape, flags.into_iter().map(i128::from))
    }

    /// Indices and sizes, which ONNX gives as int64.
    pub fn of_indices(shape: &[usize], indices: impl IntoIterator<Item = usize>) -> Fallible<Self> {
        Self::wrapping(Element::Int64, shape, indices.into_iter().map(|index| index as i128))
    }

    pub fn filled(element: Element, shape: &[usize], value: f64) -> Fallible<Self> {
        Self::of_reals(element, shape, std::iter::repeat_n(value, count(shape)?))
    }

    /// From little-endian bytes.
    pub fn of_bytes(element: Element, shape: &[usize], bytes: &[u8]) -> Fallible<Self> {
        if bytes.len() != count(shape)? * element.bytes() {
            return Err(format!("{} bytes do not fill the shape {shape:?}", bytes.len()));
        }
        fn decoded<T, const N: usize>(bytes: &[u8], decode: impl Fn([u8; N]) -> T) -> Vec<T> {
            bytes.as_chunks().0.iter().copied().map(decode).collect()
        }
        match element {
            Element::Float16 => {
                let singles = decoded(bytes, |half| f16::from_le_bytes(half).to_f32());
                Self::of_singles(element, shape, singles)
            }
            Element::Float32 => {
                Self::of_singles(element, shape, decoded(bytes, f32::from_le_bytes))
            }
            Element::Float64 => Self::of_reals(element, shape, decoded(bytes, f64::from_le_bytes)),
            _ => {
                let bits = |bytes: &[u8]| {
                    bytes.iter().rfold(0, |bits: i128, &byte| bits << 8 | i128::from(byte))
                };
                Self::wrapping(element, shape, bytes.chunks(element.bytes()).map(bits))
            }
        }
    }

    pub fn of_array(array: &Array) -> Fallible<Self> {
        let shape: Vec<usize> = array.shape().iter().map(|&size| size as usize).collect();
        Self::of_bytes(Element::of_numpy(&array.element_type())?, &shape, array.bytes())
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        match self.element {
            Element::Float16 => {
                self.singles().iter().flat_map(|&it| f16::from_f32(it).to_le_bytes()).collect()
            }
            Element::Float32 => self.singles().iter().flat_map(|it| it.to_le_bytes()).collect(),
            Element::Float64 => self.reals().iter().flat_map(|it| it.to_le_bytes()).collect(),
            element => {
                let low_bytes = |it: i128| it.to_le_bytes().into_iter().take(element.bytes());
                self.integers().into_iter().flat_map(low_bytes).collect()
            }
        }
    }

    pub fn element(&self) -> Element {
        self.element
    }

    /// The same for two tensors only while they share their elements, as a reshape's input and
    /// output do.
    pub fn storage(&self) -> usize {
        Arc::as_ptr(&self.data).addr()
    }

    pub fn is_float(&self) -> bool {
        self.element.is_float()
    }

    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    pub fn rank(&self) -> usize {
        self.shape.len()
    }

    pub fn len(&self) -> usize {
        self.shape.iter().product()
    }

    /// A string is no number, and gives a NaN.
    pub fn reals(&self) -> Vec<f64> {
        match &*self.data {
            Data::Singles(values) => values.iter().map(|&value| value.into()).collect(),
            Data::Doubles(values) => values.clone(),
            Data::Shorts(values) => values.iter().map(|&value| value.into()).collect(),
            Data::Longs(values) if self.element == Element::Uint64 => {
                values.iter().map(|&value| value as u64 as f64).collect()
            }
            Data::Longs(values) => values.iter().map(|&value| value as f64).collect(),
            Data::Texts(values) => vec![f64::NAN; values.len()],
        }
    }

    pub fn singles(&self) -> Cow<'_, [f32]> {
        match &*self.data {
            Data::Singles(values) => values.into(),
            _ => self.reals().into_iter().map(|real| real as f32).collect(),
        }
    }

    /// Floats lose their fractions.
    pub fn integers(&self) -> Vec<i128> {
        match &*self.data {
            Data::Shorts(values) => values.iter().map(|&value| value.into()).collect(),
            Data::Longs(values) => values.iter().map(|&it| self.element.wrap(it.into())).collect(),
            _ => self.reals().into_iter().map(|real| real as i128).collect(),
        }
    }

    /// Sizes, axes or indices.
    pub fn list(&self) -> Fallible<Vec<i64>> {
        if self.is_float() || self.is_text() {
            return Err(format!("sizes and indices must be integers, and not {}", self.element));
        }
        Ok(self.integers().into_iter().map(|it| it.min(i64::MAX.into()) as i64).collect())
    }

    /// The value of a tensor that must have just one.
    pub fn scalar(&self) -> Fallible<f64> {
        match self.len() {
            1 => Ok(self.reals()[0]),
            _ => Err(format!("it needs a single number, and has the shape {:?}", self.shape)),
        }
    }

    pub fn is_finite(&self) -> bool {
        // Without an early exit these loops vectorise.
        match &*self.data {
            Data::Singles(values) => values.iter().fold(true, |all, it| all & it.is_finite()),
            Data::Doubles(values) => values.iter().fold(true, |all, it| all & it.is_finite()),
            _ => true,
        }
    }

    /// A cast to half precision rounds, even from half precision.
    pub fn cast(&self, element: Element) -> Fallible<Self> {
        match element {
            _ if self.is_text() => self.parsed(element),
            Element::Text => self.printed(),
            Element::Float16 => {
                let rounded = self.reals().into_iter().map(|real| f16::from_f64(real).to_f64());
                Self::of_reals(element, &self.shape, rounded)
            }
            _ if element == self.element => Ok(self.clone()),
            _ if self.is_float() || element.is_float() => {
                Self::of_reals(element, &self.shape, self.reals())
            }
            _ => Self::wrapping(element, &self.shape, self.integers().into_iter()),
        }
    }

    /// A function of each element, in a tensor of the same type.
    pub fn map(&self, function: impl Fn(f64) -> f64) -> Fallible<Self> {
        let Self { element, shape, .. } = self;
        match &*self.data {
            Data::Singles(values) => {
                Self::of_reals(*element, shape, values.iter().map(|&it| function(it.into())))
            }
            _ => Self::of_reals(*element, shape, self.reals().into_iter().map(function)),
        }
    }

    /// A function of the elements of two tensors that broadcast, in the type of this one.
    pub fn zip(&self, other: &Self, function: impl Fn(f64, f64) -> f64) -> Fallible<Self> {
        let [left, right] = Self::broadcast([self, other])?;
        if let (Data::Singles(a), Data::Singles(b)) = (&*left.data, &*right.data) {
            let results = a.iter().zip(b).map(|(&a, &b)| function(a.into(), b.into()));
            return Self::of_reals(self.element, &left.shape, results);
        }
        let results = left.reals().into_iter().zip(right.reals()).map(|(a, b)| function(a, b));
        Self::of_reals(self.element, &left.shape, results)
    }

    /// ONNX converts no operand by itself.
    pub fn check_same_type(&self, other: &Self) -> Fallible<()> {
        if self.element == other.element {
            return Ok(());
        }
        Err(format!("its operands are {} and {}, and must be alike", self.element, other.element))
    }
}
