"""The decorators that compile the physics with Numba and cache it on disk.

A *kernel* is a compiled function that Python calls. Its *inlined* parts are compiled into it.
"""

import hashlib
from pathlib import Path
from typing import Any, cast

import numba

from samplers.core.compiled import Function
from samplers.core.kernel_cache import cached_kernel

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
_SOURCE_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:10]

# Numba's runtime (`_nrt`) is off: kernels allocate nothing, and counting the references to a
# tuple's arrays costs more than a time step.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def inlined(function: Function) -> Function:
    """Compile a part of a kernel, which only compiled code can call."""
    decorator = numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)
    return cast(Function, decorator(function))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk.

    Numba's cache watches only the kernel's own file, and would miss a change in an inlined part.
    The cached name therefore includes a digest of all sources in `physics/`.
    """
    function.__qualname__ += f"_{_SOURCE_DIGEST}"
    return cast(Function, cached_kernel(function, **_OPTIONS))
