"""Numba for a function that stands in one file with all that it calls."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    import numba

    return cast(F, numba.njit(cache=True, error_model="numpy")(function))


def compiled_on_use(function: F) -> F:
    """For a function that only Python calls, in a module that checking a study imports."""
    once = functools.cache(lambda: compiled(function))
    return cast(F, functools.wraps(function)(lambda *arguments: once()(*arguments)))
