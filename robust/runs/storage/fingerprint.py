"""All that a result depends on, so that work is only ever reused for the very same study."""

import hashlib
import json
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from robust.runs.loading import LoadedStudy

_PACKAGES = (
    *("robust-heat", "numpy", "scipy", "pandas", "numba", "chaospy", "scikit-learn"),
    *("pyomo", "highspy"),
)
# By a study's solver or problem.
_EXTRAS = {
    "pyomo": ("pyomo-pounce",),
    "seasonal": ("pvlib", "pymoo", "tsam"),
    "shifting": ("pymoo", "tsam"),
    "layout": ("demandlib", "geopandas", "shapely"),
}


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]


def _source_digest() -> str:
    root = Path(__file__).parents[3]
    paths = (p for top in ("robust", "samplers", "scenarios") for p in (root / top).rglob("*.py"))
    # As text, so that a checkout with the line ends of Windows is the same product.
    texts = {
        path.relative_to(root).as_posix(): path.read_text(encoding="utf-8")
        for path in paths
        if path.stem.isidentifier() and path.parent.name.isidentifier()  # no editor's copies
    }
    return digest(sorted(texts.items()))


# Taken on import: a process goes on with the code that it has loaded, whatever the files become.
VERSIONS = {package: _version(package) for package in _PACKAGES}
SOURCE = _source_digest()
PRODUCT = f"robust-heat {VERSIONS['robust-heat']} (source {SOURCE})"


def fingerprint(loaded: "LoadedStudy", *more: Any) -> str | None:
    """None for a user's own problem, whose code and data may have changed unseen."""
    study = loaded.inputs.study
    if study.problem == "own":
        return None
    keys = study.model_dump(mode="json")
    extras = (*_EXTRAS.get(keys.get("solver", ""), ()), *_EXTRAS.get(study.problem, ()))
    used = list(map(_version, extras))
    return digest(loaded.name, keys, loaded.hashes, VERSIONS, used, SOURCE, *more)
