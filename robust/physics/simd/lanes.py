"""A Numba number type that holds one value for each member of a batch.

A kernel written with it reads like code for one member and compiles to vector instructions, which
LLVM maps to whatever the processor has. Lanes never mix and nothing is reordered, so a member's
result does not depend on its neighbours. The precision is that of the arrays that the lanes come
from, and a plain number is accepted beside lanes of either. Indices are not checked.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numpy.typing import NDArray

LANES = 16
Lanes: TypeAlias = Any  # exists in compiled code only
Array: TypeAlias = NDArray[np.float64]

INT = ir.IntType(32)

# Numba's decorators carry no types, and what they return has its types in compiled code only.
Decorator: TypeAlias = Callable[[Callable[..., Any]], Any]
intrinsic: Decorator = extending.intrinsic
_lower_cast: Callable[..., Decorator] = extending.lower_cast


class LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"lanes({dtype})")

    def can_convert_from(self, _: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Float) else None


@extending.register_model(LanesType)
class _LanesModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: LanesType) -> None:
        element = manager.lookup(numba_type.dtype).get_value_type()
        super().__init__(manager, numba_type, ir.VectorType(element, LANES))


_FLAGS = LanesType(types.boolean)


def _shuffle(builder: Any, a: Any, b: Any, places: Sequence[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.VectorType(INT, len(places))(list(places)))


def repeat(builder: Any, number: Any) -> Any:
    first = builder.insert_element(ir.VectorType(number.type, LANES)(ir.Undefined), number, INT(0))
    return _shuffle(builder, first, first, [0] * LANES)


def widen(context: Any, builder: Any, value: Any, numba_type: Any, dtype: Any) -> Any:
    if isinstance(numba_type, LanesType):
        return value
    return repeat(builder, context.cast(builder, value, numba_type, dtype))


def _lanewise(operands: Sequence[Any], emit: Callable[..., Any], result: Any = None) -> Any:
    """The signature and code of an operation, whose result is by default lanes of numbers."""
    kinds = [item for item in operands if isinstance(item, LanesType)]
    common = next((kind for kind in kinds if kind != _FLAGS), _FLAGS)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(widen(context, builder, *pair, common.dtype) for pair in pairs))

    return (result or common)(*operands), generate


def _binary(emit: Callable[..., Any], *operators: Any, result: Any = None) -> Any:
    @intrinsic
    def operation(_: Any, a: Any, b: Any) -> Any:
        return _lanewise((a, b), emit, result)

    def choose(a: Any, b: Any) -> Any:
        def apply(a: Any, b: Any) -> Any:
            return operation(a, b)

        return apply if isinstance(a, LanesType) or isinstance(b, LanesType) else None

    for python_operator in operators:
        extending.overload(python_operator, jit_options={"forceinline": True})(choose)
    return operation


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _choice(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


def _llvm_function(name: str, *, reduces: bool = False) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        kind = ir.FunctionType(value.type.element if reduces else value.type, [value.type])
        full_name = f"llvm.{name}.v{LANES}{value.type.element.intrinsic_name}"
        function = cgutils.get_or_insert_function(builder.module, kind, full_name)
        return builder.call(function, [value], fastmath=("nnan",) if reduces else ())

    @intrinsic
    def operation(_: Any, a: Any) -> Any:
        return _lanewise((a,), emit, a.dtype if reduces else None)

    return operation


_binary(ir.IRBuilder.fadd, operator.add, operator.iadd)
_binary(ir.IRBuilder.fsub, operator.sub, operator.isub)
_binary(ir.IRBuilder.fmul, operator.mul, operator.imul)
_binary(ir.IRBuilder.fdiv, operator.truediv)
_binary(ir.IRBuilder.and_, operator.and_)
for _sign, _operator in (("<", operator.lt), (">", operator.gt), (">=", operator.ge)):
    _binary(_comparison(_sign), _operator, result=_FLAGS)
minimum, maximum = _binary(_choice("<")), _binary(_choice(">"))
sqrt, floor, exp, log = map(_llvm_function, ("sqrt", "floor", "exp", "log"))
lowest = _llvm_function("vector.reduce.fmin", reduces=True)
highest = _llvm_function("vector.reduce.fmax", reduces=True)


@intrinsic
def like(_: Any, model: Any, number: Any) -> Any:
    """The same number in every lane, in the model's precision."""
    return _lanewise((model, number), lambda _builder, _model, value: value)


@intrinsic
def where(_: Any, flags: Any, chosen: Any, otherwise: Any) -> Any:
    return _lanewise((flags, chosen, otherwise), ir.IRBuilder.select)


@intrinsic
def any_lane(_: Any, flags: Any) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        bits = builder.bitcast(value, ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return _lanewise((flags,), emit, types.boolean)


def _row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """The address of `a[i]`, from a call whose first arguments are `a, i`."""
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, values[0])
    first = context.cast(builder, values[1], signature.args[1], types.intp)
    return cgutils.pointer_add(
        builder, array.data, builder.mul(first, builder.extract_value(array.strides, 0))
    )


def _lanes_pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = context.get_value_type(LanesType(signature.args[0].dtype))
    row = builder.bitcast(_row(context, builder, signature, values), kind.as_pointer())
    return builder.gep(row, [context.cast(builder, values[2], signature.args[2], types.intp)])


@intrinsic
def load(_: Any, array: Any, i: Any, j: Any) -> Any:
    """`array[i, j, :]`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_lanes_pointer(context, builder, signature, values), align=4)

    return (LanesType(array.dtype)(array, i, j), generate) if array.layout == "C" else None


@intrinsic
def store(_: Any, array: Any, i: Any, j: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[3], _lanes_pointer(context, builder, signature, values), align=4)

    return (types.none(array, i, j, value), generate) if array.layout == "C" else None


@intrinsic
def take_four(_: Any, array: Any, i: Any, place: Any) -> Any:
    """`array[i, place]`, with a place of its own for each lane, as a tuple of four neighbours."""
    width = 4

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        entry = ir.VectorType(context.get_value_type(array.dtype), width)
        row = builder.bitcast(_row(context, builder, signature, values), entry.as_pointer())
        places = builder.fptoui(values[2], ir.VectorType(INT, LANES))
        parts = [
            builder.load(builder.gep(row, [builder.extract_element(places, INT(n))]), align=4)
            for n in range(LANES)
        ]
        while len(parts) > 1:
            both = range(2 * parts[0].type.count)
            pairs = zip(parts[::2], parts[1::2], strict=True)
            parts = [_shuffle(builder, a, b, both) for a, b in pairs]
        picks = (range(n, width * LANES, width) for n in range(width))
        columns = [_shuffle(builder, parts[0], parts[0], pick) for pick in picks]
        return context.make_tuple(builder, signature.return_type, columns)

    result = types.UniTuple(LanesType(array.dtype), width)
    return (result(array, i, place), generate) if array.layout == "C" else None


@_lower_cast(types.Float, LanesType)
def _number_to_lanes(context: Any, builder: Any, number: Any, lanes: LanesType, value: Any) -> Any:
    return widen(context, builder, value, number, lanes.dtype)
