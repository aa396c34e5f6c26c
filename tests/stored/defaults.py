"""Collect the default of every study key, by problem and dotted key."""

from contextlib import suppress
from typing import get_args, get_origin

import numpy as np
from pydantic import BaseModel, ValidationError
from pydantic_core import to_jsonable_python

from robust.analysis.sensitivity.experiment import _DEFAULT_BUDGET_FACTOR
from robust.problems.flexibility.schema import FlexibilityStudy
from robust.problems.layout.inputs.periods import _DAYS_PER_MONTH
from robust.problems.layout.schema import (
    ELECTRICITY_EUR_PER_MWH,
    UNMET_EUR_PER_MWH,
    LayoutStudy,
    PipesSection,
    SubstationCosts,
)
from robust.problems.seasonal.schema import SeasonalStudy
from robust.problems.seasonal.technologies import Pipes
from robust.problems.shifting.schema import ShiftingStudy
from robust.problems.sizing.inputs.plants import translated
from robust.problems.sizing.model.plant import build_plants
from robust.problems.sizing.schema import OperationSection, SizingStudy
from scenarios.network.substations import FLOW_LIMIT_OVER_PEAK
from scenarios.plant.markets import Fuel
from scenarios.study.common import Study
from tests.stored import pins

FILE = pins.HERE / "defaults.json"
REQUIRED = "<required>"
SECTION = "<section>"
SCHEMAS = {
    "flexibility": FlexibilityStudy,
    "sizing": SizingStudy,
    "seasonal": SeasonalStudy,
    "shifting": ShiftingStudy,
    "layout": LayoutStudy,
    "own": Study,
}


def _sections_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [section for part in get_args(annotation) for section in _sections_in(part)]


def _default_of(field):
    if field.is_required():
        return REQUIRED
    default = field.get_default(call_default_factory=True)
    if isinstance(default, BaseModel) and not default.model_fields_set:
        return SECTION
    return to_jsonable_python(default)


def _defaults_in(section, prefix="", filled=None):
    """Return the defaults of a section and of those within it.

    A section with several types has an entry for each, as in `units.NAME[gas].min_load`. `filled`
    holds the values that validators give to a section that names nothing but its type.
    """
    defaults = {}
    for name, field in section.model_fields.items():
        key = prefix + name
        defaults[key] = filled[name] if filled else _default_of(field)
        if get_origin(field.annotation) is dict:
            key += ".NAME"
        for inner in _sections_in(field.annotation):
            types = _types_of(inner)
            for kind in types:
                defaults |= _defaults_in(inner, f"{key}[{kind}].", _filled_in(inner, kind))
            if not types:
                defaults |= _defaults_in(inner, f"{key}.")
    return defaults


def _types_of(section):
    field = section.model_fields.get("type")
    return get_args(field.annotation) if field and field.is_required() else ()


def _filled_in(section, kind):
    with suppress(ValidationError):
        return section.model_validate({"type": kind}).model_dump(mode="json")
    return None


def _worked_out():
    """Return the defaults that the code works out where a key is left out."""
    sizing = SizingStudy.model_validate({"series": {"demand": {"file": "demand.csv"}}})
    given = {"plant": translated(sizing, Fuel(), carnot_pumps=[])}
    plant = build_plants(sizing, given, np.array([1.0, 3.0]))["plant"]
    return {
        "strategies.use": Study().strategy_names(),
        "strategies.use, with one member": Study().strategy_names(uncertain=False),
        "sensitivity.max_runs, over the first round": _DEFAULT_BUDGET_FACTOR,
        "substations.max_flow_kg_s, over the peak flow": FLOW_LIMIT_OVER_PEAK,
        "sizing: max_MW and max_MWh, for a demand of 1 and 3 MW": plant.largest.vector.tolist(),
        "sizing: operation.tank_degC": OperationSection().charge_degC,
        "seasonal: pipes.investment_EUR_per_m": Pipes().prices_EUR_per_m,
        "layout: economics.unmet_price_EUR_per_MWh": UNMET_EUR_PER_MWH,
        "layout: grid.price_EUR_per_MWh": ELECTRICITY_EUR_PER_MWH,
        "layout: year.days_per_month": _DAYS_PER_MONTH,
    }


def _papers_substations():
    """Return the layout's costs of connection under the key that restores the released way."""
    costs = SubstationCosts(investment_EUR_per_street=24_588).with_defaults(PipesSection())
    return {f"substations.{key}": value for key, value in costs}


def current():
    """Return the defaults of the code as it is now."""
    declared = {problem: _defaults_in(schema) for problem, schema in SCHEMAS.items()}
    declared["layout"] |= _papers_substations()
    return declared | {"worked out": _worked_out()}
