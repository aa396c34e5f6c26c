"""The parsing of dates, and the detection of the order of their day, month and year."""

import datetime
import re
from collections import Counter
from typing import Literal

import numpy as np

from samplers.core.units import DAY_S
from scenarios.core.errors import InputError
from scenarios.readers.stamps.settings import TimeSettings

# How a date is written: 31 Jan 2024, 2024-01-31, 31.01.2024, or 01/02/2024.
DateStyle = Literal["named", "year-first", "dotted", "ambiguous"]

# How the name of each month begins in English, German, French, Dutch and the Nordic languages.
_MONTH_PREFIXES = (
    ("jan", "jän"),
    ("feb", "fév", "fev"),
    ("mar", "mär", "mrz", "maa", "mrt"),
    ("apr", "avr"),
    ("may", "mai", "maj", "mei"),
    ("jun", "juin"),
    ("jul", "juil"),
    ("aug", "aoû", "aou"),
    ("sep",),
    ("oct", "okt"),
    ("nov",),
    ("dec", "dez", "déc", "des"),
)
# Where the year, the month and the day stand among a date's three numbers.
_POSITIONS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}
_EPOCH = datetime.date(1970, 1, 1)
_PLAUSIBLE_YEARS = range(1900, 2200)
_FIRST_SHORT_YEAR_OF_1900S = 70  # two-digit years are taken to lie from 1970 to 2069
_MONTHS_PER_YEAR = 12

_LETTERS = re.compile(r"[^\W\d]+")
_DIGITS = re.compile(r"\d+")
_FULL_YEAR = re.compile(r"\d{4}")


def date_style(date: str) -> DateStyle:
    """Return the style in which a date is written."""
    if _LETTERS.search(date):
        return "named"
    if _FULL_YEAR.match(date):
        return "year-first"
    return "dotted" if "." in date else "ambiguous"


def _month_number(name: str) -> int:
    """Return the number of a month from 1 to 12, or 0 if its name is not known."""
    for number, prefixes in enumerate(_MONTH_PREFIXES, 1):
        if name.lower().startswith(prefixes):
            return number
    return 0


def parse_date_s(date: str, order: str) -> float:
    """Return a date's midnight in seconds since 1970, without a zone, or NaN if it is no date."""
    numbers = [int(digits) for digits in _DIGITS.findall(date)]
    if month_name := _LETTERS.search(date):
        year = numbers[-1]
        month = _month_number(month_name[0])
        day = numbers[0]
    elif len(numbers) == 1:  # as in 20240131
        year = int(date[:4])
        month = int(date[4:6])
        day = int(date[6:])
    else:
        year, month, day = (numbers[position] for position in _POSITIONS[order])
    if year < 100 and not _FULL_YEAR.search(date):
        year += 2000 if year < _FIRST_SHORT_YEAR_OF_1900S else 1900

    try:
        days = (datetime.date(year, month, day) - _EPOCH).days
    except ValueError:
        return np.nan
    return days * DAY_S if year in _PLAUSIBLE_YEARS else np.nan


def detect_date_order(
    file_name: str, dates: Counter[str], style: DateStyle, settings: TimeSettings
) -> str:
    """Return the order of day, month and year in a column's dates, or refuse them as ambiguous.

    A month's name or a leading year leaves no doubt. Otherwise the order in `settings` applies, if
    any. Failing that, dates with dots are day-first, and dates such as 01/02/2024 are read in each
    possible order.

    A wrong order shows in two ways: it yields dates that do not exist, such as a 13th month, and
    it scatters days that follow one another over the months. So each order scores its number of
    consecutive days minus its number of impossible dates, and the highest score is best.

    A rival is another order in which all dates exist, and which reads some of them differently. The
    best order must have more than twice the consecutive days of every rival (a tuning choice), or
    an error asks the user. If the best order has impossible dates, it is returned all the same, so
    that the caller reports those dates with their line numbers.

    Args:
        file_name: The file, for the message.
        dates: How many different stamps have each date.
        style: The style that all the dates have.
        settings: What is known beforehand.
    """
    if style in ("year-first", "named"):
        return "year-first"
    if settings.date_order:
        return settings.date_order
    if style == "dotted":
        return "day-first"

    orders = ["day-first", "month-first"]
    if not _FULL_YEAR.search(next(iter(dates))):
        orders.append("year-first")  # as in 24/01/31
    days_s = {order: np.array([parse_date_s(date, order) for date in dates]) for order in orders}
    impossible = {order: np.isnan(days_s[order]).sum() for order in orders}
    consecutive = {order: (np.diff(np.sort(days_s[order])) == DAY_S).sum() for order in orders}
    best = max(
        orders, key=lambda order: (consecutive[order] - impossible[order], -impossible[order])
    )
    rivals = [
        order for order in orders if not impossible[order] and (days_s[order] != days_s[best]).any()
    ]
    if impossible[best] or not rivals:
        return best

    # With a row for each date, twelve days of January look like the firsts of twelve months.
    could_be_monthly = dates.total() == len(dates) and len(dates) <= _MONTHS_PER_YEAR
    leads_clearly = all(consecutive[best] > 2 * consecutive[rival] for rival in rivals)
    if leads_clearly and not could_be_monthly:
        return best

    rival = rivals[0]
    example = list(dates)[(days_s[best] != days_s[rival]).argmax()]
    if settings.key is None:
        way_out = "Write"
    else:
        way_out = f'Set {settings.setting("date_order")} to "{best}" or "{rival}", or write'
    raise InputError(
        f'{file_name}: "{example}" could be {best} or {rival}, and no other date tells which. '
        f"{way_out} the dates as 2014-01-31."
    )
