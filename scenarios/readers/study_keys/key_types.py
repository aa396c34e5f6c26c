"""What a schema says about a place in a study, before the study has been validated.

It tells a key of the product, such as `price_EUR_per_MWh`, from a name that the user has chosen,
and a path from any other text.
"""

from dataclasses import dataclass
from types import UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin

from scenarios.core.schema import KeysOf, Section

Marker = TypeVar("Marker")


def _unpacked(annotation: Any) -> list[Any]:
    """Return the alternatives of a type and their `Annotated` markers, in one flat list."""
    parts = get_args(annotation)
    if get_origin(annotation) in (Union, UnionType):
        return [alternative for part in parts for alternative in _unpacked(part)]
    if get_origin(annotation) is not Annotated:
        return [annotation]
    base, *markers = parts
    guides = [marker.guide for marker in markers if isinstance(marker, KeysOf)]
    return [*_unpacked(guides[0] if guides else base), *markers]


@dataclass(frozen=True)
class KeyType:
    """All types that a key's value may have, with their markers. An unknown key has none."""

    parts: tuple[Any, ...]

    @classmethod
    def of(cls, *annotations: Any) -> "KeyType":
        """Return the type of a value that may have any of the annotations."""
        return cls(tuple(part for annotation in annotations for part in _unpacked(annotation)))

    @property
    def sections(self) -> list[type[Section]]:
        """The sections that the value may be."""
        classes = [part for part in self.parts if isinstance(part, type)]
        return [section for section in classes if issubclass(section, Section)]

    @property
    def has_own_names(self) -> bool:
        """Whether the value may be a table whose keys the user chooses."""
        return any(get_origin(part) is dict for part in self.parts)

    def has_key(self, name: str) -> bool:
        """Return whether the value may be a section with this key."""
        return any(name in section.model_fields for section in self.sections)

    def marker(self, kind: type[Marker]) -> Marker | None:
        """Return the value's marker of this kind, if it has one."""
        return next((part for part in self.parts if isinstance(part, kind)), None)

    def under(self, name: str) -> "KeyType":
        """Return the type of what stands under a key or a name in this table."""
        fields = [section.model_fields.get(name) for section in self.sections]
        annotations = [field.rebuild_annotation() for field in fields if field]
        named = [get_args(part)[1] for part in self.parts if get_origin(part) is dict]
        return KeyType.of(*(annotations or named))

    def of_items(self) -> "KeyType":
        """Return the type of the items of this list."""
        lists = [part for part in self.parts if get_origin(part) in (list, tuple)]
        return KeyType.of(*(item for part in lists for item in get_args(part)))
