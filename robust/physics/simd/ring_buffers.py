"""Ring buffers of records whose fields are lanes, which are the memory of a kernel.

A kernel is a compiled function that simulates several members (draws of the uncertain inputs) at
once. Each field holds one number for each member, and each such slot is a *lane*.

A ring buffer is a structured NumPy array by [step, column], where a column is a pipe, a node or a
consumer's heating circuit. Step n lives in row n modulo the buffer's length, so new steps overwrite
the oldest. The length is a power of two, which makes the modulo a bit mask. A buffer that is as
long as the run forgets nothing, and one of a single row is scratch space.

Python reads a field as `buffer["name"]`, by [row, column, lane]. Compiled code reads and writes it
as `at(buffer, step, column).name`. With a record for each pipe, one address serves all its fields.
An array for each field would spend more instructions on addresses than on physics.

The step may also be a `Lanes` value, so that each member reads or writes a different row. `at` then
returns a vector of addresses, and the lanes are loaded and stored one by one, which is slower. The
module `lanes` explains how the intrinsics below work.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numpy.typing import DTypeLike, NDArray

from robust.physics.simd.lanes import (
    ALIGNMENT_BYTES,
    INT32,
    LANES,
    Decorator,
    LanesType,
    broadcast,
    intrinsic,
)

RingBuffer: TypeAlias = NDArray[np.void]
RecordPointer: TypeAlias = Any  # what `at` and `side_of` return; exists in compiled code only

# The two pipes of a branch. Compiled code picks one by its number, and Python by its name.
SUPPLY = 0
RETURN = 1
SIDE_NAMES = ("supply", "return")

_CACHE_LINE_BYTES = 64
_ADDRESS = ir.IntType(64)
_LANE_ADDRESSES = ir.VectorType(_ADDRESS, LANES)
_lower_getattr: Callable[..., Decorator] = extending.lower_getattr_generic
_lower_setattr: Callable[..., Decorator] = extending.lower_setattr_generic


def ring_length(steps: int) -> int:
    """Return a buffer's number of rows: the smallest power of two that is at least `steps`."""
    return 1 << max(steps - 1, 0).bit_length()


def make_ring_buffer(
    steps: int,
    columns: int,
    dtype: DTypeLike,
    fields: Sequence[str],
    side_fields: Sequence[str] = (),
) -> RingBuffer:
    """Return a ring buffer of zeros that holds at least `steps` steps.

    A record has each of `fields` once, and each of `side_fields` twice: under `supply` and under
    `return`. Compiled code reaches these through `side_of`.
    """
    layout: list[Any] = [(name, dtype, LANES) for name in fields]
    if side_fields:
        side_layout = [(name, dtype, LANES) for name in side_fields]
        layout += [(side, side_layout) for side in SIDE_NAMES]
    record = np.dtype(layout)

    size_bytes = ring_length(steps) * columns * record.itemsize
    block = np.zeros(size_bytes + _CACHE_LINE_BYTES, np.uint8)
    start = -block.ctypes.data % _CACHE_LINE_BYTES  # so that no load straddles two cache lines
    return block[start : start + size_bytes].view(record).reshape(-1, columns)


class _RecordPointerType(types.Type):  # type: ignore[misc]
    """The Numba type of a record's address, or with `by_lane` of an address for each lane."""

    def __init__(self, record: Any, *, by_lane: bool) -> None:
        self.record = record
        self.by_lane = by_lane
        super().__init__(name=f"ring_record({record}, {by_lane})")


@extending.register_model(_RecordPointerType)
class _RecordPointerModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    """The representation of a record in LLVM: a pointer, or a vector of integer addresses."""

    def __init__(self, manager: Any, numba_type: _RecordPointerType) -> None:
        llvm_type = _LANE_ADDRESSES if numba_type.by_lane else cgutils.voidptr_t
        super().__init__(manager, numba_type, llvm_type)


def _add_bytes(builder: Any, pointer_type: _RecordPointerType, address: Any, offset: Any) -> Any:
    if pointer_type.by_lane:
        return builder.add(address, broadcast(builder, offset))
    return builder.gep(address, [offset])


@intrinsic
def at(_: Any, buffer: Any, step: Any, column: Any) -> Any:
    """Return the record of a step and a column. `step` is an integer, or lanes of whole numbers."""
    pointer_type = _RecordPointerType(buffer.dtype, by_lane=isinstance(step, LanesType))

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        buffer_value, step_value, column_value = values
        array = context.make_array(buffer)(context, builder, buffer_value)
        rows = builder.extract_value(array.shape, 0)
        row_bytes = builder.extract_value(array.strides, 0)
        row_mask = builder.sub(rows, rows.type(1))

        column_index = context.cast(builder, column_value, column, types.intp)
        column_offset = builder.mul(column_index, column_index.type(buffer.dtype.size))
        in_first_row = builder.gep(builder.bitcast(array.data, cgutils.voidptr_t), [column_offset])
        if not pointer_type.by_lane:
            row = builder.and_(context.cast(builder, step_value, step, types.intp), row_mask)
            return builder.gep(in_first_row, [builder.mul(row, row_bytes)])

        lane_steps = builder.fptosi(step_value, _LANE_ADDRESSES)
        lane_rows = builder.and_(lane_steps, broadcast(builder, row_mask))
        base = broadcast(builder, builder.ptrtoint(in_first_row, _ADDRESS))
        return builder.add(base, builder.mul(lane_rows, broadcast(builder, row_bytes)))

    return pointer_type(buffer, step, column), generate


@intrinsic
def side_of(_: Any, pointer: Any, side: Any) -> Any:
    """Return the part of a record that belongs to the `SUPPLY` or to the `RETURN` pipe."""
    side_record = pointer.record.typeof(SIDE_NAMES[SUPPLY])
    first_side_offset = pointer.record.offset(SIDE_NAMES[SUPPLY])

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        address, side_value = values
        side_index = context.cast(builder, side_value, side, types.intp)
        offset = builder.mul(side_index, side_index.type(side_record.size))
        offset = builder.add(offset, side_index.type(first_side_offset))
        return _add_bytes(builder, pointer, address, offset)

    return _RecordPointerType(side_record, by_lane=pointer.by_lane)(pointer, side), generate


@extending.infer_getattr
class _FieldTypes(AttributeTemplate):  # type: ignore[misc]
    """The rule that gives each field of a record the type of lanes."""

    key = _RecordPointerType

    def generic_resolve(self, pointer_type: _RecordPointerType, name: str) -> LanesType:
        return LanesType(pointer_type.record.typeof(name).dtype)


def _field_pointer(
    context: Any, builder: Any, pointer_type: _RecordPointerType, address: Any, name: str
) -> Any:
    """Emit a pointer to a field's vector or, with `by_lane`, a pointer to each lane's value."""
    record = pointer_type.record
    vector_type = context.get_value_type(LanesType(record.typeof(name).dtype))
    field_address = _add_bytes(builder, pointer_type, address, _ADDRESS(record.offset(name)))
    if not pointer_type.by_lane:
        return builder.bitcast(field_address, vector_type.as_pointer())

    pointers = []
    for lane in range(LANES):
        lane_address = builder.extract_element(field_address, INT32(lane))
        first_value = builder.inttoptr(lane_address, vector_type.element.as_pointer())
        pointers.append(builder.gep(first_value, [INT32(lane)]))
    return pointers


@_lower_getattr(_RecordPointerType)
def _read_field(
    context: Any, builder: Any, pointer_type: _RecordPointerType, address: Any, name: str
) -> Any:
    source = _field_pointer(context, builder, pointer_type, address, name)
    if not pointer_type.by_lane:
        return builder.load(source, align=ALIGNMENT_BYTES)
    vector = ir.VectorType(source[0].type.pointee, LANES)(ir.Undefined)
    for lane, pointer in enumerate(source):
        vector = builder.insert_element(vector, builder.load(pointer), INT32(lane))
    return vector


@_lower_setattr(_RecordPointerType)
def _write_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    pointer_type = signature.args[0]
    address, vector = values
    target = _field_pointer(context, builder, pointer_type, address, name)
    if not pointer_type.by_lane:
        builder.store(vector, target, align=ALIGNMENT_BYTES)
        return
    for lane, pointer in enumerate(target):
        builder.store(builder.extract_element(vector, INT32(lane)), pointer)
