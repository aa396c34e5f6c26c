"""The bundled seasonal study with GenkNET's real series, for the benchmarks and the tests."""

import os
from pathlib import Path
from typing import Any

from robust.problems.seasonal.case import SeasonalCase
from robust.problems.seasonal.model.conditions import Conditions
from robust.problems.seasonal.problem import build
from robust.runs.loading import load
from samplers.draws.members import expected_member


def real_series(data: Path | None = None) -> dict[str, Any]:
    """Return the keys that put the real series into the bundled study.

    The sun is Aachen's, 45 km from Genk. The hot water stays the assumed one. The pipes lose heat
    in the paper's way, so that the results can be set beside the paper's.
    """
    data = data or Path(os.environ["ROBUST_REFERENCE_DATA"])

    def genk(name: str) -> dict[str, str]:
        return {"file": str((data / "genk" / name).resolve()), "timezone": "UTC"}

    return {
        "name": "GenkNET with solar heat and seasonal storage",
        "notes": ["The sun is Aachen's. The places of ThorPark and GenkZuid are assumed."],
        "timezone": "UTC",
        "pipes.loss_follows": "flow",
        "series.demand": genk("demand.csv") | {"unit": "kW"},
        "series.prices": genk("prices.csv"),
        "series.weather": genk("weather.csv"),
        "series.irradiance": {"file": str((data / "weather/DEU_Aachen_TMYx.epw").resolve())},
        "grid.primary_energy_factor": genk("grid.csv"),
        "grid.co2_kg_per_MWh": genk("grid.csv"),
        "solar.latitude_deg": 50.8,
        "solar.longitude_deg": 6.0,
        "year": {"first_day": "2014-01-01", "last_day": "2014-12-31"},
    }


def base_case(keys: dict[str, Any]) -> tuple[SeasonalCase, Conditions]:
    """Return the case at 55 and 35 °C with these further keys, and its expected year."""
    inputs = load("seasonal-storage", real_series() | keys).inputs
    case = build(inputs).cases[0]
    return case, case.years.year_of(case.system, expected_member(inputs.uncertain))
