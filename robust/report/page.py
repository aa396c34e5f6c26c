"""The report: one HTML file that needs no network."""

import base64
import json
import re
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup, escape
from plotly.offline import get_plotlyjs

from robust.report import tables
from robust.report.advice import advice, lead
from robust.report.csv_files import csv_text
from robust.report.plotting.style import TEMPLATE, colour
from robust.report.verdict import tail_name
from robust.report.views import StoredResults, note_of

_DOWNLOADS = ("schedule", "verdict", "summary", "sensitivity", "rules")
_BEFORE_UNIT = re.compile(r"(?<=\d) (?=%|°C|EUR)")
_STRATEGY = re.compile(r"`([\w.-]+)`")


def _plain(value: Any) -> Any:
    """Arrays go as Plotly's typed ones, in single precision."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and value.size:
        kind = "u1" if value.dtype == np.uint8 else "f4"
        typed = {
            "dtype": kind,
            "bdata": base64.b64encode(value.astype(f"<{kind}").tobytes()).decode(),
        }
        return typed | ({"shape": "{},{}".format(*value.shape)} if value.ndim == 2 else {})
    if isinstance(value, np.ndarray) and value.dtype.kind == "M":
        return value.astype(str).tolist()
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def _script_json(value: Any) -> Markup:
    """Without a `<`, nothing can end the script element that holds it."""
    text = json.dumps(value, default=_plain, separators=(",", ":"))
    if "NaN" in text or "Infinity" in text:  # which are no JSON, unless they are in a string
        text = json.dumps(json.loads(text, parse_constant=lambda _: None), separators=(",", ":"))
    return Markup(text.replace("<", r"\u003c"))


def _worded(sentence: str) -> Markup:
    unbroken = _BEFORE_UNIT.sub("&nbsp;", str(escape(sentence)))
    return Markup(_STRATEGY.sub(r"<code>\1</code>", unbroken))


def _figures(stored: StoredResults, case: str | None) -> list[dict[str, Any]]:
    figures = []
    for view in stored.views:
        if view.per_case == (case is not None) and (figure := view.figure(stored, case)):
            figure["layout"].pop("template", None)  # the page holds it once for all
            figures.append({"view": view, "note": note_of(figure), "figure": figure})
    return figures


def _case(stored: StoredResults, case: str) -> dict[str, Any]:
    schedule, rows_left_out = tables.schedule_table(stored, case)
    return {
        "name": case,
        "advice": advice(stored, case),
        "colour": colour(stored.recommended(case)),
        "figures": _figures(stored, case),
        "risk": tables.risk_table(stored, case),
        "schedule": schedule,
        "rows_left_out": rows_left_out,
        "schedule_csv": csv_text(stored.of_case("schedule", case)),
    }


def _render(file: str, stored: StoredResults, **content: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("robust.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"script_json": _script_json, "worded": _worded}
    return environment.get_template(file).render(
        manifest=stored.manifest,
        members=stored.tables["members"]["set"].value_counts().to_dict(),
        tail=tail_name(stored.manifest["study"]),
        reference=stored.problem_figures.reference.name,
        lead=lead(stored),
        all_cases=tables.cases_table(stored),
        **content,
    )


def render(stored: StoredResults) -> str:
    downloads = {name: stored.tables[name] for name in _DOWNLOADS if len(stored.tables[name])}
    return _render(
        "page.html",
        stored,
        cases=[_case(stored, case) for case in stored.cases],
        study_figures=_figures(stored, None),
        strategies=set(stored.tables["summary"]["strategy"]),
        downloads={f"{name}.csv": csv_text(table) for name, table in downloads.items()},
        files=tables.input_files(stored.manifest),
        settings=list(tables.settings(stored.manifest["study"])),
        template=TEMPLATE,
        plotly_js=get_plotlyjs(),
    )


def render_for_notebook(stored: StoredResults) -> str:
    """The verdict without scripts or styles, so that it suits any notebook and its theme."""
    actions = [advice(stored, case).action for case in stored.cases]
    return _render("notebook.html", stored, actions=actions, views=stored.views)
