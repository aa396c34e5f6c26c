"""`Lanes`, a Numba number type that holds one value for each member of a batch.

A time step depends on the one before, so a compiler cannot vectorise a simulation over time. The
members of an ensemble (the draws of the uncertain inputs) are independent, though. A `Lanes` value
is an LLVM vector with one member in each of its `LANES` slots, or *lanes*. A kernel (a compiled
function) written with it reads like code for one member and compiles to vector (SIMD) instructions,
which LLVM maps to whatever the processor has.

In a kernel:

- `+ - * /` and this module's functions act on each lane. Lanes never mix and nothing is reordered,
  so a member's result does not depend on its neighbours.
- `< > >=` give a mask, with a truth value for each lane, and `&` joins masks. Lanes cannot branch
  apart: compute both sides and choose with `where`, or skip work for all with `any_lane`.
- The precision is that of the arrays that the lanes come from. A plain number is accepted beside
  lanes of either precision.
- Indices are not checked.

Each operation is a Numba *intrinsic*: a function that runs at compile time. It is called with the
*types* of its arguments, and returns a signature and a function `generate`. That function is then
called with the LLVM *values* of the arguments, and emits the instructions. An intrinsic that
returns None tells Numba that it does not accept those types.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typeconv import Conversion

LANES = 16  # as many single-precision numbers as fill 512 bits
Lanes: TypeAlias = Any  # exists in compiled code only

INT32 = ir.IntType(32)
ALIGNMENT_BYTES = 4  # the only alignment that every array is sure to have, that of a float32

# Numba's decorators carry no types, so these aliases give the type checker a loose one.
Decorator: TypeAlias = Callable[[Callable[..., Any]], Any]
intrinsic: Decorator = extending.intrinsic
_lower_cast: Callable[..., Decorator] = extending.lower_cast

# A function that takes an LLVM builder and vectors, and emits an operation on them.
_Emitter: TypeAlias = Callable[..., Any]


class LanesType(types.Type):  # type: ignore[misc]
    """The Numba type of `LANES` values of one `dtype`."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"lanes({dtype})")

    def can_convert_from(self, _: Any, other: Any) -> Any:
        """Tell Numba that a plain float may stand where lanes are expected."""
        return Conversion.safe if isinstance(other, types.Float) else None


@extending.register_model(LanesType)
class _LanesModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    """The representation of lanes in LLVM, which is a vector."""

    def __init__(self, manager: Any, numba_type: LanesType) -> None:
        element = manager.lookup(numba_type.dtype).get_value_type()
        super().__init__(manager, numba_type, ir.VectorType(element, LANES))


_MASK = LanesType(types.boolean)


def _shuffle(builder: Any, first: Any, second: Any, indices: Sequence[int]) -> Any:
    """Emit a vector of the elements at `indices` of two vectors laid end to end."""
    return builder.shuffle_vector(first, second, ir.VectorType(INT32, len(indices))(list(indices)))


def broadcast(builder: Any, number: Any) -> Any:
    """Emit a vector that has the same LLVM number in every lane."""
    undefined = ir.VectorType(number.type, LANES)(ir.Undefined)
    in_first_lane = builder.insert_element(undefined, number, INT32(0))
    return _shuffle(builder, in_first_lane, in_first_lane, [0] * LANES)


def _as_vector(context: Any, builder: Any, value: Any, numba_type: Any, dtype: Any) -> Any:
    """Return lanes as they are, and a plain number cast to `dtype` and broadcast."""
    if isinstance(numba_type, LanesType):
        return value
    return broadcast(builder, context.cast(builder, value, numba_type, dtype))


@_lower_cast(types.Float, LanesType)
def _number_to_lanes(context: Any, builder: Any, source: Any, target: LanesType, value: Any) -> Any:
    return _as_vector(context, builder, value, source, target.dtype)


def _lanewise(operand_types: Sequence[Any], emit: _Emitter, result_type: Any = None) -> Any:
    """Return the signature and the code generator of an operation on lanes.

    The first operand that is lanes of numbers sets the precision, and by default the result's type.
    """
    lanes_types = [operand for operand in operand_types if isinstance(operand, LanesType)]
    common_type = next((operand for operand in lanes_types if operand != _MASK), _MASK)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = [
            _as_vector(context, builder, value, numba_type, common_type.dtype)
            for value, numba_type in zip(values, signature.args, strict=True)
        ]
        return emit(builder, *vectors)

    return (result_type or common_type)(*operand_types), generate


def _binary_operation(emit: _Emitter, *operators: Any, result_type: Any = None) -> Any:
    """Return an intrinsic of two operands, and make it the meaning of `operators` for lanes."""

    @intrinsic
    def operation(_: Any, left: Any, right: Any) -> Any:
        return _lanewise((left, right), emit, result_type)

    def overload_for_lanes(left: Any, right: Any) -> Any:
        def apply(left: Any, right: Any) -> Any:
            return operation(left, right)

        return apply if isinstance(left, LanesType) or isinstance(right, LanesType) else None

    for python_operator in operators:
        extending.overload(python_operator, jit_options={"forceinline": True})(overload_for_lanes)
    return operation


def _comparison(sign: str) -> _Emitter:
    return lambda builder, left, right: builder.fcmp_ordered(sign, left, right)


def _selection(sign: str) -> _Emitter:
    """Return the emitter of `left if left <sign> right else right`."""

    def emit(builder: Any, left: Any, right: Any) -> Any:
        return builder.select(builder.fcmp_ordered(sign, left, right), left, right)

    return emit


def _llvm_function(name: str, *, reduces: bool = False) -> Any:
    """Return an intrinsic that calls one of LLVM's. A reduction makes one number of all lanes."""

    def emit(builder: Any, vector: Any) -> Any:
        element = vector.type.element
        function_type = ir.FunctionType(element if reduces else vector.type, [vector.type])
        full_name = f"llvm.{name}.v{LANES}{element.intrinsic_name}"
        function = cgutils.get_or_insert_function(builder.module, function_type, full_name)
        return builder.call(function, [vector], fastmath=("nnan",) if reduces else ())

    @intrinsic
    def operation(_: Any, operand: Any) -> Any:
        return _lanewise((operand,), emit, operand.dtype if reduces else None)

    return operation


_binary_operation(ir.IRBuilder.fadd, operator.add, operator.iadd)
_binary_operation(ir.IRBuilder.fsub, operator.sub, operator.isub)
_binary_operation(ir.IRBuilder.fmul, operator.mul, operator.imul)
_binary_operation(ir.IRBuilder.fdiv, operator.truediv)
_binary_operation(ir.IRBuilder.and_, operator.and_)
_binary_operation(_comparison("<"), operator.lt, result_type=_MASK)
_binary_operation(_comparison(">"), operator.gt, result_type=_MASK)
_binary_operation(_comparison(">="), operator.ge, result_type=_MASK)

minimum = _binary_operation(_selection("<"))
maximum = _binary_operation(_selection(">"))
sqrt = _llvm_function("sqrt")
floor = _llvm_function("floor")
exp = _llvm_function("exp")
log = _llvm_function("log")
min_over_lanes = _llvm_function("vector.reduce.fmin", reduces=True)
max_over_lanes = _llvm_function("vector.reduce.fmax", reduces=True)


@intrinsic
def full_like(_: Any, model: Any, number: Any) -> Any:
    """Return `number` in every lane, in the precision of the lanes `model`."""
    return _lanewise((model, number), lambda _builder, _model, vector: vector)


@intrinsic
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """Return `chosen` in the lanes where `mask` is true, and `otherwise` in the rest."""
    return _lanewise((mask, chosen, otherwise), ir.IRBuilder.select)


@intrinsic
def any_lane(_: Any, mask: Any) -> Any:
    """Return whether `mask` is true in any lane, as a plain boolean that can be branched on."""

    def emit(builder: Any, vector: Any) -> Any:
        bits = builder.bitcast(vector, ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return _lanewise((mask,), emit, types.boolean)


def _row_pointer(context: Any, builder: Any, array_type: Any, array: Any, i: Any) -> Any:
    """Emit the address of `array[i]`."""
    fields = context.make_array(array_type)(context, builder, array)
    offset = builder.mul(i, builder.extract_value(fields.strides, 0))
    return cgutils.pointer_add(builder, fields.data, offset)


def _lanes_pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Emit the address of `array[i, j, :]`, for a call whose first arguments are `array, i, j`."""
    array_type, i_type, j_type = signature.args[:3]
    array, i, j = values[:3]
    i = context.cast(builder, i, i_type, types.intp)
    j = context.cast(builder, j, j_type, types.intp)
    vector_type = context.get_value_type(LanesType(array_type.dtype))
    row = _row_pointer(context, builder, array_type, array, i)
    return builder.gep(builder.bitcast(row, vector_type.as_pointer()), [j])


@intrinsic
def load(_: Any, array: Any, i: Any, j: Any) -> Any:
    """Return `array[i, j, :]` as lanes. The array is C-contiguous, with a last axis of `LANES`."""
    if array.layout != "C":
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _lanes_pointer(context, builder, signature, values)
        return builder.load(pointer, align=ALIGNMENT_BYTES)

    return LanesType(array.dtype)(array, i, j), generate


@intrinsic
def store(_: Any, array: Any, i: Any, j: Any, value: Any) -> Any:
    """Write lanes to `array[i, j, :]`. The array is C-contiguous, with a last axis of `LANES`."""
    if array.layout != "C":
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer = _lanes_pointer(context, builder, signature, values)
        builder.store(values[-1], pointer, align=ALIGNMENT_BYTES)

    return types.none(array, i, j, value), generate


def _concatenate(builder: Any, vectors: list[Any]) -> Any:
    """Emit one long vector by joining short ones in pairs. Their count must be a power of two."""
    while len(vectors) > 1:
        all_indices = range(2 * vectors[0].type.count)
        pairs = zip(vectors[::2], vectors[1::2], strict=True)
        vectors = [_shuffle(builder, first, second, all_indices) for first, second in pairs]
    return vectors[0]


@intrinsic
def gather_four(_: Any, array: Any, i: Any, entries: Any) -> Any:
    """Look up a table entry of four numbers for each lane, and return four `Lanes` values.

    `array[i]` is read as a flat list of entries of four numbers, and `entries` holds each lane's
    index into it. A lane loads its entry in one piece, and shuffles then transpose the result.
    """
    if array.layout != "C":
        return None
    width = 4

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array_value, i_value, entries_value = values
        i_value = context.cast(builder, i_value, i, types.intp)
        entry_type = ir.VectorType(context.get_value_type(array.dtype), width)
        table = _row_pointer(context, builder, array, array_value, i_value)
        table = builder.bitcast(table, entry_type.as_pointer())
        indices = builder.fptoui(entries_value, ir.VectorType(INT32, LANES))

        lane_entries = []
        for lane in range(LANES):
            pointer = builder.gep(table, [builder.extract_element(indices, INT32(lane))])
            lane_entries.append(builder.load(pointer, align=ALIGNMENT_BYTES))
        joined = _concatenate(builder, lane_entries)
        columns = [
            _shuffle(builder, joined, joined, range(column, width * LANES, width))
            for column in range(width)
        ]
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(LanesType(array.dtype), width)(array, i, entries), generate
