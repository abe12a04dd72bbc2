"""Coupon dates, and the fraction of a year between two dates."""

import calendar
import re
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from rfrate.core.checks import check_choice
from rfrate.errors import PricingError

DAY_COUNTS = ("act/act", "30/360", "30/360 US", "30E/360", "act/360", "act/365")
# Other names, in lower case and without spaces or brackets.
_DAY_COUNT_NAMES = {
    "act/act": r"(?:act/act|a/a)(?:icma|isma|bond)?",
    "30/360": r"30/360(?:bondbasis|isda)?|bondbasis",
    "30/360 US": r"30/360(?:usa?|nasd|sia)|30u/360|us30/360",
    "30E/360": r"30e/360|30/360(?:e|eu|european|icma|isma)|(?:i[sc]ma|european)30/360|"
    r"eurobondbasis",
    "act/360": r"a(?:ct)?/360",
    "act/365": r"a(?:ct)?/365f?(?:ixed)?",
}


def check_day_count(name: Any) -> str:
    """One of `DAY_COUNTS`, from any usual spelling of it."""
    text = re.sub(r"[\s()_-]", "", str(name).lower()).replace("actual", "act")
    known = (each for each, names in _DAY_COUNT_NAMES.items() if re.fullmatch(names, text))
    return check_choice("day_count", next(known, name), DAY_COUNTS)


def is_date(value: Any) -> bool:
    """Whether `value` is a date, or text that starts as 2030-05-15 does."""
    if isinstance(value, str):
        return value[:4].isdigit() and value[4:5] == "-"
    return isinstance(value, date | np.datetime64)


def check_date(name: str, value: Any) -> date:
    """The calendar day of a date, a timestamp or ISO text."""
    try:
        if is_date(value) and not pd.isna(day := pd.Timestamp(value)):
            return day.date()
    except ValueError:
        pass
    raise PricingError(f"{name} {value!r} is not a date. Give one such as '2030-05-15'.")


def coupon_dates(maturity: date, since: date, months: int, end_of_month: bool) -> list[date]:
    """Dates `months` apart, ascending to `maturity` from the last on or before `since`."""
    is_month_end, dates = end_of_month and is_last_day(maturity), [maturity]
    while dates[-1] > since:
        dates.append(months_before(maturity, months * len(dates), is_month_end))
    return dates[::-1]


def months_before(day: date, months: int, is_month_end: bool) -> date:
    """The same day of an earlier month, or its last day if `is_month_end` or it has no such day."""
    year, month = divmod(12 * day.year + day.month - 1 - months, 12)
    last = _days_in(year, month + 1)
    return date(year, month + 1, last if is_month_end else min(day.day, last))


def is_last_day(day: date) -> bool:
    """Whether `day` ends its month."""
    return day.day == _days_in(day.year, day.month)


def year_fraction(
    day_count: str, start: date, end: date, period: tuple[date, date], frequency: int
) -> float:
    """From `start` to `end`, both within one regular coupon `period`.

    "act/act" is ICMA's rule, that of government bonds. "30/360" is the bond basis, to which
    "30/360 US" adds that the end of February counts as the 30th. In "30E/360" every 31st does.
    """
    days = (end - start).days
    if day_count == "act/act":
        return days / (period[1] - period[0]).days / frequency
    if day_count.startswith("30"):
        first, last = min(start.day, 30), end.day
        if day_count == "30/360 US" and start.month == 2 and is_last_day(start):
            first, last = 30, 30 if end.month == 2 and is_last_day(end) else last
        if first == 30 or day_count == "30E/360":
            last = min(last, 30)
        return (360 * (end.year - start.year) + 30 * (end.month - start.month) + last - first) / 360
    return days / (360 if day_count == "act/360" else 365)


def _days_in(year: int, month: int) -> int:
    return calendar.monthrange(year, month)[1]


def is_another_day(one: date | None, other: date | None) -> bool:
    """Whether two known days are further apart than a trade and its settlement can be."""
    return one is not None and other is not None and abs(one.toordinal() - other.toordinal()) > 7
