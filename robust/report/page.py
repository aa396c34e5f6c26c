"""The report as one HTML file that needs no network, and its short form for notebooks.

The templates are in `templates/`. The page has content for each case (one setting that is studied),
and a *view* is one figure with its title and caption.
"""

import base64
import json
import re
from dataclasses import dataclass
from functools import partial
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup, escape
from plotly.offline import get_plotlyjs

from robust.report import page_tables
from robust.report.advice import Advice, advice, lead_paragraph
from robust.report.csv_files import csv_text
from robust.report.formatting import tail_name
from robust.report.plotting.colours import strategy_colour
from robust.report.plotting.figure import TEMPLATE, Figure, note_of
from robust.report.stored_results import StoredResults
from robust.report.views import View

_DOWNLOADABLE_TABLES = ("schedule", "verdict", "summary", "sensitivity", "rules")
_NAME_IN_BACKTICKS = re.compile(r"`([\w.-]+)`")


@dataclass(frozen=True)
class _DrawnView:
    """A view with its figure, as the templates read it."""

    view: View
    figure: Figure
    note: str


@dataclass(frozen=True)
class _CaseContent:
    """All that the templates show of one case."""

    name: str
    advice: Advice
    colour: str  # the colour of the recommended strategy
    figures: list[_DrawnView]
    risk: page_tables.Table[page_tables.StrategyRow]
    schedule: page_tables.Table[list[str]]
    schedule_csv: str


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


def _draw_views(stored: StoredResults, case: str | None) -> list[_DrawnView]:
    """Draw the views of one case or, without a case, those of the whole study."""
    drawn_views = []
    for view in stored.views:
        if view.per_case != (case is not None):
            continue
        figure = view.figure(stored, case)
        if figure:
            figure["layout"].pop("template", None)  # the page stores one template for all figures
            drawn_views.append(_DrawnView(view, figure, note_of(figure)))
    return drawn_views


def _case_content(stored: StoredResults, case: str) -> _CaseContent:
    return _CaseContent(
        name=case,
        advice=advice(stored, case),
        colour=strategy_colour(stored.recommended(case)),
        figures=_draw_views(stored, case),
        risk=page_tables.risk_table(stored, case),
        schedule=page_tables.schedule_table(stored, case),
        schedule_csv=csv_text(stored.of_case("schedule", case)),
    )


def _render_template(file_name: str, stored: StoredResults, **content: Any) -> str:
    """Fill a template with its own content, and with what the page and the notebook both show."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("robust.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    typeset = partial(_typeset, currency=stored.currency)
    environment.filters |= {"script_json": _script_json, "typeset": typeset}
    return environment.get_template(file_name).render(
        manifest=stored.manifest,
        currency=stored.currency,
        loss_tolerance=stored.study["risk"][stored.money_name("loss_tolerance_EUR")],
        members=stored.tables["members"]["set"].value_counts().to_dict(),
        tail=tail_name(stored.study),
        reference=stored.problem_figures.reference.name,
        lead=lead_paragraph(stored),
        all_cases=page_tables.cases_table(stored),
        **content,
    )


def render(stored: StoredResults) -> str:
    """Return the report's HTML, which holds its figures, its downloads and Plotly itself."""
    downloads = {
        f"{name}.csv": csv_text(stored.tables[name])
        for name in _DOWNLOADABLE_TABLES
        if len(stored.tables[name])
    }
    return _render_template(
        "page.html",
        stored,
        cases=[_case_content(stored, case) for case in stored.cases],
        study_figures=_draw_views(stored, None),
        strategies=set(stored.tables["summary"]["strategy"]),
        downloads=downloads,
        files=page_tables.input_files(stored.manifest),
        settings=list(page_tables.flatten_settings(stored.study)),
        template=TEMPLATE,
        plotly_js=get_plotlyjs(),
    )


def render_for_notebook(stored: StoredResults) -> str:
    """Return the verdict as HTML without scripts or styles, which suits any notebook's theme."""
    actions = [advice(stored, case).action for case in stored.cases]
    return _render_template("notebook.html", stored, actions=actions, views=stored.views)
