"""The report as one HTML file that needs no network, and its short form for notebooks.

The templates are in `templates/`. The page has content for each case (one setting that is studied),
and a *view* is one figure with its title and caption.
"""

from dataclasses import dataclass
from typing import Any

from robust.report import page_tables
from robust.report.advice import Advice, advice, lead_paragraph
from robust.report.appraisal import CaseAppraisal, case_appraisal
from robust.report.csv_files import csv_text
from robust.report.formatting import tail_name
from robust.report.plotting.colours import strategy_colour
from robust.report.plotting.figure import Figure, note_of
from robust.report.rendering import fill_template
from robust.report.stored_results import StoredResults
from robust.report.views import View

_DOWNLOADABLE_TABLES = ("schedule", "verdict", "appraisal", "summary", "sensitivity", "rules")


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
    appraisal: CaseAppraisal | None
    colour: str  # the colour of the recommended strategy
    figures: list[_DrawnView]
    risk: page_tables.Table[page_tables.StrategyRow]
    schedule: page_tables.Table[list[str]]
    schedule_csv: str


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
        appraisal=case_appraisal(stored, case),
        colour=strategy_colour(stored.recommended(case)),
        figures=_draw_views(stored, case),
        risk=page_tables.risk_table(stored, case),
        schedule=page_tables.schedule_table(stored, case),
        schedule_csv=csv_text(stored.of_case("schedule", case)),
    )


def _render_template(file_name: str, stored: StoredResults, **content: Any) -> str:
    """Fill a template with its own content, and with what the page and the notebook both show."""
    return fill_template(
        file_name,
        stored.currency,
        manifest=stored.manifest,
        loss_tolerance=stored.study["risk"][stored.money_name("loss_tolerance_EUR")],
        members=stored.tables["members"]["set"].value_counts().to_dict(),
        tail=tail_name(stored.study),
        reference=stored.reference.name,
        lead=lead_paragraph(stored),
        all_cases=page_tables.cases_table(stored),
        **content,
    )


def _ranked_by(stored: StoredResults) -> str:
    """Return the name of what ranks the members for `p0` to `p100`."""
    if "percentiles" in stored.tables:
        return " or ".join(stored.tables["percentiles"]["ranked_by"].unique())
    return str(stored.manifest.get("size", "size"))


def render(stored: StoredResults) -> str:
    """Return the report's HTML, which holds its figures, its downloads and Plotly itself."""
    downloads = {
        f"{name}.csv": csv_text(stored.tables[name])
        for name in _DOWNLOADABLE_TABLES
        if len(stored.tables.get(name, ()))
    }
    return _render_template(
        "page.html",
        stored,
        cases=[_case_content(stored, case) for case in stored.cases],
        study_figures=_draw_views(stored, None),
        strategies=set(stored.tables["summary"]["strategy"]),
        ranked_by=_ranked_by(stored),
        downloads=downloads,
        files=page_tables.input_files(stored.manifest),
        settings=list(page_tables.flatten_settings(stored.study)),
    )


def render_for_notebook(stored: StoredResults) -> str:
    """Return the verdict as HTML without scripts or styles, which suits any notebook's theme."""
    actions = [advice(stored, case).action for case in stored.cases]
    appraisals = {case: case_appraisal(stored, case) for case in stored.cases}
    return _render_template(
        "notebook.html", stored, actions=actions, appraisals=appraisals, views=stored.views
    )
