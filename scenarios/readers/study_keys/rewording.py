"""The rewording of a message about a study in the terms that its user typed.

A check knows only the merged study in euros, and writes "study.toml, KEY: cause" with the schema's
key. Here the message gets the file in which that key stands, the key's currency, and its amounts as
typed. Doing so in one place spares every check from knowing of included files and of currencies.
"""

import re

from scenarios.core.currency import EUR, with_code
from scenarios.readers.study_keys.merging import MergedKeys, TypedKey

OVERRIDE_REMARK = " This key is overridden, as with --set."
# A key with a currency in its name, dotted or not.
_KEY_IN_EUROS = re.compile(r"(?:[\w-]+\.)*[\w-]*_EUR(?![^\W_])\w*(?:\.\w+)*")
# A number, with the words that show it to be a bound, and with its unit if that is the euro.
_NUMBER = re.compile(
    r"(?P<bound>(?:greater|less) than (?:or equal to )?)?"
    r"(?<![\w.])(?P<number>-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)(?!\w|\.\d)(?P<unit> EUR\b)?"
)
_UNIT_WITHOUT_NUMBER = re.compile(r"(?<!\d )\bEUR(?=/)")
# A message with one of these words counts things, and states no amount.
_COUNTING_WORD = re.compile(r"\b(?:probabilities|numbers)\b")


def _nearest(merged: MergedKeys, key: str) -> TypedKey | None:
    """Return how a key was typed or, if it was not, the innermost table around it that was."""
    while key and key not in merged.typed:
        key = key.rpartition(".")[0]
    return merged.typed.get(key)


def typed_key(merged: MergedKeys, key: str) -> str:
    """Return a dotted key as it was typed. A part that was not typed gets the study's currency."""
    if key == "currency_per_EUR":
        return key
    typed = _nearest(merged, key)
    rest = key.removeprefix(typed.key) if typed else key
    return (typed.spelling if typed else "") + with_code(rest, EUR, merged.currency.code)


def _with_typed_keys(merged: MergedKeys, text: str, key: str | None) -> str:
    """Return a text with the keys in it as typed. `key` is the one that the message is about."""

    def as_typed(match: re.Match[str]) -> str:
        name = match[0]
        is_dotted_key = "." in name and _nearest(merged, name)
        if key is None:  # The message is about an input file, and may quote that file's headers.
            return typed_key(merged, name) if is_dotted_key else name
        if name in merged.texts:
            return merged.texts[name]
        if not is_dotted_key and any(name in path for path in merged.paths):
            return name
        # A key without its table is in the table that the message is about, or beside its key.
        for table in (key, key.rpartition(".")[0]):
            neighbour = merged.typed.get(f"{table}.{name}")
            is_suggested = text[: match.start()].endswith('"')
            if neighbour and not is_suggested:
                return neighbour.spelling.rpartition(".")[2]
        return typed_key(merged, name)

    return _KEY_IN_EUROS.sub(as_typed, text)


def _with_typed_amounts(merged: MergedKeys, cause: str, typed: TypedKey) -> str:
    """Return the cause of a mistake with the key's amounts and bounds in the key's currency."""
    code = typed.code or EUR
    if code == EUR or _COUNTING_WORD.search(cause):
        return cause
    amounts = {}
    for inner in merged.typed.values():
        if inner.code == code and f"{inner.key}.".startswith(f"{typed.key}."):
            for amount_EUR, amount in inner.amounts.items():
                amounts[str(amount_EUR)] = amounts[f"{amount_EUR:g}"] = str(amount)

    def as_typed(match: re.Match[str]) -> str:
        number = match["number"]
        if match["bound"]:
            return f"{match['bound']}{float(number) * merged.rate(code):.10g}"
        if number not in amounts:
            return match[0]
        return f"{amounts[number]} {code}" if match["unit"] else amounts[number]

    return _UNIT_WITHOUT_NUMBER.sub(code, _NUMBER.sub(as_typed, cause))


def reworded(merged: MergedKeys, message: str) -> str:
    """Return a mistake or a warning with the file, the keys and the amounts that were typed."""
    start = f"{merged.study_name}, "
    key, colon, cause = message.removeprefix(start).partition(": ")
    if not message.startswith(start) or not colon:
        return _with_typed_keys(merged, message, None)

    cause = _with_typed_keys(merged, cause, key)
    typed = _nearest(merged, key)
    if typed is None:
        return f"{start}{typed_key(merged, key)}: {cause}"
    cause = _with_typed_amounts(merged, cause, typed)
    has_includes = merged.layers[0].name != merged.study_name
    if has_includes and typed.layer.override and typed.key == key:
        cause += OVERRIDE_REMARK
    return f"{typed.layer.name}, {typed_key(merged, key)}: {cause}"
