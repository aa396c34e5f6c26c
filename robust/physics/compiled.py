"""How the physics is compiled and cached."""

import hashlib
from pathlib import Path
from typing import Any, cast

import numba

from samplers.core.compiled import F
from samplers.core.kernel_cache import cached_kernel

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
_SOURCE_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:10]

# Kernels allocate nothing, and counting references to a tuple's arrays costs more than a step.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def inlined(function: F) -> F:
    """Compile a part of a kernel, which only compiled code calls."""
    return cast(F, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def kernel(function: F) -> F:
    """Compile a function that Python calls, and keep it on disk."""
    # Numba's cache watches the kernel's own file only, and would miss a change in an inlined part.
    function.__qualname__ += f"_{_SOURCE_DIGEST}"
    return cast(F, cached_kernel(function, **_OPTIONS))
