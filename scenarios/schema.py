"""The parts of a study file that every problem has. A key's meaning is declared here, once."""

import datetime
import zoneinfo
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from samplers.designs import Design
from scenarios.errors import AlreadyReportedError, suggestion


def _known_zone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        near = suggestion(name, zoneinfo.available_timezones())
        raise ValueError(f'"{name}" is not a time zone such as "Europe/Brussels".{near}') from None
    return name


def _written_as_date(value: Any) -> Any:
    if isinstance(value, str):
        try:
            return datetime.date.fromisoformat(value)
        except ValueError:
            pass
    if type(value) is not datetime.date:
        raise ValueError(f"must be a date such as 2014-01-31, not {value}.")
    return value


def _without_slash(name: str) -> str:
    if not name or "/" in name:
        raise ValueError('a name cannot be empty or hold "/", which joins the parts of a case.')
    return name


Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Count = Annotated[int, Field(strict=True, ge=0)]
InputFile = Annotated[str, Field(min_length=1)]
Timezone = Annotated[str, AfterValidator(_known_zone)]
Date = Annotated[datetime.date, BeforeValidator(_written_as_date)]
CaseName = Annotated[str, AfterValidator(_without_slash)]
Origin = Literal["given", "assumed", "generated"]
StrategyName = Literal["reference", "nominal", "percentiles", "perfect", "robust-mean"]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            # Only a section that was salvaged from a faulty study lacks a field.
            if name in type(self).model_fields:
                raise AlreadyReportedError(name)
            return super().__getattr__(name)


class EnsembleSection(Section):
    members: Count = Field(100, ge=1, description="Training members; strategies come from these.")
    test_members: Count = Field(100, description="Members drawn afresh, to judge strategies on.")
    design: Design = Field("latin-hypercube", description="How the members are spread.")


class StrategiesSection(Section):
    use: list[StrategyName] | None = Field(
        None,
        description="By default `nominal`, `percentiles` and `perfect`; a study with one member "
        "leaves out `percentiles`. `reference` is always there.",
    )


class SensitivitySection(Section):
    method: Literal["sobol"] = Field("sobol", description="Saltelli's design and estimators.")
    samples: Count = Field(
        512, ge=8, description="Base samples, a power of two. Each takes (inputs + 2) evaluations."
    )
    strategy: str = Field("recommended", description="The strategy whose saving is explained.")
    by: Literal["parameter", "neighbourhood"] | None = Field(
        None, description="By default `parameter` for `direct` members, else `neighbourhood`."
    )
    cases: list[str] | None = Field(None, min_length=1, description="By default all.")


PERCENTILES = {f"p{rank}": rank for rank in range(0, 101, 10)}


class Study(Section):
    name: str = Field("", description="The report's title; by default the file's name.")
    notes: list[str] = Field([], description="Shown with the results, such as what is assumed.")
    problem: str = Field("flexibility", description="What is decided.")
    seed: Count = Field(0, description="Fixes every random draw.")
    timezone: Timezone = Field("UTC", description="For days, and for stamps that name no zone.")
    ensemble: EnsembleSection = EnsembleSection()
    strategies: StrategiesSection = StrategiesSection()
    sensitivity: SensitivitySection | None = None

    @property
    def case_names(self) -> list[str]:
        """Each problem has its own."""
        return []

    def strategy_names(self, *, uncertain: bool = True) -> list[str]:
        """In the order of the tables."""
        default = ["nominal", *(["percentiles"] if uncertain else []), "perfect"]
        use = default if self.strategies.use is None else list(self.strategies.use)
        names = ["reference", *use, *(PERCENTILES if "percentiles" in use else ())]
        order = ("reference", "nominal", *PERCENTILES, "robust-mean", "perfect")
        return [name for name in order if name in names]
