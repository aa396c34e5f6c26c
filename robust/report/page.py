"""The report: one HTML file that needs no network."""

import json
from typing import Any

import jinja2
from plotly.offline import get_plotlyjs

from robust.analysis.summary import judged
from robust.report.style import TEMPLATE
from robust.report.verdict import money, percent, verdict
from robust.report.views import Stored

_MEASURES = {
    "mean": ("Mean", money),
    "q05": ("5 %", money),
    "median": ("Median", money),
    "q95": ("95 %", money),
    "worst": ("Worst", money),
    "cvar": ("Worst tenth", money),
    "loss_probability": ("Loss risk", percent),
    "max_regret": ("Most regret", money),
    "share_of_perfect": ("Of perfect", percent),
}


def _figures(stored: Stored, case: str | None) -> list[dict[str, Any]]:
    figures = []
    for view in stored.views:
        if view.per_case == (case is not None):
            figure = view.draw(stored, case) if view.per_case else view.draw(stored)
            if figure is not None:
                figure.layout.template = None  # the page holds it once for all
                figures.append({"view": view, "json": json.loads(figure.to_json())})
    return figures


def _case(stored: Stored, case: str) -> dict[str, Any]:
    rows = [
        {
            "name": row["strategy"],
            "recommended": row["recommended"],
            "cells": [write(row[column]) for column, (_, write) in _MEASURES.items()],
        }
        for row in judged(stored.of_case("summary", case)).to_dict("records")
    ]
    return {"name": case, "rows": rows, "figures": _figures(stored, case)}


def render(stored: Stored) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("robust.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    caption, table = verdict(stored.tables["summary"])
    return environment.get_template("page.html").render(
        manifest=stored.manifest,
        members=stored.tables["members"]["set"].value_counts().to_dict(),
        caption=caption,
        verdict=table,
        measures=[title for title, _ in _MEASURES.values()],
        cases=[_case(stored, case) for case in stored.cases],
        study_figures=_figures(stored, None),
        template=TEMPLATE.to_plotly_json(),
        plotly_js=get_plotlyjs(),
    )
