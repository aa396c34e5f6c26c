"""Write the manual's lists of keys from the studies' schemas: `python -m docs.write_keys`."""

import importlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from robust.problems import PROBLEMS
from scenarios.core.schema import Section
from scenarios.core.validation import sections_in
from scenarios.readers.series import DemandFile, LoadFile, PriceFile, WeatherFile
from scenarios.readers.series.quantities import ColumnFile
from scenarios.readers.study_keys.key_types import KeyType
from scenarios.study.common import Study
from scenarios.study.distributions import Factor, Shift

_HEAD = """# Keys of a {problem} study

Made from the schema by `python -m docs.write_keys`. {more}

| Key | Default | Meaning |
|---|---|---|
"""
_MAY_VARY = "It may [vary in time](plant.md#values-that-vary)."


def _choices(annotation: Any) -> list[str]:
    """Return the literal values that a type allows, as Markdown."""
    if get_origin(annotation) is Literal:
        return [f"`{choice}`" for choice in get_args(annotation)]
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def _meaning(field: FieldInfo) -> str:
    description = field.description or ""
    choices = _choices(field.annotation)
    if len(choices) == 1:
        return f"{choices[0]}: {description}"
    if choices:
        return f"{description} One of {', '.join(choices)}."
    kind = KeyType.of(field.annotation)
    if ColumnFile in kind.sections and kind.of_items().parts:
        return f"{description} {_MAY_VARY}"
    return description


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    has_own_rows = sections_in(field.annotation) and not isinstance(field.default, float)
    if field.default in (None, "", [], {}) or has_own_rows:
        return ""
    return f"`{json.dumps(field.default)}`"


def _merged(rows_by_section: dict[type[Section], list[str]], key: str) -> list[str]:
    """Return the rows of the sections that may stand at `key`.

    If `type` chooses among them, the types come first. Each other row then stands once, and names
    the types that have it unless all do.
    """
    rows = [row for section_rows in rows_by_section.values() for row in section_rows]
    if len(rows_by_section) < 2 or any("type" not in each.model_fields for each in rows_by_section):
        return rows
    type_rows = [row for row in rows if row.startswith(f"| `{key}.type`")]
    merged = list(type_rows)
    for row in dict.fromkeys(row for row in rows if row not in type_rows):
        types = [
            choice
            for section, section_rows in rows_by_section.items()
            if row in section_rows
            for choice in _choices(section.model_fields["type"].annotation)
        ]
        # A subsection's keys are listed for its first type only, but hold for the others too.
        is_nested = "." in row.split("`")[1].removeprefix(f"{key}.")
        if len(types) < len(rows_by_section) and not is_nested:
            row = row.removesuffix("|\n") + f"For {', '.join(types)}. |\n"
        merged.append(row)
    return merged


def _rows(section: type[Section], prefix: str, described: set[type[Section]]) -> Iterator[str]:
    """Yield a table row for each key that has a meaning, and the rows of its subsections.

    A subsection is listed once, where it first occurs. `described` holds those listed so far.
    """
    for name, field in section.model_fields.items():
        key = prefix + name
        if get_origin(field.annotation) is dict:
            key += ".NAME"
        if meaning := _meaning(field):
            yield f"| `{key}` | {_default(field)} | {meaning} |\n"
        rows_by_section = {}
        for subsection in sections_in(field.annotation):
            # A section has already listed the keys of a subsection from which it inherits.
            if subsection not in described and not issubclass(section, subsection):
                described.add(subsection)
                rows_by_section[subsection] = list(_rows(subsection, f"{key}.", described))
        yield from _merged(rows_by_section, key)


def _is_common(row: str) -> bool:
    """Return whether a row's key lies in a section that every study has."""
    key = row.split("`")[1]
    return key.split(".")[0] in Study.model_fields


def schema_of(problem: str) -> type[Study]:
    """Return the class of a problem's studies."""
    module = importlib.import_module(f"{PROBLEMS[problem].path}.schema")
    return getattr(module, f"{problem.capitalize()}Study")


def pages() -> dict[Path, str]:
    """Return the text of each page, by its path.

    The main list is that of `flexibility`. The other problems' pages leave out what they share with
    it: the keys of every study, of a series' file and of a distribution.
    """
    folder = Path(__file__).parent
    main_rows = list(_rows(schema_of("flexibility"), "", set()))
    head = _HEAD.format(problem="flexibility", more="[Studies](studies.md) explains the files.")
    texts = {folder / "keys.md": head + "".join(main_rows)}

    common_rows = [row for row in main_rows if _is_common(row)]
    for problem in PROBLEMS.keys() - {"flexibility", "own"}:
        more = (
            f"[The manual]({problem}.md) explains them.\nThe keys that all studies have, and those "
            "of a series' file and of a distribution, are in [the main list](keys.md)."
        )
        described = {DemandFile, LoadFile, PriceFile, WeatherFile, Factor, Shift}
        rows = [row for row in _rows(schema_of(problem), "", described) if row not in common_rows]
        head = _HEAD.format(problem=problem, more=more)
        texts[folder / f"keys-{problem}.md"] = head + "".join(rows)
    return texts


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
