"""Studies that need no download. Each is written out as ordinary files, and run from those."""

from importlib import import_module, resources
from pathlib import Path
from typing import NamedTuple

from scenarios.core.errors import InputError, suggestion


class _BundledStudy(NamedTuple):
    # The module whose `tables()` returns the input files. It is imported only when it is needed.
    module: str
    parts: tuple[str, ...]  # the TOML files in this folder that are joined into the study file


_STUDIES = {
    "biomass-plant": _BundledStudy("biomass_plant", ("biomass-plant",)),
    "daily-plan": _BundledStudy("daily_plan", ("daily-plan",)),
    "genk": _BundledStudy("genk", ("genk", "genk-common")),
    "genk-paper": _BundledStudy("genk", ("genk-paper", "genk-common")),
    "load-shifting": _BundledStudy("load_shifting", ("load-shifting",)),
    "seasonal-storage": _BundledStudy("seasonal_storage", ("seasonal-storage",)),
    "street-layout": _BundledStudy("town", ("street-layout",)),
}
NAMES = tuple(_STUDIES)
STUDY_FILE = "study.toml"


def _file_texts(study: _BundledStudy) -> dict[str, str]:
    """Return the text of the study file and of each input file, by the file's name."""
    parts = [resources.files(__name__) / f"{part}.toml" for part in study.parts]
    texts = {STUDY_FILE: "".join(part.read_text(encoding="utf-8") for part in parts)}
    for file, table in import_module(f"{__name__}.{study.module}").tables().items():
        texts[file] = table if isinstance(table, str) else table.to_csv(lineterminator="\n")
    return texts


def write(name: str, folder: Path) -> Path:
    """Write a bundled study into a folder, and return its study file. No file is overwritten."""
    if name not in NAMES:
        raise InputError(f'"{name}" is not a bundled study.{suggestion(name, NAMES)}')
    texts = _file_texts(_STUDIES[name])
    existing = [file for file in texts if (folder / file).exists()]
    if existing:
        raise InputError(f"{folder}: already holds {', '.join(existing)}. Choose another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for file, text in texts.items():
            (folder / file).write_text(text, encoding="utf-8", newline="\n")
    except OSError as error:
        raise InputError(f"{folder}: cannot be written to ({error.strerror}).") from None
    return folder / STUDY_FILE
