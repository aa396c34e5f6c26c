"""Refusing work that the machine has no memory for, before it is started."""

from contextlib import suppress
from functools import cache
from pathlib import Path

from scenarios.core.errors import InputError

_GB = 1e9
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@cache
def machine_memory_B() -> int:
    import psutil

    limits_B = [psutil.virtual_memory().total]
    for name in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits_B.append(int(Path(name).read_text()))
    return int(min(limits_B))


def require_memory(needed_B: float, *, what: str, way_out: str) -> None:
    if needed_B > (most_B := machine_memory_B()):
        raise InputError(
            f"{what} would take about {needed_B / _GB:,.1f} GB of memory, and this machine has "
            f"{most_B / _GB:,.1f} GB. {way_out}"
        )
