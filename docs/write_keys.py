"""Writes keys.md from the study's schema: python -m docs.write_keys"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from robust.problems.flexibility.schema import FlexibilityStudy
from scenarios.schema import Section
from scenarios.validation import sections_in

PAGE = Path(__file__).with_name("keys.md")
_HEAD = """# Keys of a flexibility study

Made from the schema by `python -m docs.write_keys`. [Studies](studies.md) explains the files.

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


def page() -> str:
    return _HEAD + "".join(_rows(FlexibilityStudy, "", set()))


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
