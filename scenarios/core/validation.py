"""From a parsed study to its sections, with every mistake put in the user's terms."""

import re
from collections.abc import Mapping
from typing import Any, TypeVar, cast, get_args

from pydantic import TypeAdapter, ValidationError

from scenarios.core.errors import Findings, suggestion
from scenarios.core.schema import Section

S = TypeVar("S", bound=Section)

_KINDS = {
    "float_type": "a number",
    "finite_number": "a finite number",
    "int_type": "a whole number",
    "string_type": "text in quotes",
    "list_type": "a list such as [a, b]",
    "dict_type": "a table of keys",
    "model_type": "a table of keys",
    "model_attributes_type": "a table of keys",
}


def sections_in(annotation: Any) -> list[type[Section]]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return [annotation]
    return [section for part in get_args(annotation) for section in sections_in(part)]


def _keys_beside(schema: type[Section], location: tuple[int | str, ...]) -> list[str]:
    sections = [schema]
    for part in location[:-1]:
        fields = [s.model_fields[str(part)] for s in sections if part in s.model_fields]
        tagged = [
            s
            for s in sections
            if "type" in s.model_fields and part in get_args(s.model_fields["type"].annotation)
        ]
        sections = [s for f in fields for s in sections_in(f.annotation)] or tagged or sections
    return [key for section in sections for key in section.model_fields]


def _key(location: tuple[int | str, ...], document: Any) -> str:
    """Pydantic's location, less its own markers, which the document does not hold."""
    parts = []
    for position, part in enumerate(location, 1):
        if isinstance(document, Mapping) and part in document:
            document = document[part]
        elif isinstance(part, int) or position < len(location) or part == "[key]":
            continue
        elif not isinstance(document, Mapping | list):
            break
        parts.append(str(part))
    return ".".join(parts)


def _cause(schema: type[Section], error: Any) -> str:
    kind, value, context = error["type"], error["input"], error.get("ctx", {})
    shown = f'"{value}"' if isinstance(value, str) else str(value).lower()
    if kind == "missing":
        return "is missing."
    if kind == "extra_forbidden":
        return "is not a key." + suggestion(error["loc"][-1], _keys_beside(schema, error["loc"]))
    if kind == "value_error":
        return str(context["error"])
    if kind == "literal_error":
        choices = re.findall(r"'(.*?)'", context["expected"])
        return f"cannot be {shown}.{suggestion(str(value), choices)}"
    if kind == "union_tag_invalid":
        choices = re.findall(r"'(.*?)'", context["expected_tags"])
        return f'type cannot be "{context["tag"]}".{suggestion(context["tag"], choices)}'
    if kind == "union_tag_not_found":
        return "needs a type."
    if kind in ("too_short", "string_too_short"):
        return "is empty."
    wanted = _KINDS.get(kind) or error["msg"].removeprefix("Input should be ")
    return f"must be {wanted}, not {shown}."


def _salvage(schema: type[S], document: Mapping[str, Any]) -> S:
    """A section with its valid keys only, so that the files they name can still be checked."""
    values = {}
    for name, field in schema.model_fields.items():
        if name not in document:
            if not field.is_required():
                values[name] = field.get_default(call_default_factory=True)
            continue
        try:
            values[name] = TypeAdapter(field.rebuild_annotation()).validate_python(document[name])
        except ValidationError:
            inner = sections_in(field.annotation)
            direct = inner and inner[0] in (field.annotation, *get_args(field.annotation)[:1])
            if direct and isinstance(document[name], Mapping):
                values[name] = _salvage(inner[0], document[name])
    section = cast(S, schema.model_construct())
    vars(section).clear()
    vars(section).update(values)
    return section


def validate(schema: type[S], document: Mapping[str, Any], name: str, findings: Findings) -> S:
    """The study. If it has mistakes they go to `findings`, and what is sound of it comes back."""
    try:
        return schema.model_validate(document)
    except ValidationError as failure:
        findings.mistakes += [
            f"{name}, {_key(error['loc'], document)}: {_cause(schema, error)}"
            for error in failure.errors()
        ]
        return _salvage(schema, document)
