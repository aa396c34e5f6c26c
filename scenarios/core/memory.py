"""The check, made before some work starts, that the machine has enough memory for it."""

from contextlib import suppress
from functools import cache
from pathlib import Path

from scenarios.core.errors import InputError

_GB = 1e9
# The files in which Linux states a container's limit, under cgroups 2 and 1.
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@cache
def machine_memory_B() -> int:
    """Return the machine's memory in bytes, or its container's limit if that is lower."""
    import psutil

    limits_B = [psutil.virtual_memory().total]
    for limit_file in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # There may be no such file, or it may say "max".
            limits_B.append(int(Path(limit_file).read_text()))
    return int(min(limits_B))


def require_memory(needed_B: float, *, what: str, way_out: str) -> None:
    """Raise an `InputError` if the work would need more memory than the machine has.

    The message begins with `what`, which names the work, and ends with the sentence `way_out`.
    """
    machine_B = machine_memory_B()
    if needed_B > machine_B:
        raise InputError(
            f"{what} would take about {needed_B / _GB:,.1f} GB of memory, and this machine has "
            f"{machine_B / _GB:,.1f} GB. {way_out}"
        )
