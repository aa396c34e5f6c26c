"""The figures of the members' outcomes that only a flexibility study has.

A *member* is one draw of the uncertain inputs. The *judged* members are those on which the report
compares the strategies: the test members, if the study has any.
"""

from robust.plant.figures.totals import option_costs
from robust.report.figures.risk import box_plot, saving_against
from robust.report.plotting.figure import Figure
from robust.report.stored_tables import StoredTables


def saving_against_demand(stored: StoredTables, case: str) -> Figure | None:
    """Draw each member's saving against its demand on the day."""
    if not stored.has_spread:
        return None
    # A member's demand is the same under all strategies, but missing where one failed.
    demand_MWh = stored.outcome_table(case, "demand_MWh").max(axis="columns")
    return saving_against(
        stored, case, demand_MWh, "Demand on the day, MWh", extra_strategies=("p0", "p100")
    )


def avoided_peak(stored: StoredTables, case: str) -> Figure | None:
    """Draw a box plot of the peak unit's heat that each strategy avoids.

    Return None if the plant has no peak or back-up unit.
    """
    avoided_MWh = stored.outcome_table(case, "avoided_peak_MWh")
    if avoided_MWh.isna().all(axis=None):
        return None
    return box_plot(avoided_MWh, stored.recommended(case), "Avoided peak heat, MWh")


def options(stored: StoredTables) -> Figure | None:
    """Draw what each option changes in the cost of the day and its run-out.

    The day's cost alone would not do, as the plants end it with different heat in their stores.
    """
    return option_costs(stored, "cost_with_run_out_EUR")
