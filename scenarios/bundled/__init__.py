"""Studies that need no download. Each is written out as ordinary files, and run from those."""

from importlib import resources
from pathlib import Path

from scenarios.errors import InputError, suggestion

NAMES = ("genk", "genk-paper")
STUDY_FILE = "study.toml"


def write(name: str, folder: Path) -> Path:
    """Returns the study file. Nothing that is there already is overwritten."""
    if name not in NAMES:
        raise InputError(f'"{name}" is not a bundled study.{suggestion(name, NAMES)}')
    from scenarios.bundled import genk

    # The common part goes on from the last section of the study's own.
    parts = (resources.files(__name__) / f"{part}.toml" for part in (name, "genk-common"))
    files = {STUDY_FILE: "".join(part.read_text(encoding="utf-8") for part in parts)}
    files |= {file: table.to_csv(lineterminator="\n") for file, table in genk.tables().items()}
    if taken := [file for file in files if (folder / file).exists()]:
        raise InputError(f"{folder}: already holds {', '.join(taken)}. Choose another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for file, text in files.items():
            (folder / file).write_text(text, encoding="utf-8", newline="\n")
    except OSError as error:
        raise InputError(f"{folder}: cannot be written to ({error.strerror}).") from None
    return folder / STUDY_FILE
