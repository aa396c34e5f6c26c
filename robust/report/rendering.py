"""The filling of the templates in `templates/`, for the page of a run and that of a back-test."""

import base64
import json
import re
from functools import partial
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup, escape
from plotly.offline import get_plotlyjs

from robust.report.plotting.figure import TEMPLATE

_NAME_IN_BACKTICKS = re.compile(r"`([\w.-]+)`")


def _typed_array(values: np.ndarray) -> dict[str, str]:
    """Return numbers in Plotly's compact form: base64 of single precision, or of single bytes."""
    dtype = "u1" if values.dtype == np.uint8 else "f4"
    content = values.astype(f"<{dtype}").tobytes()
    encoded = {"dtype": dtype, "bdata": base64.b64encode(content).decode()}
    if values.ndim == 2:
        rows, columns = values.shape
        encoded["shape"] = f"{rows},{columns}"
    return encoded


def _to_json_value(value: Any) -> Any:
    """Convert a value that `json` cannot write by itself."""
    if isinstance(value, np.ndarray):
        if value.dtype.kind in "fiu" and value.size:
            return _typed_array(value)
        if value.dtype.kind == "M":
            return value.astype(str).tolist()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return str(value)


def _script_json(value: Any) -> Markup:
    """Return JSON without a `<`, so that nothing in it can end the script element that holds it."""
    text = json.dumps(value, default=_to_json_value, separators=(",", ":"))
    # JSON has no NaN or Infinity, so they become null. Parsing the text, unlike a plain
    # replacement, leaves those words alone inside strings.
    if "NaN" in text or "Infinity" in text:
        finite = json.loads(text, parse_constant=lambda _: None)
        text = json.dumps(finite, separators=(",", ":"))
    return Markup(text.replace("<", r"\u003c"))


def _typeset(sentence: str, currency: str) -> Markup:
    """Return a sentence as HTML, with units tied to their numbers and `names` set as code."""
    space_before_unit = rf"(?<=\d) (?=%|°C|{re.escape(currency)})"
    unbroken = re.sub(space_before_unit, "&nbsp;", str(escape(sentence)))
    return Markup(_NAME_IN_BACKTICKS.sub(r"<code>\1</code>", unbroken))


def fill_template(file_name: str, currency: str, **content: Any) -> str:
    """Return a template's HTML. `currency` is the code of the currency that its amounts are in."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("robust.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    typeset = partial(_typeset, currency=currency)
    environment.filters |= {"script_json": _script_json, "typeset": typeset}
    environment.globals |= {"template": TEMPLATE, "plotly_js": get_plotlyjs}
    return environment.get_template(file_name).render(currency=currency, **content)
