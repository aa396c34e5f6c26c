"""Single members out of a batch, and their dispatches as a batch again.

A *member* is one draw of the uncertain inputs, and is the last axis of every array.
"""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any, get_args

import numpy as np

from robust.plant.dispatch.result import Dispatch, Method
from robust.plant.dispatch.terms import Terms
from samplers.core.arrays import Array

_SHARED_ARRAYS = {"period_of_step"}  # the fields of the terms that have no axis of members


def _map_arrays(part: Any, change: Callable[[Array], Array]) -> Any:
    """Return a copy of some part of the terms, with each array by member changed."""
    if isinstance(part, np.ndarray):
        return change(part)
    if isinstance(part, tuple):
        return tuple(_map_arrays(entry, change) for entry in part)
    if isinstance(part, Mapping):
        return {key: _map_arrays(entry, change) for key, entry in part.items()}
    if is_dataclass(part) and not isinstance(part, type):
        names = [field.name for field in fields(part) if field.name not in _SHARED_ARRAYS]
        return replace(part, **{name: _map_arrays(getattr(part, name), change) for name in names})
    return part


def member_terms(terms: Terms, member: int) -> Terms:
    """Return the terms of one member, as a batch of one."""
    selected: Terms = _map_arrays(terms, lambda values: values[..., [member]])
    return selected


def inputs_digest(terms: Terms, load_MW: Array) -> bytes:
    """Return a digest that two members of one batch share only if all their inputs are equal."""
    digest = hashlib.sha256()

    def add(values: Array) -> Array:
        digest.update(values.tobytes())
        return values

    _map_arrays((terms, load_MW), add)
    return digest.digest()


def joined(dispatches: Sequence[Dispatch]) -> Dispatch:
    """Return several dispatches as one batch. Its method is the most general one among them."""
    methods = [dispatch.method for dispatch in dispatches]
    arrays = {
        field.name: np.concatenate([getattr(part, field.name) for part in dispatches], axis=-1)
        for field in fields(Dispatch)
        if field.name != "method"
    }
    return Dispatch(method=max(methods, key=get_args(Method).index), **arrays)
