"""The keys of a flexibility study, which stores heat in the network's water.

The study looks for a *schedule*: the rise of the supply temperature above its nominal (usual) value
at each *knot*, with straight lines between the knots. A *member* is one draw of the uncertain
inputs. The defaults for the rise and for the number of cells are those of Vandermeulen et al.
(2020). The time steps and the defaults of `[mpc]` are tuning choices.
"""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from samplers.core.units import QUARTER_HOUR_S
from scenarios.core.schema import CaseName, Count, Date, NamesPath, Number, Positive, Section
from scenarios.network.description import NetworkSection, WaterTemperature
from scenarios.network.heating_curve import HeatingCurve
from scenarios.network.substations import SubstationsSection
from scenarios.plant.description import PlantStudy
from scenarios.plant.flexibility_keys import Pair
from scenarios.plant.uncertainty import PlantUncertainty
from scenarios.readers.series import LoadFile, SeriesSection
from scenarios.readers.series.keys import SupplyFile
from scenarios.study.uncertainty import UncertaintySection

KNOT_S = QUARTER_HOUR_S  # the time between two knots of a schedule


def _require_whole_steps_between_knots(step_s: int) -> int:
    if step_s < 1 or KNOT_S % step_s:
        raise ValueError(f"must divide the {KNOT_S} s between a schedule's knots.")
    return step_s


_Step = Annotated[Count, AfterValidator(_require_whole_steps_between_knots)]


class ControlSection(Section):
    """The nominal supply temperature, and the limits that a schedule must keep."""

    max_rise_K: Positive = Field(
        10.0, description="The most by which the supply may exceed its nominal temperature."
    )
    max_ramp_K_per_h: Positive = Field(
        10.0, description="The fastest that the supply temperature may rise or fall."
    )
    max_supply_degC: WaterTemperature | None = Field(
        None, description="The highest supply temperature that is allowed."
    )
    max_flow_kg_s: Positive | None = Field(
        None,
        description="The plant's greatest flow. Beyond it all consumers get less, and heat goes "
        "unmet.",
    )
    heating_curve: HeatingCurve | None = Field(
        None,
        description="A curve that sets the nominal supply from the outdoor temperature, in place "
        "of `network.supply_degC`.",
    )


class RunInSection(Section):
    """Measurements at the plant before the studied days, which set the network's first state."""

    supply: SupplyFile | None = Field(None, description="The measured supply temperature.")
    load: LoadFile | None = Field(None, description="The measured heat that left the plant.")


class MpcSection(Section):
    """How the strategy `mpc` (model predictive control) plans again during the day."""

    planning: Literal["ensemble", "expected"] = Field(
        "ensemble",
        description="`ensemble` plans for several possible futures, and `expected` for their mean.",
    )
    members: Literal[2, 4, 8, 16] = Field(
        8, description="The number of futures that `ensemble` plans for."
    )
    interval_h: Count = Field(1, ge=1, le=24, description="The time from one plan to the next.")


class NumericsSection(Section):
    """The simulator's time steps, and how long it simulates before and after a day."""

    step_s: _Step = Field(
        150, description="The time step of the simulations whose results are reported."
    )
    search_step_s: _Step = Field(300, description="The time step while a schedule is searched.")
    horizon_factor: Number = Field(
        1.0,
        ge=1,
        le=8,
        description="A factor on the time that is simulated before and after the day (the run-in "
        "and the run-out), for all reported results.",
    )


class PyomoSection(Section):
    """The mesh, the solver and the added constraints of `solver = "pyomo"`."""

    step_s: _Step = Field(
        300, description="The time step. Pipes are cut into cells that hold about one step's flow."
    )
    max_cells: Count = Field(22, ge=1, description="The greatest number of cells in one pipe.")
    ipopt: Annotated[str, NamesPath(is_program=True)] | None = Field(
        None, min_length=1, description="An Ipopt program to run, in place of pyomo-pounce."
    )
    constraints: Annotated[str, NamesPath()] | None = Field(
        None,
        description='A function that adds your own constraints, as `"FILE.py:FUNCTION"`. The study '
        "runs that code.",
    )


class FlexibilityUncertainty(PlantUncertainty, UncertaintySection):
    """What is uncertain about the demand, the network, the prices and the plant."""


class FlexibilityStudy(PlantStudy):
    """A study of storing heat in a network's water, on some days and with some plants."""

    solver: Literal["compiled", "pyomo"] = Field(
        "compiled", description="The method that finds the schedules; see [Pyomo](pyomo.md)."
    )
    network: NetworkSection
    substations: SubstationsSection = SubstationsSection()
    control: ControlSection = ControlSection()
    series: SeriesSection
    days: dict[CaseName, Date] = Field(
        min_length=1, description="The days to study, each under a name of your choice."
    )
    plants: dict[CaseName, Pair] = Field(
        {},
        description="Plants of one or two units, each under a name, in place of `[assets]` or "
        "beside it. Each is studied on every day.",
    )
    uncertainty: FlexibilityUncertainty = FlexibilityUncertainty()
    run_in: RunInSection = RunInSection()
    mpc: MpcSection = MpcSection()
    numerics: NumericsSection = NumericsSection()
    pyomo: PyomoSection = PyomoSection()

    @property
    def case_names(self) -> list[str]:
        """The name of each case, as `day/plant`."""
        plants = [*self.plant_names, *self.plants]
        return [f"{day}/{plant}" for day in self.days for plant in plants]

    @property
    def nominal_range_degC(self) -> tuple[float, float]:
        """The lowest and the highest nominal supply temperature."""
        curve = self.control.heating_curve
        ceiling_degC = self.control.max_supply_degC or float("inf")
        supplies_degC = curve.supply_degC if curve else [self.network.supply_degC]
        return min(min(supplies_degC), ceiling_degC), min(max(supplies_degC), ceiling_degC)

    @property
    def hottest_degC(self) -> float:
        """The highest supply temperature that a schedule may reach."""
        _, highest_nominal_degC = self.nominal_range_degC
        top_degC = highest_nominal_degC + self.control.max_rise_K
        return min(top_degC, self.control.max_supply_degC or top_degC)

    @property
    def libraries(self) -> tuple[str, ...]:
        """The libraries besides the common ones whose versions can change this study's results."""
        return ("pyomo-pounce",) if self.solver == "pyomo" else ()

    @property
    def is_thread_safe(self) -> bool:
        """Whether tasks may run in threads of one process. Only the compiled solver allows it."""
        return self.solver == "compiled"
