"""The public holidays of a study's country, from the `holidays` library."""

import datetime
from collections.abc import Container
from functools import cache
from importlib import resources


@cache
def country_of_timezone(timezone: str) -> str | None:
    """Return the ISO code of the one country that a time zone is named for, if there is one.

    The time zone database lists these in `zone.tab`. Zones such as UTC and CET are not in it.
    """
    table = resources.files("tzdata").joinpath("zoneinfo", "zone.tab").read_text(encoding="utf-8")
    rows = (line.split("\t") for line in table.splitlines() if not line.startswith("#"))
    country = next((row[0] for row in rows if row[2] == timezone), None)
    return country if country and country in _subdivisions_by_country() else None


def _subdivisions_by_country() -> dict[str, list[str]]:
    import holidays

    return holidays.list_supported_countries()


def public_holidays(country: str, subdivision: str | None = None) -> Container[datetime.date]:
    """Return the holidays of all years. Raise `ValueError` for an unknown place."""
    import holidays

    try:
        return holidays.country_holidays(country, subdiv=subdivision)
    except NotImplementedError:
        known = _subdivisions_by_country()
    if country not in known:
        raise ValueError(
            f'"{country}" is no country whose holidays are known. Write its ISO code, such as '
            '"DK", or "" for no holidays.'
        )
    hint = f"It has {', '.join(known[country])}." if known[country] else "Leave it out."
    raise ValueError(f'{country} has no subdivision "{subdivision}". {hint}')
