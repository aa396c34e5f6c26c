"""The keys of a flexibility study."""

from typing import Annotated

from pydantic import AfterValidator, Field

from samplers.units import QUARTER_HOUR_S
from scenarios.network import NetworkSection
from scenarios.plants import HeatPump, Plant
from scenarios.schema import CaseName, Count, Date, Number, Positive, Section
from scenarios.series import SeriesSection
from scenarios.study import Study
from scenarios.substations import SubstationsSection
from scenarios.uncertainty import UncertaintySection


def _fits_knots(step_s: int) -> int:
    if step_s < 1 or QUARTER_HOUR_S % step_s:
        raise ValueError(f"must divide the {QUARTER_HOUR_S} s between a schedule's knots.")
    return step_s


_Step = Annotated[Count, AfterValidator(_fits_knots)]


class ControlSection(Section):
    max_rise_K: Positive = Field(10.0, description="Above the nominal supply temperature.")
    max_ramp_K_per_h: Positive = Field(10.0, description="Up and down.")


class NumericsSection(Section):
    step_s: _Step = Field(150, description="The time step of every reported figure.")
    search_step_s: _Step = Field(300, description="The time step while a schedule is searched.")
    horizon_factor: Number = Field(
        1.0, ge=1, le=8, description="Lengthens the run-in and run-out of every reported figure."
    )


class FlexibilityStudy(Study):
    network: NetworkSection
    substations: SubstationsSection = SubstationsSection()
    control: ControlSection = ControlSection()
    series: SeriesSection
    days: dict[CaseName, Date] = Field(min_length=1, description="By name, the days to study.")
    plants: dict[CaseName, Plant] = Field(min_length=1, description="By name; each meets each day.")
    uncertainty: UncertaintySection = UncertaintySection()
    numerics: NumericsSection = NumericsSection()

    @property
    def case_names(self) -> list[str]:
        return [f"{day}/{plant}" for day in self.days for plant in self.plants]

    @property
    def other_series_needed(self) -> list[str]:
        """Besides the demand, by key."""
        heat_pump = any(isinstance(plant, HeatPump) for plant in self.plants.values())
        return ["prices", "weather"] if heat_pump else []
