"""A hash of all that a result depends on, so that work is reused only for the very same study."""

import hashlib
import json
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

from scenarios.study.common import Study

_TOP_PACKAGES = ("robust", "samplers", "scenarios")
# The libraries whose versions can change any result. `Study.libraries` adds a problem's own.
_COMMON_LIBRARIES = (
    "robust-heat",
    "numpy",
    "scipy",
    "pandas",
    "numba",
    "chaospy",
    "scikit-learn",
    "pyomo",
    "highspy",
)


def _version(library: str) -> str:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return "not installed"


def digest(*parts: Any) -> str:
    """Return a short hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]


def _source_digest() -> str:
    """Return a hash of all the product's Python source files."""
    root = Path(__file__).parents[3]
    paths = [path for package in _TOP_PACKAGES for path in (root / package).rglob("*.py")]
    # The files are read as text, so that Windows line endings give the same hash.
    texts = {
        path.relative_to(root).as_posix(): path.read_text(encoding="utf-8")
        for path in paths
        if path.stem.isidentifier() and path.parent.name.isidentifier()  # skips editors' backups
    }
    return digest(sorted(texts.items()))


# These are computed on import, because a process keeps running the code that it has loaded, even if
# the files change later.
VERSIONS = {library: _version(library) for library in _COMMON_LIBRARIES}
SOURCE = _source_digest()
PRODUCT = f"robust-heat {VERSIONS['robust-heat']} (source {SOURCE})"


def study_fingerprint(name: str, study: Study, file_hashes: Mapping[str, str], *more: Any) -> str:
    """Return a hash of a study's keys, its files, the product's source and its libraries."""
    keys = study.model_dump(mode="json")
    further_versions = [_version(library) for library in study.libraries]
    return digest(name, keys, file_hashes, VERSIONS, further_versions, SOURCE, *more)
