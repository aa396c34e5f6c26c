"""The parts of a study file that every problem has.

A *member* is one draw of all uncertain inputs. A *strategy* is a named decision. Strategies are
made from the training members and judged on the test members. A *case* is one setting that is
studied, such as a day with a plant.
"""

from typing import ClassVar, Literal, Self, get_args

from pydantic import Field, model_validator

from samplers.draws.designs import Design
from scenarios.core.currency import EUR, Currency
from scenarios.core.schema import Count, InputFile, Positive, Section, Timezone
from scenarios.study.risk import RiskSection
from scenarios.study.sensitivity import SensitivitySection

MAX_MEMBERS = 1_000_000  # the limit for the training members, and again for the test members
MAX_OWN_DESIGNS = 200  # each is evaluated on every member, so this bounds the work
StrategyName = Literal[
    "reference",
    "nominal",
    "percentiles",
    "robust-mean",
    "robust-cvar",
    "robust-regret",
    "robust-chance",
    "mpc",
    "perfect",
]


class EnsembleSection(Section):
    """A study's `[ensemble]` section: how many members there are, and how they are drawn."""

    members: Count = Field(
        100,
        ge=1,
        le=MAX_MEMBERS,
        description="The number of training members (draws of the uncertain inputs), from which "
        "the strategies are made.",
    )
    test_members: Count = Field(
        100,
        le=MAX_MEMBERS,
        description="The number of further members, on which the strategies are judged.",
    )
    design: Design = Field(
        "latin-hypercube",
        description="The sampling design that spreads the members over the inputs' distributions.",
    )
    table: InputFile | None = Field(
        None,
        description="A file of your own members, with a row for each member and a column for each "
        "input.",
    )


class StrategiesSection(Section):
    """A study's `[strategies]` section: which strategies are made and compared."""

    use: list[StrategyName] | None = Field(
        None,
        description="The strategies to make. By default they are `nominal`, `percentiles`, "
        "`robust-mean`, `robust-cvar`, `perfect`, and the robust strategy of `risk.measure`; a "
        "study with one member leaves out `percentiles`. `reference` is always there.",
    )
    own_designs: Count | None = Field(
        None,
        le=MAX_OWN_DESIGNS,
        description="The number of members, training members first, whose own optimum is applied "
        "to all members. The default is none, and in a layout study up to 100 training members.",
    )

    @model_validator(mode="after")
    def _own_designs_are_made(self) -> Self:
        if self.own_designs and self.use is not None and "perfect" not in self.use:
            raise ValueError("has own_designs, which come from `perfect`. Add that to `use`.")
        return self


# The strategies that `percentiles` stands for, from `p0` to `p100`. Each is the best decision for
# the training member at that percentile of the demand, or of what else differs.
PERCENTILES = {f"p{rank}": rank for rank in range(0, 101, 10)}


class Study(Section):
    """The keys that every study has. Each problem's schema adds its own to them."""

    # Whether `saving_EUR` is a net present value. Else an investment counts in it by its annuity.
    SAVES_PRESENT_VALUES: ClassVar[bool] = False

    include: str | list[str] | None = Field(
        None,
        description="A study file, or a list of them, whose keys are read first. This file's keys "
        "win; see [Including files](studies.md#including-files).",
    )
    name: str = Field("", description="The report's title; by default the file's name.")
    notes: list[str] = Field(
        [], description="Notes that are shown with the results, such as what is assumed."
    )
    problem: str = Field("flexibility", description="The kind of decision that the study makes.")
    seed: Count = Field(0, description="The seed that fixes every random draw.")
    timezone: Timezone = Field(
        "UTC",
        description="The time zone of the study's days, and of time stamps that name no zone.",
    )
    currency: str = Field(
        EUR,
        description="The code of the study's currency. It stands in place of `EUR` in keys, in "
        "result columns and on the page.",
    )
    currency_per_EUR: Positive | None = Field(
        None,
        description="The price of one euro in the study's currency, which any currency but `EUR` "
        "needs. It converts the defaults, and any input in euros.",
    )
    currency_per: dict[str, Positive] = Field(
        {},
        description="The price of one unit of the currency NAME in the study's currency. A file "
        "or a key in a third currency needs it.",
    )
    ensemble: EnsembleSection = EnsembleSection()
    strategies: StrategiesSection = StrategiesSection()
    risk: RiskSection = RiskSection()
    sensitivity: SensitivitySection | None = None

    @property
    def money(self) -> Currency:
        """The study's currency with its exchange rates."""
        return Currency(self.currency, self.currency_per_EUR or 1.0, self.currency_per)

    @property
    def case_names(self) -> list[str]:
        """The names of the study's cases, which each problem's schema works out from its keys."""
        return []

    @property
    def libraries(self) -> tuple[str, ...]:
        """The libraries besides the common ones whose versions can change this study's results."""
        return ()

    @property
    def is_thread_safe(self) -> bool:
        """Whether tasks may run as threads of one process. Pyomo and a user's code forbid it."""
        return False

    def with_members(self, *, training: int, test: int) -> Self:
        """Return a copy of the study with other numbers of training and test members."""
        ensemble = self.ensemble.model_copy(update={"members": training, "test_members": test})
        return self.model_copy(update={"ensemble": ensemble})

    def own_design_count(self, training_count: int) -> int:
        """Return the number of members whose own optimum is applied to all members."""
        return self.strategies.own_designs or 0

    def strategy_names(self, *, uncertain: bool = True) -> list[str]:
        """Return the strategies to make, in the order of the result tables.

        `percentiles` is spelt out as `p0` to `p100`. It is among the defaults only if the study is
        `uncertain`.
        """
        default = [
            "nominal",
            "robust-mean",
            "robust-cvar",
            f"robust-{self.risk.measure}",
            "perfect",
        ]
        if uncertain:
            default.append("percentiles")
        wanted = default if self.strategies.use is None else self.strategies.use

        names: list[str] = []
        for name in get_args(StrategyName):
            if name == "reference" or name in wanted:
                names += PERCENTILES if name == "percentiles" else [name]
        return names
