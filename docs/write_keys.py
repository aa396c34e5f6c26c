"""Writes the lists of keys from the studies' schemas: python -m docs.write_keys"""

import importlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from robust.problems import PROBLEMS
from scenarios.core.schema import Section
from scenarios.core.validation import sections_in
from scenarios.readers.series import DemandFile, LoadFile, PriceFile, WeatherFile
from scenarios.study.common import Study
from scenarios.study.distributions import Factor, Shift

_HEAD = """# Keys of a {problem} study

Made from the schema by `python -m docs.write_keys`. {more}

| Key | Default | Meaning |
|---|---|---|
"""


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return [f"`{choice}`" for choice in get_args(annotation)]
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def _rows(section: type[Section], prefix: str, seen: set[type[Section]]) -> Iterator[str]:
    for name, field in section.model_fields.items():
        inner = sections_in(field.annotation)
        key = prefix + name + (".NAME" if get_origin(field.annotation) is dict else "")
        meaning, choices = field.description or "", _choices(field.annotation)
        if len(choices) == 1:
            meaning = f"{choices[0]}: {meaning}"
        elif choices:
            meaning += f" One of {', '.join(choices)}."
        if meaning:
            is_plain = field.default not in (None, "", [], {}) and not inner
            default = (
                "" if not is_plain or field.is_required() else f"`{json.dumps(field.default)}`"
            )
            yield f"| `{key}` | {'required' if field.is_required() else default} | {meaning} |\n"
        for part in inner:
            if part not in seen and not issubclass(section, part):
                seen.add(part)
                yield from _rows(part, f"{key}.", seen)


def schema_of(problem: str) -> type[Study]:
    module = importlib.import_module(f"{PROBLEMS[problem].path}.schema")
    return getattr(module, f"{problem.capitalize()}Study")


def pages() -> dict[Path, str]:
    """What the first page has, the others leave out."""
    first = list(_rows(schema_of("flexibility"), "", set()))
    head = _HEAD.format(problem="flexibility", more="[Studies](studies.md) explains the files.")
    found = {Path(__file__).with_name("keys.md"): head + "".join(first)}
    common = [row for row in first if row.split("`")[1].split(".")[0] in Study.model_fields]
    for problem in PROBLEMS.keys() - {"flexibility", "own"}:
        more = (
            f"[The manual]({problem}.md) explains them.\nThe keys that all studies have, and those "
            "of a series' file and of a distribution, are in [the main list](keys.md)."
        )
        described = {DemandFile, LoadFile, PriceFile, WeatherFile, Factor, Shift}
        rows = [row for row in _rows(schema_of(problem), "", described) if row not in common]
        text = _HEAD.format(problem=problem, more=more) + "".join(rows)
        found[Path(__file__).with_name(f"keys-{problem}.md")] = text
    return found


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
