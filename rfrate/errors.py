"""Every error and warning that rfrate raises."""

import contextlib
import os
import re
import sys
import warnings
from collections.abc import Iterator
from typing import Any


class RfRateError(ValueError):
    """Base class of rfrate's errors. The message names the cause, the place and the remedy."""


class DataError(RfRateError):
    """The rates cannot be used as they are."""


class ReadError(DataError):
    """A file cannot be read as a table of rates."""


class ReadingUndecided(ReadError):
    """A file can be read once `argument` is given, or left out. `cause` is without the remedy."""

    def __init__(self, cause: str, remedy: str = "", argument: str = "") -> None:
        super().__init__(f"{cause} {remedy}".strip())
        self.cause, self.argument = cause, argument


class CurveNotHistory(ReadError):
    """A file that was read as a history of rates holds one date's yield curve."""


class DownloadError(DataError):
    """A publisher's service cannot be reached, or refuses the request."""


class ParameterError(RfRateError):
    """A model's parameters, or a prior for them, are missing, unknown or out of range."""


class SettingError(RfRateError):
    """An argument is out of range or not among the choices."""


class EstimationError(RfRateError):
    """The estimator cannot fit this model to these rates."""


class SimulationError(RfRateError):
    """A simulation is too large for memory, or its paths explode."""


class PricingError(RfRateError):
    """A curve, an instrument or a maturity cannot be priced."""


class RfRateWarning(UserWarning):
    """Base class of rfrate's warnings, for a result that deserves a second look."""


class DataWarning(RfRateWarning):
    """Part of the data was left out, or read under an assumption."""


class MissingValuesWarning(DataWarning):
    """Cells without a value were left out."""


class HoleWarning(DataWarning):
    """The move across a hole in the dates was left out."""


class FitWarning(RfRateWarning):
    """A parameter is on its bound or poorly identified."""


class ConvergenceWarning(FitWarning):
    """An optimiser or a chain has not converged."""


def warn(message: str, category: type[RfRateWarning]) -> None:
    """Warn at the caller's own line, however deep in the library the cause lies."""
    inner = os.path.dirname(__file__) + os.sep, contextlib.__file__
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(inner):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextlib.contextmanager
def once_of_each_kind() -> Iterator[None]:
    """Within it, warnings that differ only in their figures become one, with their count."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield
    kinds: dict[tuple[Any, str], dict[str, None]] = {}
    for each in caught:
        kind = each.category, re.sub(r"[-\d.,]+", "", text := str(each.message))
        kinds.setdefault(kind, {})[text] = None
    for (category, _), (first, *others) in kinds.items():
        warn(first + more_like_it(len(others)), category)


def more_like_it(count: int) -> str:
    """The end of a warning that stands for `count` others as well."""
    if not count:
        return ""
    return f" There {'is' if count == 1 else 'are'} {count:,} more like it."
