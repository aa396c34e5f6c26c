"""Results for the report's tests."""

import numpy as np
import pandas as pd

from robust.analysis.bootstrap import Bootstrap
from robust.analysis.risk import risk_of
from robust.analysis.summary import summarise
from robust.analysis.verdict import verdicts
from robust.runs.results import with_figures
from scenarios.study.risk import RiskSection

ORDERS = {"reference": 0.0, "nominal": 200.0, "robust-mean": 180.0}


def newsvendor(demand, *, test=True, perfect=True, failed=(), rows=1, column="order", **risk):
    """Of a problem that has no figures. A paper costs 1 EUR and sells for 1.50.

    The test members have the same demands as the training members."""
    sets = ["training", "test"][: 1 + test]
    members = pd.DataFrame({"set": np.repeat(sets, len(demand)), "demand": [*demand] * len(sets)})
    members = members.assign(sky=np.resize(["sun", "rain"], len(members)))
    members = members.rename_axis("member").reset_index()
    orders = ORDERS | ({"perfect": members["demand"]} if perfect else {})
    evaluations = pd.concat(
        members[["member", "set"]].assign(
            case="stand",
            strategy=name,
            status=np.where(members["member"].isin(failed), "infeasible", "ok"),
            saving_EUR=1.5 * np.minimum(order, members["demand"]) - order,
        )
        for name, order in orders.items()
    )
    section = RiskSection(**risk)
    summary = summarise(evaluations, section, Bootstrap(0))
    best = summary.loc[summary["recommended"], "strategy"].iloc[0]
    strategies = pd.DataFrame({"case": "stand", "strategy": [*ORDERS], column: [*ORDERS.values()]})
    strategies = strategies.loc[strategies.index.repeat(rows)]
    tables = {
        "members": members,
        "evaluations": evaluations,
        "summary": summary,
        "verdict": verdicts(evaluations, {"stand": best}, risk_of(section), Bootstrap(0)),
        "strategies": strategies,
        "schedule": strategies[strategies["strategy"] == best],
        "uncertain_inputs": pd.DataFrame(
            {"input": ["demand", "sky"], "type": ["number", "category"]}
        ),
        "sensitivity": pd.DataFrame(columns=["case"]),
        "rules": pd.DataFrame(columns=["case", "rule", "confirmed"]),
    }
    study = {"problem": "own", "seed": 0, "timezone": "UTC", "risk": section.model_dump()}
    manifest = {"name": "Papers", "study": study, "size": "demand", "inputs": {}, "versions": {}}
    return with_figures(manifest | {"notes": [], "warnings": []}, tables)
