"""The base class of the dataclasses that a checkpoint can hold.

A checkpoint is the stored result of one task, from which an interrupted run resumes.
"""

from typing import Any

# Every subclass of `Record` that has been imported, by its `record_name`.
RECORD_TYPES: dict[str, type["Record"]] = {}


def record_name(record_type: type) -> str:
    """Return the name under which a record's type is stored."""
    return f"{record_type.__module__}.{record_type.__qualname__}"


class Record:
    """Mark a dataclass as plain data, so that a task may return it.

    Its fields may hold numbers, texts, arrays, tables, other records, and lists, tuples and dicts
    of these. A stored record is restored field by field, without `__init__`, and only if its type
    has been imported. Reading a checkpoint therefore runs no code that the file names.
    """

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        RECORD_TYPES[record_name(cls)] = cls
