"""Writes the stored result of the current format: `python -m tests.stored.write`.

Once a format is released, its folder is never written again.
"""

import json
import shutil
import tempfile
from pathlib import Path

import robust
from robust.runs.store import FORMAT, MANIFEST
from tests.studies import write_study

KEYS = {
    "plants": {"pump": {"type": "heat-pump"}},
    "strategies.use": ["nominal", "robust-mean", "perfect"],
    "ensemble": {"members": 6, "test_members": 4},
    "uncertainty.buildings.variants": 8,
    "sensitivity.samples": 16,
}


def values(results):
    """Some of each kind of column."""
    return {
        "mean": results.summary["mean"].tolist(),
        "recommended": results.summary["recommended"].tolist(),
        "saving_EUR": results.evaluations["saving_EUR"].tolist()[::4],
        "annual_demand_MWh": results.members["annual_demand_MWh"].tolist(),
        "time": [time.isoformat() for time in results.schedule["time"][::24]],
        "supply_degC": results.schedule["supply_degC"].tolist()[::8],
        "input": results.sensitivity["input"].tolist(),
        "total": results.sensitivity["total"].tolist(),
    }


if __name__ == "__main__":
    target = Path(__file__).with_name(f"format-{FORMAT}")
    with tempfile.TemporaryDirectory() as name:
        study = write_study(Path(name), uncertain=True)
        results = robust.run(study, out=study.with_name("out"), jobs=1, overrides=KEYS)
        shutil.rmtree(target, ignore_errors=True)
        target.mkdir()
        for file in (*results.manifest["files"], MANIFEST):
            shutil.copy(results.folder / file, target)
    target.with_suffix(".json").write_text(json.dumps(values(results)) + "\n", encoding="utf-8")
