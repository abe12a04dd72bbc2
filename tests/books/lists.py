"""What the tests of holdings share."""

import ast
import io
import re
import warnings
from pathlib import Path

import rfrate

TODAY = "2024-12-31"
FILES = Path(__file__).parent / "files"
FLAT = rfrate.YieldCurve.from_quotes({0.5: 4, 5: 4, 30: 4}, units="percent")
CONTINUOUS = rfrate.YieldCurve({1: 4.0, 50: 4.0}, units="percent")


def book(text, settlement=TODAY, **options):
    source = FILES / text if text.endswith(".csv") else io.StringIO(text)
    return rfrate.read_holdings(source, settlement, **options)


def read(text, settlement=TODAY, **options):
    """The book, and all its warnings as one text."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = book(text, settlement, **options)
    return found, "\n".join(str(each.message) for each in caught)


def offered(message, argument="columns"):
    """Each value of `argument` that a message offers."""
    return [ast.literal_eval(x) for x in re.findall(rf"{argument}=(\{{.*?\}})", message)]
