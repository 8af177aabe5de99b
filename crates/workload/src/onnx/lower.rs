//! The operators that the accelerator runs, as layers.

use pebblesim_spec::{Axis, Layer};

use super::operation::Operation;
use super::value::{Shape, Value};
use super::window;

/// How an operator becomes a layer, and which input is its second operand.
#[derive(Clone, Copy)]
pub enum Product {
    Convolution(usize),
    Gemm(usize),
    MatMul(usize),
    /// A product whose packed weights have their size in attributes.
    PackedMatMul,
}

/// What in a layer grows with the model's batch.
#[derive(Clone, Copy, PartialEq)]
pub enum Growth {
    /// The images, which share their weights.
    Images,
    /// The groups, since each image brings both operands.
    Groups,
    /// Nothing, since both operands are constants.
    Fixed,
}

pub struct Lowered {
    /// Still nameless. `None` for a convolution of more than two dimensions.
    pub layer: Option<Layer>,
    pub growth: Growth,
    pub output: Shape,
}

impl Product {
    pub fn of(kind: &str) -> Option<Self> {
        Some(match kind {
            "Conv" | "ConvInteger" | "FusedConv" => Self::Convolution(1),
            "QLinearConv" => Self::Convolution(3),
            "Gemm" | "FusedGemm" => Self::Gemm(1),
            "QGemm" => Self::Gemm(3),
            "MatMul" | "MatMulInteger" | "FusedMatMul" => Self::MatMul(1),
            "DynamicQuantizeMatMul" | "MatMulIntegerToFloat" => Self::MatMul(1),
            "QLinearMatMul" => Self::MatMul(3),
            "MatMulNBits" => Self::PackedMatMul,
            _ => return None,
        })
    }

    pub fn lower(self, op: &Operation) -> Result<Lowered, String> {
        for layout in ["channels_last", "transBatchA", "transBatchB"] {
            if op.flag(layout) {
                return Err(format!("{layout} is not supported; use the unoptimised model"));
            }
        }
        let mut left = op.input(0)?.clone();
        let mut right = match self {
            Self::Convolution(index) => return convolution(op, &left, op.input(index)?),
            Self::Gemm(index) | Self::MatMul(index) => op.input(index)?.clone(),
            Self::PackedMatMul => Value::of_shape(vec![op.int("K", 0), op.int("N", 0)])?,
        };
        for (operand, transposed) in [(&mut left, "transA"), (&mut right, "transB")] {
            if let (true, [.., rows, columns]) = (op.flag(transposed), &mut operand.shape[..]) {
                std::mem::swap(rows, columns);
            }
        }
        // Old exporters leave it to the runtime to flatten the image before a Gemm.
        if let (Self::Gemm(_), [images, image @ ..], &[depth, _]) =
            (self, &left.shape[..], &right.shape[..])
            && image.last().is_some_and(|&last| last != depth)
        {
            left.shape = vec![*images, image.iter().product()];
        }
        matrix_product(&left, &right)
    }
}

fn convolution(op: &Operation, image: &Value, weights: &Value) -> Result<Lowered, String> {
    let kernel = weights.shape.get(2..).unwrap_or_default();
    let axes = window::axes(op, &image.shape, kernel)?;
    let (batch, channels, filters) = (image.shape[0], image.shape[1], weights.shape[0]);
    let groups = op.int("group", 1);
    if groups < 1 || weights.shape[1].checked_mul(groups) != Some(channels) {
        return Err(format!(
            "the weights {:?} in {groups} group(s) do not suit the input {:?}",
            weights.shape, image.shape
        ));
    }
    if let Some(declared) = op.ints("kernel_shape").filter(|declared| *declared != kernel) {
        return Err(format!("kernel_shape is {declared:?}, but the weights have {kernel:?}"));
    }
    let sizes = axes.iter().map(|axis| window::output_size(axis, false));
    let output = [Ok(batch), Ok(filters)].into_iter().chain(sizes).collect::<Result<_, _>>()?;
    let plane = match axes[..] {
        [columns] => Some((Axis::new(1, 1, 1, 0), columns)),
        [rows, columns] => Some((rows, columns)),
        _ => None,
    };
    let layer = plane.map(|(rows, columns)| Layer {
        batch: batch as u64,
        groups: groups as u64,
        columns,
        ..Layer::square("", channels as u64, filters as u64, rows)
    });
    let growth = if image.is_activation { Growth::Images } else { Growth::Fixed };
    Ok(Lowered { layer, growth, output })
}

/// NumPy's `matmul`: stacks of matrices that broadcast, where a vector is one row or column.
fn matrix_product(left: &Value, right: &Value) -> Result<Lowered, String> {
    let mismatch = || format!("cannot multiply {:?} by {:?}", left.shape, right.shape);
    let (left_stack, rows, depth) = match &left.shape[..] {
        [] => return Err(mismatch()),
        [depth] => (&[][..], None, *depth),
        [stack @ .., rows, depth] => (stack, Some(*rows), *depth),
    };
    let (right_stack, columns) = match &right.shape[..] {
        [inner] if *inner == depth => (&[][..], None),
        [stack @ .., inner, columns] if *inner == depth => (stack, Some(*columns)),
        _ => return Err(mismatch()),
    };

    let (mut groups, mut left_only, mut right_only) = (1, 1, 1);
    let mut output = Vec::new();
    for from_end in (0..left_stack.len().max(right_stack.len())).rev() {
        let size = |stack: &[i64]| stack.iter().rev().nth(from_end).copied().unwrap_or(1);
        let (count, size) = match (size(left_stack), size(right_stack)) {
            (size, 1) => (&mut left_only, size),
            (1, size) => (&mut right_only, size),
            (size, other) if size == other => (&mut groups, size),
            _ => return Err(mismatch()),
        };
        *count *= size as u64;
        output.push(size);
    }
    output.extend(rows.into_iter().chain(columns));

    // The constant operand takes the place of the weights, whichever side it is on.
    let mut sides = [
        (left_only, rows.unwrap_or(1), left_stack),
        (right_only, columns.unwrap_or(1), right_stack),
    ];
    if right.is_activation && !left.is_activation {
        sides.reverse();
    }
    let [(images, vectors, stack), (filter_sets, filters, weight_stack)] = sides;
    let (batch, width) =
        if stack.is_empty() { (vectors as u64, 1) } else { (images, vectors as u64) };
    let filters = groups * filter_sets * filters as u64;
    let layer = Layer { batch, groups, ..Layer::gemm("", width, filters, groups * depth as u64) };
    let growth = match (left.is_activation, right.is_activation) {
        (false, false) => Growth::Fixed,
        (true, true) if !weight_stack.is_empty() => Growth::Groups,
        _ => Growth::Images,
    };
    Ok(Lowered { layer: Some(layer), growth, output })
}

impl Growth {
    /// Turns a layer of a model at batch `from` into the same layer at batch `to`.
    pub fn rebatch(self, layer: &mut Layer, from: u64, to: u64) -> Result<(), String> {
        let sizes = match self {
            Self::Images => vec![&mut layer.batch],
            Self::Groups => {
                vec![&mut layer.groups, &mut layer.in_channels, &mut layer.out_channels]
            }
            Self::Fixed => Vec::new(),
        };
        for size in sizes {
            if *size % from != 0 {
                return Err(format!(
                    "its size does not follow the model's batch of {from}, so --batch cannot \
                     apply; use --input-shape"
                ));
            }
            *size = (*size / from).saturating_mul(to);
        }
        Ok(())
    }
}
