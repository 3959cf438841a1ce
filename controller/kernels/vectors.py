"""Short vectors for kernels, which live in registers.

LLVM vectorises a long plain loop well. A short one spends its time on the checks around it, and
cannot keep sums in registers. These are LLVM's own vectors, so they compile to AVX and to NEON.

    store(out, i, load(a, i) * 2.0 + load(b, i))

Nothing is checked: a vector must lie within its array, which `padded` sees to.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

from controller.arrays import Floats, aligned

BYTES = 32  # one register of AVX, and two of NEON
DOUBLES, SINGLES = BYTES // 8, BYTES // 4  # in a vector
Vector = Any  # for annotations


def padded(array: Floats, fill: float = 0.0, multiple: int | None = None) -> Floats:
    """An aligned copy, whose last axis is filled up to whole vectors, or to this multiple."""
    extra = -array.shape[-1] % (multiple or BYTES // array.itemsize)
    return aligned(np.pad(array, [(0, 0)] * (array.ndim - 1) + [(0, extra)], constant_values=fill))


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        super().__init__(f"Vector({dtype})")
        self.dtype = dtype
        self.count = 8 * BYTES // dtype.bitwidth


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.count))


def _address(context: Any, builder: Any, kind: Any, array: Any, place: Any) -> Any:
    assert kind.layout == "C", "a vector's lanes must lie side by side"
    data = context.make_array(kind)(context, builder, array).data
    vector = context.get_value_type(_VectorType(kind.dtype))
    return builder.bitcast(builder.gep(data, [place]), vector.as_pointer())


def _as_vector(context: Any, builder: Any, value: Any, kind: Any, wanted: _VectorType) -> Any:
    """A number goes into every lane."""
    if kind == wanted:
        return value
    number = context.cast(builder, value, kind, wanted.dtype)
    vector = context.get_value_type(wanted)(None)
    for lane in range(wanted.count):
        vector = builder.insert_element(vector, number, ir.IntType(32)(lane))
    return vector


@intrinsic
def load(_: Any, array: Any, place: Any) -> Any:
    """The vector that begins at this place of a C-ordered array, counted as if it were flat."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=1)

    return _VectorType(array.dtype)(array, types.intp), generate


@intrinsic
def store(_: Any, array: Any, place: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=1)

    return types.none(array, types.intp, _VectorType(array.dtype)), generate


@intrinsic
def zero_like(_: Any, array: Any) -> Any:
    """A vector of zeros, of the array's type."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.get_value_type(signature.return_type)(None)

    return _VectorType(array.dtype)(array), generate


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum of its lanes, taken half by half."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (sums,) = values
        order = ir.VectorType(ir.IntType(32), vector.count)
        distance = vector.count
        while distance := distance // 2:
            partners = order([lane ^ distance for lane in range(vector.count)])
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, partners))
        return builder.extract_element(sums, ir.IntType(32)(0))

    return vector.dtype(vector), generate


def _define(instruction: str, *operators: Callable[..., Any]) -> None:
    """Let these operators take two vectors, or a vector and a number."""

    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        result = left if isinstance(left, _VectorType) else right

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pairs = zip(values, signature.args, strict=True)
            operands = [_as_vector(context, builder, *pair, result) for pair in pairs]
            return getattr(builder, instruction)(*operands, flags=["contract"])

        return result(left, right), generate

    def choose(left, right):  # type: ignore[no-untyped-def] # numba wants it as bare as the lambda
        if isinstance(left, _VectorType) or isinstance(right, _VectorType):
            return lambda left, right: apply(left, right)
        return None

    for function in operators:
        overload(function)(choose)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul)
_define("fdiv", operator.truediv)
