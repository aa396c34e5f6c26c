"""Plants that are described in a few lines of TOML, read as a study reads them."""

import tomllib

import numpy as np
import pandas as pd
import pytest

from robust.plant.surroundings import Surroundings
from scenarios.core.errors import InputError
from scenarios.plant.description import Plant, PlantStudy
from scenarios.plant.reading import read_plants
from scenarios.plant.uncertainty import PlantUncertainty, plant_inputs
from scenarios.readers.series import StudySeries
from scenarios.readers.study_file import StudyFile

KRONER = 'currency = "DKK"\ncurrency_per_EUR = 7.46\n'
PLANT = """
[fuels]
gas = { price_EUR_per_MWh = 35 }

[assets]
pump = { type = "heat-pump", capacity_MW = 2, carnot_efficiency = 0.5 }
gas = { type = "boiler", fuel = "gas", capacity_MW = 10 }
tank = { type = "store", capacity_MWh = 5, level_MWh = 2 }
"""


class _Study(PlantStudy):
    uncertainty: PlantUncertainty = PlantUncertainty()


class Description:
    """A study that includes `PLANT`, or another text, as the file `plant.toml`."""

    def __init__(self, folder, included=PLANT):
        self.folder = folder
        (folder / "plant.toml").write_text(included)

    def column(self, name, header, values, start="2021-01-12"):
        """Write a file with one hourly column."""
        time = pd.date_range(start, periods=len(values), freq="h", name="time")
        pd.DataFrame({header: values}, time).to_csv(self.folder / name)

    def write(self, keys):
        """Write the study with these keys of its own, and return its path."""
        path = self.folder / "study.toml"
        path.write_text(f'include = "plant.toml"\n{keys}', encoding="utf-8")
        return path

    def read(self, keys="", overrides=None):
        """Return the plants by name, and keep the `warnings` and the uncertain `inputs`."""
        file = StudyFile(self.write(keys), overrides)
        with file.mistakes_as_typed():
            study = file.validate(_Study)
            with file.findings.collect():
                plants = read_plants(file, study, StudySeries(file, study.timezone))
                self.inputs = plant_inputs(file, study.uncertainty, plants.values())
            file.findings.raise_mistakes()
        self.warnings = [file.as_typed(warning) for warning in file.findings.warnings]
        return plants

    def mistakes(self, keys, overrides=None):
        """Return the mistakes for which the study is refused."""
        with pytest.raises(InputError) as refusal:
            self.read(keys, overrides)
        return list(refusal.value.mistakes)


def plant_of(text):
    """Return the plant of a text that is in euros and names no file."""
    study = PlantStudy.model_validate(tomllib.loads(text))
    return Plant(study.assets, study.fuels, study.tariffs)


def edges_s(start, count, *, step_h=1, timezone="UTC"):
    """Return the edges of equal steps from a time on the clock."""
    return pd.Timestamp(start, tz=timezone).timestamp() + 3600 * step_h * np.arange(count + 1.0)


def surroundings(prices, outdoor_degC=0.0, *, start="2021-01-12", step_h=1, **more):
    """Return surroundings with a step for each price, and by default one member."""
    market = np.array(prices, float)[:, None]
    more = {"timezone": "UTC", "member_count": 1, "nominal_degC": 70, "return_degC": 40} | more
    return Surroundings(
        edges_s=edges_s(start, len(market), step_h=step_h, timezone=more["timezone"]),
        market_EUR_per_MWh=market,
        outdoor_degC=np.reshape(outdoor_degC, (-1, 1)) + 0 * market,
        **more,
    )
