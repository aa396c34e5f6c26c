"""Rings of records whose fields are lanes: the memory of a kernel.

A ring is an array by [step, column]. Step n lives in row n modulo its length, a power of two.
`at(ring, step, column).name` reads or writes a field in compiled code. With a record for each pipe,
one address serves all its fields, where an array for each field would spend more instructions on
addresses than on physics. The step may differ by lane, at the price of moving the lanes one by one.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numpy.typing import DTypeLike, NDArray

from robust.physics.simd.lanes import INT, LANES, Decorator, LanesType, intrinsic, repeat

Ring: TypeAlias = NDArray[np.void]
Record: TypeAlias = Any  # exists in compiled code only

SUPPLY, RETURN = 0, 1
_CACHE_LINE_BYTES = 64
_ADDRESSES = ir.VectorType(ir.IntType(64), LANES)
_lower_read: Callable[..., Decorator] = extending.lower_getattr_generic
_lower_write: Callable[..., Decorator] = extending.lower_setattr_generic


def ring_length(steps: int) -> int:
    return 1 << max(steps - 1, 0).bit_length()


def make_ring(
    steps: int, columns: int, dtype: DTypeLike, fields: Sequence[str], sided: Sequence[str] = ()
) -> Ring:
    """Zeros. A record has the `sided` fields twice, under `supply` and `back`; see `side_of`."""
    layout: list[Any] = [(name, dtype, LANES) for name in fields]
    if sided:
        layout += [(side, [(name, dtype, LANES) for name in sided]) for side in ("supply", "back")]
    size = ring_length(steps) * columns * np.dtype(layout).itemsize
    block = np.zeros(size + _CACHE_LINE_BYTES, np.uint8)
    first = -block.ctypes.data % _CACHE_LINE_BYTES  # so that no load straddles two lines
    return block[first : first + size].view(np.dtype(layout)).reshape(-1, columns)


class _RecordType(types.Type):  # type: ignore[misc]
    def __init__(self, record: Any, *, by_lane: bool) -> None:
        self.record, self.by_lane = record, by_lane
        super().__init__(name=f"ring_record({record}, {by_lane})")


@extending.register_model(_RecordType)
class _RecordModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: _RecordType) -> None:
        address = _ADDRESSES if numba_type.by_lane else cgutils.voidptr_t
        super().__init__(manager, numba_type, address)


def _shifted(builder: Any, kind: _RecordType, address: Any, offset: Any) -> Any:
    if kind.by_lane:
        return builder.add(address, repeat(builder, offset))
    return builder.gep(address, [offset])


@intrinsic
def at(_: Any, ring: Any, step: Any, column: Any) -> Any:
    kind = _RecordType(ring.dtype, by_lane=isinstance(step, LanesType))

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        array = context.make_array(ring)(context, builder, values[0])
        rows, row_bytes = (builder.extract_value(part, 0) for part in (array.shape, array.strides))
        last_row = builder.sub(rows, rows.type(1))
        place = context.cast(builder, values[2], column, types.intp)
        first = builder.bitcast(array.data, cgutils.voidptr_t)
        first = builder.gep(first, [builder.mul(place, place.type(ring.dtype.size))])
        if not kind.by_lane:
            row = builder.and_(context.cast(builder, values[1], step, types.intp), last_row)
            return builder.gep(first, [builder.mul(row, row_bytes)])
        row = builder.and_(builder.fptosi(values[1], _ADDRESSES), repeat(builder, last_row))
        base = repeat(builder, builder.ptrtoint(first, _ADDRESSES.element))
        return builder.add(base, builder.mul(row, repeat(builder, row_bytes)))

    return kind(ring, step, column), generate


@intrinsic
def side_of(_: Any, record: Any, side: Any) -> Any:
    """The record's fields for the SUPPLY or the RETURN pipe."""
    part = record.record.typeof("supply")

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        number = context.cast(builder, values[1], side, types.intp)
        offset = builder.mul(number, number.type(part.size))
        offset = builder.add(offset, number.type(record.record.offset("supply")))
        return _shifted(builder, record, values[0], offset)

    return _RecordType(part, by_lane=record.by_lane)(record, side), generate


@extending.infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _RecordType

    def generic_resolve(self, kind: _RecordType, name: str) -> LanesType:
        return LanesType(kind.record.typeof(name).dtype)


def _field(context: Any, builder: Any, kind: _RecordType, address: Any, name: str) -> Any:
    """A pointer to the field, or a list with each lane's pointer to its own value."""
    lanes = context.get_value_type(LanesType(kind.record.typeof(name).dtype))
    start = _shifted(builder, kind, address, _ADDRESSES.element(kind.record.offset(name)))
    if not kind.by_lane:
        return builder.bitcast(start, lanes.as_pointer())
    starts = (builder.extract_element(start, INT(lane)) for lane in range(LANES))
    pointers = (builder.inttoptr(item, lanes.element.as_pointer()) for item in starts)
    return [builder.gep(pointer, [INT(lane)]) for lane, pointer in enumerate(pointers)]


@_lower_read(_RecordType)
def _read(context: Any, builder: Any, kind: _RecordType, address: Any, name: str) -> Any:
    place = _field(context, builder, kind, address, name)
    if not kind.by_lane:
        return builder.load(place, align=4)
    values = ir.VectorType(place[0].type.pointee, LANES)(ir.Undefined)
    for lane, pointer in enumerate(place):
        values = builder.insert_element(values, builder.load(pointer), INT(lane))
    return values


@_lower_write(_RecordType)
def _write(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    kind = signature.args[0]
    place = _field(context, builder, kind, arguments[0], name)
    if not kind.by_lane:
        builder.store(arguments[1], place, align=4)
        return
    for lane, pointer in enumerate(place):
        builder.store(builder.extract_element(arguments[1], INT(lane)), pointer)
