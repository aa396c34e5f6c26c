"""Numba for a function that stands in one file with all that it calls."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    from samplers.core.kernel_cache import cached_kernel

    return cast(F, cached_kernel(function, error_model="numpy"))


def compiled_on_use(function: F) -> F:
    """For a function that only Python calls, in a module that checking a study imports."""
    once = functools.cache(lambda: compiled(function))
    return cast(F, functools.wraps(function)(lambda *arguments: once()(*arguments)))
