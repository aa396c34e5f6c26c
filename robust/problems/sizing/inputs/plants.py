"""The plants of a sizing study: what stands and each option, or else the translated `[units]`."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from robust.plant.planning.completion import completed, missing_MW
from robust.plant.planning.year import year_surroundings
from robust.plant.surroundings import Surroundings
from robust.problems.sizing.schema import SizingStudy
from samplers.core.arrays import Array
from samplers.ensembles.years import Year, YearEnsemble
from scenarios.plant import sizing_keys
from scenarios.plant.description import Plant
from scenarios.plant.markets import Fuel
from scenarios.readers.study_file import StudyFile

_CARNOT_KEYS = {"carnot_efficiency", "source_degC"}


class GivenPlant(NamedTuple):
    """A plant as it stands or under one option, on one grid."""

    planned: Plant  # as the uncorrected sizing model sees it
    simulated: Plant  # as the simulator and the corrected model see it
    # The whole size of the boiler that completes the plant, by its name. It is empty if what stands
    # can meet the demand.
    completion: dict[str, float]


def carnot_pumps(file: StudyFile, study: SizingStudy) -> list[str]:
    """Return the heat pumps of `[units]` that the simulator runs at a share of Carnot's COP.

    A `cop` that the study gives holds there too, unless the simulator's own keys stand beside it.
    """
    typed = file.document.get("units", {})
    return [
        name
        for name, unit in study.units.items()
        if unit.type == "heat-pump"
        and ("cop" not in typed.get(name, {}) or _CARNOT_KEYS & unit.model_fields_set)
    ]


def translated(study: SizingStudy, electricity: Fuel, *, carnot_pumps: list[str]) -> GivenPlant:
    """Return the plant that `[units]` and `[storage]` describe, on a grid."""
    planned, by_carnot = (
        sizing_keys.translate(
            study.units,
            study.storage,
            electricity,
            lifetime_years=study.economics.lifetime_years,
            is_simulated=is_simulated,
        )
        for is_simulated in (False, True)
    )
    pumps = {name: by_carnot.assets[name] for name in carnot_pumps}
    return GivenPlant(planned, replace(planned, assets={**planned.assets, **pumps}), {})


def surroundings(
    study: SizingStudy, year: Year, edges_s: Array, member: pd.DataFrame | None = None
) -> Surroundings:
    """Return what a plant meets in a member's year, with the study's temperatures."""
    return year_surroundings(
        year,
        edges_s,
        study.timezone,
        member,
        nominal_degC=float(np.mean(study.supply_degC(year.outdoor_degC))),
        return_degC=(study.operation or study.sizing).return_degC,
    )


def _with_gas_as_only_boiler(study: SizingStudy, plant: Plant) -> Plant:
    """Return a translated plant in which only gas can be extended. Its `boiler` may be any heat."""
    assets = dict(plant.assets)
    for name, unit in study.units.items():
        if unit.type != "gas":
            assets[name] = assets[name].model_copy(update={"extend": None})
    return replace(plant, assets=assets)


def complete(
    study: SizingStudy, given: GivenPlant, years: YearEnsemble, expected: pd.DataFrame, name: str
) -> tuple[GivenPlant, list[str]]:
    """Return a plant with the boiler that it lacks for the expected demand, and notes on that."""
    year = years.year(expected)
    around = surroundings(study, year, years.edges_s, expected)
    supply_degC = study.supply_degC(year.outdoor_degC)
    lacking_MW = missing_MW(given.planned, around, year.demand_MW[:, 0], supply_degC)
    if study.assets:
        plant, sizes, notes = completed(given.planned, lacking_MW, study.money, name=name)
        return GivenPlant(plant, plant, sizes), notes
    gas_only = _with_gas_as_only_boiler(study, given.planned)
    _, sizes, notes = completed(gas_only, lacking_MW, study.money)
    return given._replace(completion=sizes), notes
