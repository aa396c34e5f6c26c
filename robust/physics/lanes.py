"""A Numba number type that holds one value for each member of a batch.

A kernel written with it reads like code for one member and compiles to vector instructions, which
LLVM maps to whatever the processor has. Lanes never mix and nothing is reordered, so a member's
result does not depend on its neighbours. An array's last axis is the lane; `load(a, i, j)` reads
`a[i, j, :]`. Plain numbers are accepted wherever lanes are. Indices are not checked.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import NDArray

LANES = 8
Lanes: TypeAlias = Any  # exists in compiled code only
Array: TypeAlias = NDArray[np.float64]

_CACHE_LINE_BYTES = 64
_INT = ir.IntType(32)
_VALUES = ir.VectorType(ir.DoubleType(), LANES)
_FLAGS = ir.VectorType(ir.IntType(1), LANES)


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, *, flags: bool) -> None:
        self.flags = flags
        super().__init__(name="lane_flags" if flags else "lanes")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: _VectorType) -> None:
        super().__init__(manager, numba_type, _FLAGS if numba_type.flags else _VALUES)


_lanes, _flags = _VectorType(flags=False), _VectorType(flags=True)


def zeros(*shape: int) -> Array:
    """An array with a last axis of lanes, placed so that no load straddles two cache lines."""
    size = int(np.prod(shape)) * LANES
    block = np.zeros(size + LANES)
    first = (-block.ctypes.data % _CACHE_LINE_BYTES) // block.itemsize
    return block[first : first + size].reshape(*shape, LANES)


def _widen(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    if isinstance(numba_type, _VectorType):
        return value
    number = context.cast(builder, value, numba_type, types.float64)
    first = builder.insert_element(_VALUES(ir.Undefined), number, _INT(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT, LANES)([0] * LANES))


def _lanewise(result: Any, operands: Sequence[Any], emit: Callable[..., Any]) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_widen(context, builder, *pair) for pair in pairs))

    return result(*operands), generate


def _binary(result: Any, emit: Callable[..., Any], *operators: Any) -> Any:
    @intrinsic
    def operation(_: Any, a: Any, b: Any) -> Any:
        return _lanewise(result, (a, b), emit)

    def choose(a: Any, b: Any) -> Any:
        def apply(a: Any, b: Any) -> Any:
            return operation(a, b)

        return apply if isinstance(a, _VectorType) or isinstance(b, _VectorType) else None

    for python_operator in operators:
        overload(python_operator, jit_options={"forceinline": True})(choose)
    return operation


def _unary(llvm_name: str) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        kind = ir.FunctionType(_VALUES, [_VALUES])
        name = f"llvm.{llvm_name}.v{LANES}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [value])

    @intrinsic
    def operation(_: Any, a: Any) -> Any:
        return _lanewise(_lanes, (a,), emit)

    return operation


_binary(_lanes, ir.IRBuilder.fadd, operator.add, operator.iadd)
_binary(_lanes, ir.IRBuilder.fsub, operator.sub, operator.isub)
_binary(_lanes, ir.IRBuilder.fmul, operator.mul, operator.imul)
_binary(_lanes, ir.IRBuilder.fdiv, operator.truediv)
_binary(_flags, ir.IRBuilder.and_, operator.and_)
_binary(_flags, lambda ir_, a, b: ir_.fcmp_ordered("<", a, b), operator.lt)
_binary(_flags, lambda ir_, a, b: ir_.fcmp_ordered(">", a, b), operator.gt)
minimum = _binary(_lanes, lambda ir_, a, b: ir_.select(ir_.fcmp_ordered("<", a, b), a, b))
maximum = _binary(_lanes, lambda ir_, a, b: ir_.select(ir_.fcmp_ordered(">", a, b), a, b))
sqrt, floor, exp, log = map(_unary, ("sqrt", "floor", "exp", "log"))


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """The same number in every lane."""
    return _lanewise(_lanes, (number,), lambda _, value: value)


@intrinsic
def where(_: Any, flags: Any, chosen: Any, otherwise: Any) -> Any:
    return _lanewise(_lanes, (flags, chosen, otherwise), ir.IRBuilder.select)


@intrinsic
def any_lane(_: Any, flags: Any) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        bits = builder.bitcast(value, ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return _lanewise(types.boolean, (flags,), emit)


def _row_pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """The address of `a[i, j, :]`, from a call whose first arguments are `a, i, j`."""
    array = context.make_array(signature.args[0])(context, builder, values[0])
    i, j = (context.cast(builder, values[n], signature.args[n], types.intp) for n in (1, 2))
    row = builder.add(builder.mul(i, builder.extract_value(array.shape, 1)), j)
    first = builder.gep(array.data, [builder.mul(row, row.type(LANES))])
    return builder.bitcast(first, _VALUES.as_pointer())


def _is_dense(array: Any, ndim: int) -> bool:
    return bool(array.layout == "C" and array.dtype == types.float64 and array.ndim == ndim)


@intrinsic
def load(_: Any, array: Any, i: Any, j: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature, values), align=8)

    return (_lanes(array, i, j), generate) if _is_dense(array, 3) else None


@intrinsic
def store(_: Any, array: Any, i: Any, j: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        lanes = _widen(context, builder, values[3], signature.args[3])
        builder.store(lanes, _row_pointer(context, builder, signature, values), align=8)

    return (types.none(array, i, j, value), generate) if _is_dense(array, 3) else None


def _lane_pointers(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """Each lane's address of `a.flat[place]`, from a call that begins with `a, place`."""
    array = context.make_array(signature.args[0])(context, builder, values[0])
    places = builder.fptosi(values[1], ir.VectorType(ir.IntType(64), LANES))
    return [
        builder.gep(array.data, [builder.extract_element(places, _INT(lane))])
        for lane in range(LANES)
    ]


@intrinsic
def lane_numbers(_: Any) -> Any:
    """0, 1, 2 and so on."""
    return _lanewise(_lanes, (), lambda _: _VALUES([float(lane) for lane in range(LANES)]))


@intrinsic
def take(_: Any, array: Any, place: Any) -> Any:
    """`array.flat[place]`, with a place of its own for each lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = _VALUES(ir.Undefined)
        for lane, pointer in enumerate(_lane_pointers(context, builder, signature, values)):
            result = builder.insert_element(result, builder.load(pointer), _INT(lane))
        return result

    return (_lanes(array, place), generate) if _is_dense(array, array.ndim) else None


@intrinsic
def add_at(_: Any, array: Any, place: Any, value: Any) -> Any:
    """`array.flat[place] += value`: the adjoint of `take`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        for lane, pointer in enumerate(_lane_pointers(context, builder, signature, values)):
            addend = builder.extract_element(values[2], _INT(lane))
            builder.store(builder.fadd(builder.load(pointer), addend), pointer)

    return (types.none(array, place, value), generate) if _is_dense(array, array.ndim) else None
