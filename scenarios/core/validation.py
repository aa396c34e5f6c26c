"""Validation of a parsed study file, which reports every mistake in the user's terms.

A user should learn of all mistakes in one go, including those in the input files. Pydantic lists
every faulty key, but then returns no study, so the files that the valid keys name would go
unchecked. `validate` therefore builds a *partial section* in its place: each key is validated on
its own, and a key that fails or is missing is left out of the object.

The later checks need not know of this. Reading a key that was left out raises
`AlreadyReportedError`, and each check runs in a `Findings.collect()` block, which ends quietly on
that error. So a check runs as far as its keys are valid, and one mistake causes no others. Two
things follow for whoever writes a check. First, the check should read a key no earlier than it
needs it. Second, the check cannot rely on the validators that compare several keys, as those have
not run on a partial section. A partial study is never run, since its mistakes are raised once the
checks are over.
"""

import re
from collections.abc import Mapping
from typing import Any, TypeAlias, TypeVar, cast, get_args

from pydantic import TypeAdapter, ValidationError

from scenarios.core.errors import Findings, suggestion
from scenarios.core.schema import Section

S = TypeVar("S", bound=Section)
# Where pydantic has found an error: keys, positions in lists, and markers of its own.
_Location: TypeAlias = tuple[int | str, ...]

_EXPECTED_BY_ERROR_TYPE = {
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
    """Return the section classes that a type holds, such as `Plant` in `dict[str, Plant]`."""
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return [annotation]
    return [section for part in get_args(annotation) for section in sections_in(part)]


def _has_type_tag(section: type[Section], tag: int | str) -> bool:
    """Return whether `type = tag` chooses this section from a tagged union."""
    type_field = section.model_fields.get("type")
    return type_field is not None and tag in get_args(type_field.annotation)


def _sibling_keys(schema: type[Section], location: _Location) -> list[str]:
    """Return the keys that are allowed in the table in which `location` ends."""
    sections = [schema]
    for part in location[:-1]:
        nested = []
        for section in sections:
            if part in section.model_fields:
                nested += sections_in(section.model_fields[str(part)].annotation)
        tagged = [section for section in sections if _has_type_tag(section, part)]
        # A part that is neither a key nor a tag is the user's own name, or a position in a list.
        sections = nested or tagged or sections
    return [key for section in sections for key in section.model_fields]


def _dotted_key(schema: type[Section], error: Any, document: Any) -> str:
    """Return an error's location as a dotted key, without the markers that pydantic has put in.

    A part of the location that is not in the document is taken to be a marker, such as the tag of a
    union. The last part is the exception if it is a key that the user has left out.
    """
    location: _Location = error["loc"]
    parts = []
    for position, part in enumerate(location, 1):
        if isinstance(document, Mapping) and part in document:
            document = document[part]
        elif isinstance(document, list) and isinstance(part, int) and part < len(document):
            document = document[part]
            continue
        elif isinstance(part, int) or position < len(location) or part == "[key]":
            continue
        elif error["type"] != "missing" and part not in _sibling_keys(schema, location):
            break
        parts.append(str(part))
    return ".".join(parts)


def _quoted_words(text: str) -> list[str]:
    return re.findall(r"'(.*?)'", text)


def _as_toml(value: Any) -> str:
    """Return a value as a study file would have it."""
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{key} = {_as_toml(item)}" for key, item in value.items())
        return f"{{ {pairs} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_as_toml, value))}]"
    return f'"{value}"' if isinstance(value, str) else str(value).lower()


def _cause(schema: type[Section], error: Any) -> str:
    """Return one of pydantic's errors in the user's terms, as the words that follow the key."""
    error_type = error["type"]
    context = error.get("ctx", {})
    value = error["input"]
    value_text = _as_toml(value)

    if error_type == "missing":
        return "is missing."
    if error_type == "extra_forbidden":
        return "is not a key." + suggestion(error["loc"][-1], _sibling_keys(schema, error["loc"]))
    if error_type == "value_error":
        return str(context["error"])
    if error_type == "literal_error":
        choices = _quoted_words(context["expected"])
        return f"cannot be {value_text}.{suggestion(str(value), choices)}"
    if error_type == "union_tag_invalid":
        choices = _quoted_words(context["expected_tags"])
        return f'type cannot be "{context["tag"]}".{suggestion(context["tag"], choices)}'
    if error_type == "union_tag_not_found":
        return "needs a type."
    if error_type in ("too_short", "string_too_short"):
        return "is empty."
    pydantic_words = error["msg"].removeprefix("Input should be ")
    return f"must be {_EXPECTED_BY_ERROR_TYPE.get(error_type, pydantic_words)}, not {value_text}."


def _subsection_of(annotation: Any) -> type[Section] | None:
    """Return `X` for the types `X` and `X | None`, and None for one such as `dict[str, X]`."""
    sections = sections_in(annotation)
    if sections and sections[0] in (annotation, *get_args(annotation)[:1]):
        return sections[0]
    return None


def _partial_section(schema: type[S], document: Mapping[str, Any]) -> S:
    """Return a section that holds only the valid keys, and the defaults of those not given."""
    values = {}
    for name, field in schema.model_fields.items():
        if name not in document:
            if not field.is_required():
                values[name] = field.get_default(call_default_factory=True)
            continue
        try:
            values[name] = TypeAdapter(field.rebuild_annotation()).validate_python(document[name])
        except ValidationError:
            subsection = _subsection_of(field.annotation)
            if subsection and isinstance(document[name], Mapping):
                values[name] = _partial_section(subsection, document[name])

    # `model_construct` fills in defaults, which must not stand in for faulty keys.
    section = cast(S, schema.model_construct())
    vars(section).clear()
    vars(section).update(values)
    return section


def validate(schema: type[S], document: Mapping[str, Any], name: str, findings: Findings) -> S:
    """Return the study that a parsed file describes, or a partial one if it has mistakes.

    Args:
        schema: The study's class.
        document: The file's content.
        name: The file's name, with which each mistake begins.
        findings: The collection to which the mistakes are added.
    """
    try:
        return schema.model_validate(document)
    except ValidationError as failure:
        findings.mistakes += [
            f"{name}, {_dotted_key(schema, error, document)}: {_cause(schema, error)}"
            for error in failure.errors()
        ]
        return _partial_section(schema, document)
