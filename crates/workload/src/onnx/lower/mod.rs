//! The operators that the accelerator runs, as layers.

pub mod attention;
mod contraction;
mod convolution;
mod lowering;
mod view;

use super::operation::Operation;
use super::proto::Node;
use super::value::Value;

pub use self::lowering::Lowering;

/// What a [`Lowering`] needs to know of a tensor.
#[derive(Debug, Clone, Copy)]
pub struct Operand<'a> {
    /// Its sizes.
    pub shape: &'a [usize],
    /// Whether it is computed from the model's inputs, unlike a weight.
    pub is_activation: bool,
}

impl Operand<'_> {
    fn value(self) -> Result<Value, String> {
        let value = Value::of_shape(self.shape.iter().map(|&size| size as i64).collect())?;
        Ok(Value { is_activation: self.is_activation, ..value })
    }
}

impl Lowering {
    /// Lowers a `Conv`, `ConvTranspose`, `Gemm`, `MatMul` or `Einsum`. Biases and `alpha` are the
    /// caller's. `None` if the node is no product.
    pub fn of_node(node: &Node, operands: [Operand; 2]) -> Result<Option<Self>, String> {
        let mut op = Operation::new(node, &[]);
        op.inputs = vec![Some(operands[0].value()?), Some(operands[1].value()?)];
        Product::of(&op.kind).map_or(Ok(None), |product| product.lower(&op))
    }

    /// The two products of attention: queries by keys, and the scores by values. Each shape is
    /// batch, heads, length and width. Query heads share the heads of the others in equal runs.
    pub fn of_attention(shapes: [&[usize]; 3]) -> Result<[Self; 2], String> {
        let [queries, keys, values] =
            shapes.map(|shape| Operand { shape, is_activation: true }.value());
        attention::products(&queries?.shape, &keys?.shape, &values?.shape)
    }
}

/// How an operator becomes a layer, and which input is its second operand.
#[derive(Clone, Copy)]
pub enum Product {
    Convolution(usize),
    TransposedConvolution,
    Gemm(usize),
    MatMul(usize),
    /// A product whose packed weights have their size in attributes.
    PackedMatMul,
    Einsum,
}

impl Product {
    pub fn of(kind: &str) -> Option<Self> {
        Some(match kind {
            "Conv" | "ConvInteger" | "FusedConv" => Self::Convolution(1),
            "QLinearConv" => Self::Convolution(3),
            "ConvTranspose" => Self::TransposedConvolution,
            "Gemm" | "FusedGemm" => Self::Gemm(1),
            "QGemm" => Self::Gemm(3),
            "MatMul" | "MatMulInteger" | "FusedMatMul" | "TransposeMatMul" => Self::MatMul(1),
            "DynamicQuantizeMatMul" | "MatMulIntegerToFloat" | "GemmFastGelu" => Self::MatMul(1),
            "QLinearMatMul" => Self::MatMul(3),
            "MatMulNBits" | "MatMulBnb4" => Self::PackedMatMul,
            "Einsum" => Self::Einsum,
            _ => return None,
        })
    }

    /// `None` for an Einsum that is no matrix product.
    pub fn lower(self, op: &Operation) -> Result<Option<Lowering>, String> {
        for layout in ["channels_last", "transBatchA", "transBatchB"] {
            if op.flag(layout) {
                return Err(format!("{layout} is not supported; use the unoptimised model"));
            }
        }
        let (left, transposed) = (op.input(0)?, [op.flag("transA"), op.flag("transB")]);
        let lowering = match self {
            Self::Convolution(index) => convolution::forward(op, left, op.input(index)?),
            Self::TransposedConvolution => convolution::transposed(op, left, op.input(1)?),
            Self::Gemm(index) => contraction::gemm(left, op.input(index)?, transposed),
            Self::MatMul(index) => contraction::matmul(left, op.input(index)?, transposed),
            Self::PackedMatMul => {
                let weights = Value::of_shape(vec![op.int("K", 0), op.int("N", 0)])?;
                contraction::matmul(left, &weights, [false; 2])
            }
            Self::Einsum => {
                let [_, Some(right)] = &op.inputs[..] else { return Ok(None) };
                return contraction::einsum(op.text("equation"), left, right);
            }
        };
        lowering.map(Some)
    }
}
