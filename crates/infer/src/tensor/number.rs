//! Arithmetic that is written once for floats and for integers.

use super::{Element, Tensor};
use crate::Fallible;

/// A way to make one number of many.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fold {
    Sum,
    Product,
    /// As in ONNX, the largest or the least of a NaN and a number is a NaN.
    Max,
    Min,
}

/// `f64` for the floats, and `i128` for the other types.
pub trait Number: Copy + PartialOrd {
    fn read(tensor: &Tensor) -> Vec<Self>;

    fn tensor(element: Element, shape: &[usize], numbers: Vec<Self>) -> Fallible<Tensor>;

    fn fold(self, fold: Fold, other: Self) -> Self;

    /// The fold of no numbers of this type.
    fn identity(fold: Fold, element: Element) -> Self;
}

impl Number for f64 {
    fn read(tensor: &Tensor) -> Vec<Self> {
        tensor.reals()
    }

    fn tensor(element: Element, shape: &[usize], numbers: Vec<Self>) -> Fallible<Tensor> {
        Tensor::of_reals(element, shape, numbers)
    }

    #[inline]
    fn fold(self, fold: Fold, other: Self) -> Self {
        match fold {
            Fold::Sum => self + other,
            Fold::Product => self * other,
            Fold::Max if (other > self) | other.is_nan() => other,
            Fold::Min if (other < self) | other.is_nan() => other,
            Fold::Max | Fold::Min => self,
        }
    }

    fn identity(fold: Fold, _: Element) -> Self {
        match fold {
            Fold::Sum => 0.0,
            Fold::Product => 1.0,
            Fold::Max => Self::NEG_INFINITY,
            Fold::Min => Self::INFINITY,
        }
    }
}

impl Number for i128 {
    fn read(tensor: &Tensor) -> Vec<Self> {
        tensor.integers()
    }

    fn tensor(element: Element, shape: &[usize], numbers: Vec<Self>) -> Fallible<Tensor> {
        Tensor::of_integers(element, shape, numbers)
    }

    #[inline]
    fn fold(self, fold: Fold, other: Self) -> Self {
        match fold {
            Fold::Sum => self.wrapping_add(other),
            Fold::Product => self.wrapping_mul(other),
            Fold::Max => self.max(other),
            Fold::Min => self.min(other),
        }
    }

    fn identity(fold: Fold, element: Element) -> Self {
        match fold {
            Fold::Sum => 0,
            Fold::Product => 1,
            Fold::Max => *element.range().start(),
            Fold::Min => *element.range().end(),
        }
    }
}
