"""The warnings about a case's results. Each begins in lower case, to follow the case's name.

A case is one pair of network temperatures with one price of excess heat. `SeasonalProblem` asks for
these warnings after the search for the front (the designs that no other beats in all objectives),
and after the designs have been evaluated on the members (the draws of the uncertain inputs). The
thresholds for a warning are choices, and have no source.
"""

from collections.abc import Iterable, Mapping

import pandas as pd

from robust.problems.seasonal.model.accounts import CO2, LIMITED_OBJECTIVES, PRIMARY_ENERGY
from robust.problems.seasonal.model.limits import breaches
from robust.problems.seasonal.model.system import System
from robust.problems.seasonal.schema import Limits
from robust.problems.seasonal.search.front import limit_usage
from robust.problems.seasonal.year_check import YearCheck
from scenarios.core.currency import Currency
from scenarios.core.errors import first_few

# By column of `full_year`: the words for its objective, and the relative error that is tolerated.
_TOLERATED_ERRORS = {"cost_error": ("cost", 0.02), "primary_energy_error": ("primary energy", 0.05)}
# These three are shares of the demand.
_TOLERATED_UNMET_SHARE = 0.005
_TOLERATED_UNCOUNTED_LOSS_SHARE = 0.02
_SOLVER_NOISE_SHARE = 1e-6
# The days' error in a saving is tolerated up to the larger of these shares of it and of the cost.
_TOLERATED_SAVING_ERROR = 0.2
_NEGLIGIBLE_COST_SHARE = 0.001
_USE_MORE_DAYS = "Raise numerics.days."


def _listed(strategies: Iterable[str]) -> str:
    return first_few([f"`{name}`" for name in strategies])


def front_warnings(system: System, tried: pd.DataFrame) -> list[str]:
    """Return warnings about a genetic search, given the table of the designs that it has tried."""
    warnings = []
    failed_count = int((tried["status"] != "ok").sum())
    if failed_count:
        warnings.append(
            f"the solver has failed on {failed_count} of the search's {len(tried)} designs."
        )

    front = tried[tried["on_front"]]
    if front.empty:
        warnings.append(
            f"no design of the search meets the demand, so there is no front; the best leaves "
            f"{tried['unmet_MWh'].min():,.0f} MWh unmet. Allow larger plants, stores or pipes."
        )
    elif limit_usage(system, front).min() > 1:
        warnings.append(
            "no design of the front keeps the limits when it is run at least cost. Its least "
            f"primary energy share is {front[PRIMARY_ENERGY].min():.3g}, and its least CO2 "
            f"{front[CO2].min():.3g} kg/MWh."
        )
    return warnings


def _objective_warnings(comparisons: pd.DataFrame) -> list[str]:
    warnings = []
    for column, (words, tolerance) in _TOLERATED_ERRORS.items():
        errors = comparisons[column].abs()
        large = errors[errors > tolerance]
        if not large.empty:
            warnings.append(
                f"the representative days miss the whole year's {words} by up to "
                f"{100 * large.max():.1f} %, for {_listed(large.index)}. {_USE_MORE_DAYS}"
            )
    return warnings


def _pipe_loss_warnings(comparisons: pd.DataFrame) -> list[str]:
    """Warn where pipes that stay hot would lose much more heat than the model counts."""
    uncounted_MWh = comparisons["standing_pipe_loss_MWh"] - comparisons["pipe_loss_MWh"]
    shares = uncounted_MWh / comparisons["demand_MWh"]
    large = shares[shares > _TOLERATED_UNCOUNTED_LOSS_SHARE]
    if large.empty:
        return []
    return [
        f"pipes that stay hot all year would lose up to {100 * large.max():.1f} % of the "
        f"demand more than is counted, for {_listed(large.index)}. Leave out "
        "pipes.loss_follows to count it."
    ]


def _shortfall_warnings(limits: Limits, comparisons: pd.DataFrame) -> list[str]:
    """Warn where the whole year leaves more heat unmet than the representative days do."""
    allowed_MWh = (limits.unmet_share + _SOLVER_NOISE_SHARE) * comparisons["demand_MWh"]
    hidden_MWh = comparisons["unmet_MWh"] - comparisons["days_unmet_MWh"]
    unmet_MWh = comparisons["unmet_MWh"][hidden_MWh > allowed_MWh]
    if unmet_MWh.empty:
        return []
    return [
        f"on the whole expected year, up to {unmet_MWh.max():,.0f} MWh go unmet under "
        f"{_listed(unmet_MWh.index)}, which is more than the representative days show. "
        f"{_USE_MORE_DAYS}"
    ]


def _limit_warnings(limits: Limits, strategy: str, check: YearCheck | None) -> list[str]:
    """Warn if a strategy breaks a limit on the whole year."""
    if check is None or check.keeps(limits):
        return []
    broken = [
        f"its {name} is {check.on_year[name]:.4g}, against a limit of {getattr(limits, name):g}"
        for name, breach in zip(LIMITED_OBJECTIVES, breaches(limits, check.on_year), strict=True)
        if breach > 0
    ]
    causes = ", and ".join(broken)
    return [f"`{strategy}` does not keep the limits on the whole expected year: {causes}."]


def saving_warnings(
    checks: Mapping[str, YearCheck | None], strategies: Iterable[str], money: Currency
) -> list[str]:
    """Warn of each of these strategies whose saving the representative days miss by much."""
    reference = checks.get("reference")
    warnings = []
    for name in dict.fromkeys(strategies):
        check = checks.get(name)
        if check is None or reference is None:
            continue
        on_year_EUR, on_days_EUR = check.savings(reference).values()
        negligible_EUR = _NEGLIGIBLE_COST_SHARE * abs(reference.on_year["cost_EUR"])
        tolerated_EUR = max(_TOLERATED_SAVING_ERROR * abs(on_year_EUR), negligible_EUR)
        if abs(on_days_EUR - on_year_EUR) > tolerated_EUR:
            warnings.append(
                f"the representative days miss the saving of `{name}`. After its annuities, it is "
                f"{money.amount(on_year_EUR, ',.0f')} on the whole expected year, and "
                f"{money.amount(on_days_EUR, ',.0f')} on the days. Raise numerics.days; a store "
                "that earns from one day's prices to the next needs 365."
            )
    return warnings


def year_check_warnings(
    limits: Limits, checks: Mapping[str, YearCheck | None], recommended: str
) -> list[str]:
    """Return warnings about what the whole year shows, given the checks by strategy."""
    warnings = []
    failed = [name for name, check in checks.items() if check is None]
    if failed:
        warnings.append(f"the solver has failed on the whole year of {_listed(failed)}.")

    rows = {name: check.comparison() for name, check in checks.items() if check is not None}
    if rows:
        comparisons = pd.DataFrame(rows).T
        warnings += _objective_warnings(comparisons)
        warnings += _pipe_loss_warnings(comparisons)
        warnings += _shortfall_warnings(limits, comparisons)
    for name in dict.fromkeys([recommended, "nominal"]):
        warnings += _limit_warnings(limits, name, checks.get(name))
    return warnings


def ensemble_warnings(limits: Limits, evaluations: pd.DataFrame, recommended: str) -> list[str]:
    """Return warnings about stopped descents, and about the recommended design on all members."""
    warnings = []
    stopped = evaluations.loc[~evaluations["settled"], "strategy"].unique()
    if len(stopped):
        warnings.append(
            f"the search for {_listed(stopped)} was stopped before it had settled, so a cheaper "
            "design may exist. Raise numerics.time_limit_s or numerics.gap."
        )

    rows = evaluations[evaluations["strategy"] == recommended]
    breach_count = int((~rows["eligible"]).sum())
    if breach_count:
        warnings.append(
            f"`{recommended}` breaks the study's limits for {breach_count} of {len(rows)} members."
        )

    # The table has no column for the demand, so the demand is taken as cost / (cost per MWh).
    unmet_share = (rows["unmet_MWh"] * rows["cost_EUR_per_MWh"] / rows["cost_EUR"]).mean()
    if unmet_share > max(_TOLERATED_UNMET_SHARE, limits.unmet_share):
        warnings.append(
            f"`{recommended}` leaves {100 * unmet_share:.1f} % of the demand unmet, on "
            "average. Allow larger plants and pipes, or raise economics.unmet_price_EUR_per_MWh."
        )
    return warnings
