"""A study's file, the files that it includes, and its overrides, in the order in which they count.

Each of them is a *layer* of keys. A later layer wins over an earlier one.
"""

import hashlib
import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from scenarios.core.errors import InputError, suggestion
from scenarios.readers.tables import read_text
from scenarios.readers.tables.files import is_unicode, read_bytes

_RATE_KEYS = ("currency_per_EUR", "currency_per")


@dataclass(eq=False)
class Layer:
    """The keys of one file, or one override.

    Attributes:
        name: The file's path from the study's folder. An override has the study's name.
        keys: The keys as they were typed.
        study_folder: The folder of the study's own file.
        override: For an override, its dotted key.
        currency: The currency that the layer or a file that it includes names, if any.
    """

    name: str
    keys: dict[str, Any]
    study_folder: Path
    override: str | None = None
    currency: Any = None

    def path_from_study(self, typed: str) -> str:
        """Return a path that is typed in this layer as the study's own file would write it."""
        folder = Path(self.name).parent
        path = Path(typed.replace("\\", "/"))
        if folder == Path() or not typed or path.expanduser().is_absolute():
            return typed
        joined = folder / path
        shortened = Path(os.path.normpath(joined))
        # After a symbolic link, `..` does not lead back to the folder that holds the link.
        targets = {os.path.realpath(self.study_folder / way) for way in (joined, shortened)}
        return (shortened if len(targets) == 1 else joined).as_posix()


def _parse(name: str, text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name}: is not valid TOML. {error}.") from None


def _included_names(layer: Layer) -> list[str]:
    """Return the files that a layer includes, as they were typed."""
    value = layer.keys.get("include")
    names = value if isinstance(value, list) else [] if value is None else [value]
    if not all(isinstance(name, str) and name for name in names):
        raise InputError(
            f'{layer.name}, include: must be a file such as "plant.toml", or a list of files.'
        )
    return names


@dataclass
class _FileReader:
    """A reader of a study's files, which keeps each of them once, after those that it includes."""

    folder: Path
    hashes: dict[str, str]
    warnings: list[str]
    layers: dict[str, Layer] = field(default_factory=dict)  # by the file's real path

    def read(self, name: str, path: Path) -> Layer:
        """Return the layer of a file, without regard to what it includes."""
        keys = _parse(name, read_text(path))
        if not is_unicode(read_bytes(path)):
            self.warnings.append(
                f"{name}: is not in UTF-8, so its letters are taken to be Western European. "
                "If names look wrong, save it in UTF-8."
            )
        return Layer(name, keys, self.folder)

    def add(self, layer: Layer, real_path: str, includers: Mapping[str, str]) -> None:
        """Add the files that a layer includes, and then the layer itself.

        `includers` holds the name of each file that has led to this one, by its real path.
        """
        chain = {**includers, real_path: layer.name}
        earlier_count = len(self.layers)
        for typed in _included_names(layer):
            included = self._include(layer, typed, chain)
            layer.currency = included.currency or layer.currency
        layer.currency = layer.keys.get("currency", layer.currency)
        # A file that names no currency is in that of the file that includes it.
        for included in list(self.layers.values())[earlier_count:]:
            included.currency = included.currency or layer.currency
        self.layers[real_path] = layer

    def _include(self, includer: Layer, typed: str, chain: Mapping[str, str]) -> Layer:
        """Return the layer of an included file, which is read unless it has been already."""
        seen_from_study = Path(includer.path_from_study(typed).replace("\\", "/")).expanduser()
        path = self.folder / seen_from_study
        place = f"{includer.name}, include"
        if not path.is_file():
            hint = suggestion(path.name, [other.name for other in path.parent.glob("*.toml")])
            raise InputError(f'{place}: there is no file "{typed}".{hint}')

        real_path = os.path.realpath(path)
        if real_path in chain:
            circle = list(chain.values())[list(chain).index(real_path) :]
            way = f" ({' → '.join([*circle, circle[0]])})" if len(circle) > 1 else ""
            raise InputError(f'{place}: "{typed}" includes itself{way}. Take it out here.')
        if real_path not in self.layers:
            name = seen_from_study.as_posix()
            self.hashes[name] = hashlib.sha256(read_bytes(path)).hexdigest()
            self.add(self.read(name, path), real_path, chain)
        return self.layers[real_path]


def _override_layer(study: Layer, key: str, value: Any) -> Layer:
    for part in reversed(key.split(".")):
        value = {part: value}
    return Layer(study.name, value, study.study_folder, override=key)


def read_layers(
    path: Path,
    text: str | None,
    overrides: Mapping[str, Any],
    hashes: dict[str, str],
    warnings: list[str],
) -> list[Layer]:
    """Return the layers of a study: the included files, the study's own, and the overrides.

    The included files' hashes are added to `hashes`. If `text` is given, `path` is not read.
    """
    reader = _FileReader(path.parent, hashes, warnings)
    if text is None:
        study = reader.read(path.name, path)
    else:
        study = Layer(path.name, _parse(path.name, text), path.parent)
    if "include" in overrides:
        study.keys["include"] = overrides["include"]
    reader.add(study, os.path.realpath(path), {})

    files = list(reader.layers.values())
    currency = overrides.get("currency", study.currency)
    for layer in files:
        if layer is not study:
            layer.keys.pop("include", None)
        # A rate is a price in its own file's currency, and would be wrong for any other.
        if layer.currency not in (None, currency):
            layer.keys = {key: layer.keys[key] for key in layer.keys if key not in _RATE_KEYS}
    return files + [_override_layer(study, key, value) for key, value in overrides.items()]
