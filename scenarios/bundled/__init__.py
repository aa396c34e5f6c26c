"""Studies that need no download. Each is written out as ordinary files, and run from those."""

from importlib import import_module, resources
from pathlib import Path

from scenarios.core.errors import InputError, suggestion

# By name: the module whose `tables()` gives the input files, and the parts of the study file.
_STUDIES = {
    "biomass-plant": ("biomass_plant", "biomass-plant"),
    "genk": ("genk", "genk", "genk-common"),
    "genk-paper": ("genk", "genk-paper", "genk-common"),
    "load-shifting": ("load_shifting", "load-shifting"),
    "seasonal-storage": ("seasonal_storage", "seasonal-storage"),
    "street-layout": ("town", "street-layout"),
}
NAMES = tuple(_STUDIES)
STUDY_FILE = "study.toml"


def write(name: str, folder: Path) -> Path:
    """Returns the study file. Nothing that is there already is overwritten."""
    if name not in NAMES:
        raise InputError(f'"{name}" is not a bundled study.{suggestion(name, NAMES)}')
    module, *names = _STUDIES[name]
    parts = (resources.files(__name__) / f"{part}.toml" for part in names)
    files = {STUDY_FILE: "".join(part.read_text(encoding="utf-8") for part in parts)}
    for file, table in import_module(f"{__name__}.{module}").tables().items():
        files[file] = table if isinstance(table, str) else table.to_csv(lineterminator="\n")
    if taken := [file for file in files if (folder / file).exists()]:
        raise InputError(f"{folder}: already holds {', '.join(taken)}. Choose another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for file, text in files.items():
            (folder / file).write_text(text, encoding="utf-8", newline="\n")
    except OSError as error:
        raise InputError(f"{folder}: cannot be written to ({error.strerror}).") from None
    return folder / STUDY_FILE
