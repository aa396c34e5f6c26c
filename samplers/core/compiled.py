"""Decorators that compile a function with Numba and cache it on disk.

A compiled function is called a kernel. The cache notices changes only in the kernel's own file, so
every function that the kernel calls must be in that file too.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Return the function as a cached kernel, which Python and other kernels can call."""
    from samplers.core.kernel_cache import cached_kernel

    return cast(Function, cached_kernel(function, error_model="numpy"))


def inlined(function: Function) -> Function:
    """Return the function as a part of other kernels, which costs nothing to call.

    The part cannot make new arrays. In return it counts no references to those that it is given,
    which would take longer than a short function's own work.
    """
    from samplers.core.kernel_cache import cached_kernel

    options = {"forceinline": True, "_nrt": False, "no_cpython_wrapper": True}
    return cast(Function, cached_kernel(function, error_model="numpy", **options))


def compiled_on_use(function: Function) -> Function:
    """Return the function as a cached kernel that imports Numba only when it is first called.

    This keeps `robust check` quick. Only Python can call the result.
    """

    @functools.cache
    def get_kernel() -> Function:
        return compiled(function)

    @functools.wraps(function)
    def call_kernel(*arguments: Any) -> Any:
        return get_kernel()(*arguments)

    return cast(Function, call_kernel)
