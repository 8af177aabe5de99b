"""Cases of the operators that have products."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy
import onnx
from case import Case, integers, ints, normal

# A softmax of large scores magnifies their rounding.
SHARP_DB = 45.0
PADDINGS = ("VALID", "SAME_UPPER", "SAME_LOWER")


def layer(*arguments: Any, **options: Any) -> Case:
    return replace(Case(*arguments, **options), layers=1)


def windows(sizes: list[int]) -> Iterator[dict[str, Any]]:
    """Each way to place a window of two dimensions."""
    plain = {"kernel_shape": sizes, "strides": [2, 1]}
    yield {**plain, "pads": [1, 0, 2, 1], "auto_pad": "NOTSET"}
    yield from ({**plain, "auto_pad": padding} for padding in PADDINGS)


def convolutions() -> Iterator[Case]:
    image, volume = normal(2, 4, 7, 6), normal(1, 4, 5, 6, 7)
    yield layer(
        "Conv",
        [normal(2, 4, 9), normal(6, 2, 3), normal(6)],
        {"group": 2, "pads": [2, 1]},
    )
    yield layer(
        "Conv", [image, normal(4, 1, 3, 2)], {"group": 4, "auto_pad": "SAME_LOWER"}
    )
    yield layer("Conv", [image, normal(3, 4, 2, 2)], {"dilations": [2, 3]}, fed=2)
    yield layer(
        "Conv", [volume, normal(3, 4, 3, 3, 3), normal(3)], {"pads": [1, 0, 1, 2, 1, 0]}
    )
    spread = {"group": 2, "strides": [2, 1, 3], "dilations": [2, 2, 1]}
    yield layer("Conv", [volume, normal(6, 2, 2, 1, 3)], spread)
    yield layer("ConvTranspose", [volume, normal(4, 3, 3, 2, 2), normal(6)], spread)
    yield layer("ConvTranspose", [normal(2, 4, 5), normal(4, 3, 1)], {"strides": [3]})
    for window in windows([3, 2]):
        yield layer("Conv", [image, normal(3, 4, 3, 2)], window)
        yield layer("ConvTranspose", [image, normal(4, 3, 3, 2)], window)
    forms: list[dict[str, Any]] = [
        {"strides": [1, 1], "pads": [2, 0, 1, 3]},
        {"pads": [1, 1, 1, 1], "output_padding": [1, 0]},
        {"strides": [3, 2], "dilations": [2, 2], "group": 2},
        {"auto_pad": "SAME_UPPER"},
        {"auto_pad": "SAME_LOWER", "strides": [4, 3]},
        {"output_shape": [14, 15]},
    ]
    for form in forms:
        yield layer(
            "ConvTranspose", [image, normal(4, 3, 3, 4)], {"strides": [2, 2], **form}
        )


def products() -> Iterator[Case]:
    scaled = {"transA": 1, "transB": 1, "alpha": 0.5, "beta": 2.0}
    yield layer("Gemm", [normal(5, 3), normal(4, 5), normal(3, 1)], scaled)
    dense = [normal(2, 5), normal(5, 4), normal(4)]
    yield layer("Gemm", dense, old_attributes={"broadcast": 1})
    yield layer("MatMul", [normal(2, 1, 3, 5), normal(4, 5, 6)], fed=2)
    yield layer("MatMul", [normal(5), normal(2, 5, 6)])
    for equation, left, right in [
        ("bqhd,bkhd->bhqk", normal(2, 3, 2, 4), normal(2, 5, 2, 4)),
        ("bnhd,dhe->ebn", normal(2, 3, 2, 4), normal(4, 2, 5)),
        ("...ij,...jk->...ik", normal(2, 3, 2, 4), normal(1, 3, 4, 5)),
        ("kj,ji", normal(2, 3), normal(3, 4)),
    ]:
        yield layer("Einsum", [left, right], {"equation": equation})
        yield layer("Einsum", [left, right], {"equation": equation}, fed=2)


def products_on_the_host() -> Iterator[Case]:
    """Of integers, or no matrix products."""
    left, right = integers(-9, 9, 2, 3, 4), integers(-9, 9, 4, 5)
    for operands in [
        [left, right],
        [left, right[:, 0]],
        [left[0, 0], right],
        [left[0, 0], right[:, 0]],
    ]:
        yield Case("MatMul", operands)
    flipped = {"transA": 1, "transB": 1}
    yield Case("Gemm", [left[0].T, right.T, right[0]], flipped)
    for equation, operands in [
        ("bij,bjk,kl->bil", [normal(2, 3, 4), normal(2, 4, 2), normal(2, 3)]),
        ("...ii->...i", [normal(2, 3, 3)]),
        ("ji", [normal(2, 3)]),
        ("i,j", [normal(2), normal(3)]),
        ("bij,bj->b", [normal(2, 3, 4), normal(2, 4)]),
    ]:
        yield Case("Einsum", operands, {"equation": equation})


def attention() -> Iterator[Case]:
    split = [normal(2, 4, 3, 8), normal(2, 2, 5, 8), normal(2, 2, 5, 6)]
    joined = [normal(2, 3, 32), normal(2, 3, 16), normal(2, 3, 12)]
    past = [None, normal(2, 2, 4, 8), normal(2, 2, 4, 6)]
    heads = {"q_num_heads": 4, "kv_num_heads": 2}
    forms: list[tuple[list[Any], dict[str, Any], int]] = [
        (split, {}, 1),
        (split, {"is_causal": 1, "scale": 0.2}, 1),
        ([*split, normal(3, 5)], {"softcap": 1.5}, 1),
        ([*split, normal(2, 1, 3, 5) > -1], {}, 1),
        (joined, heads, 1),
        (joined + past, {"is_causal": 1, **heads}, 3),
        (joined + past, {"qk_matmul_output_mode": 3, **heads}, 4),
    ]
    for operands, attributes, outputs in forms:
        yield Case(
            "Attention",
            operands,
            attributes,
            3,
            outputs,
            opset=23,
            layers=2,
            large_db=SHARP_DB,
        )
    near = {"left_window_size": 1, "right_window_size": 1, "softmax_precision": 1}
    yield Case("Attention", split, near, 3, opset=25, layers=2, large_db=SHARP_DB)
    filled = [*split, None, None, None, ints(4, 5)]
    yield Case(
        "Attention", filled, {"is_causal": 1}, 3, opset=24, layers=2, large_db=SHARP_DB
    )


def nested() -> Iterator[Case]:
    """A product in a local function, and in either branch of an If."""
    function = onnx.parser.parse_function("""
        <domain: "local", opset_import: ["": 20]>
        Dense <gain: float = 0.5, flip> (a, b, bias) => (c) {
            c = Gemm <alpha: float = @gain, transB: int = @flip> (a, b, bias)
        }""")
    call = {"flip": 1}
    yield layer("local.Dense", [normal(2, 3), normal(4, 3)], call, functions=[function])
    yield layer(
        "local.Dense",
        [normal(2, 3), normal(4, 3), normal(4)],
        {**call, "gain": 3.0},
        functions=[function],
    )
    branch = "{0} () => (float[2, 4] {0}) {{ {0} = Gemm <alpha = {1}> (x0, x1) }}"
    choice = onnx.parser.parse_function(f"""
        <domain: "local", opset_import: ["": 20]>
        Choice (x0, x1, flag) => (c) {{
            c = If (flag) <then_branch = {branch.format("yes", 2.0)},
                           else_branch = {branch.format("no", -1.0)}>
        }}""")
    for flag in (True, False):
        operands = [normal(2, 3), normal(3, 4), numpy.array(flag)]
        yield layer("local.Choice", operands, functions=[choice])
