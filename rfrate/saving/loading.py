"""Open a saved file. It names only exported classes, so opening it runs none of its text."""

import math
import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

import rfrate
from rfrate.errors import FitWarning, ReadError, RfRateError, SettingError, warn
from rfrate.saving.document import FIT, exported, read_document
from rfrate.saving.models import WrongModel, model_from
from rfrate.saving.values import decode

_FITS = {
    "point": "Fit",
    "calibration": "CalibratedFit",
    "posterior": "PosteriorFit",
    "chains": "ChainFit",
    "filter": "FilterFit",
    "curve": "CurveFit",
}
_DAMAGE = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)


def load(
    path: str | os.PathLike[str], model: Callable[..., Any] | None = None
) -> "rfrate.Fit | rfrate.CurveFit | rfrate.MarketCalibration":
    """Open a fit or a market calibration that was saved, with the same figures and prices.

    Parameters
    ----------
    path : str or path
        The .json file that `save` wrote.
    model : callable, optional
        The model's class, if it is user-defined; or a `functools.partial` of any class, with the
        components or other arguments that are user-defined. A file holds no code.

    Returns
    -------
    Fit, CurveFit or MarketCalibration
        What was saved.

    Examples
    --------
    >>> import rfrate
    >>> rfrate.Vasicek(rfrate.load_tbill(), seed=1).fit().save("fit.json")
    >>> list(rfrate.load("fit.json").params.index)
    ['alpha', 'beta', 'sigma']
    """
    document = read_document(Path(path))
    figure = "log-likelihood" if document["format"] == FIT else "price of a swaption"
    try:
        with warnings.catch_warnings(action="ignore", category=rfrate.RfRateWarning):
            result, then, now = _restored(decode(document), model)  # it warned when it was made
        is_same = math.isclose(now, then, rel_tol=1e-7, abs_tol=1e-6)
    except WrongModel as error:
        raise SettingError(f"Cannot load {path}: {error}") from None
    except _DAMAGE as error:
        cause = str(error) if isinstance(error, RfRateError) else repr(error)
        suspect = "The file is damaged" + (", or is of another model" if model else "")
        raise ReadError(f"Cannot load {path}: {cause:.200}. {suspect}. Save it again.") from error
    if not is_same:
        warn(
            f"The {figure} in {path} is {then:.6g}, and is now {now:.6g}. The model's code, its "
            "arguments or the file have changed since. Fit it again.",
            FitWarning,
        )
    return result


def _restored(document: dict[str, Any], given: Any) -> tuple[Any, float, float]:
    """The result; and a figure that checks it, as saved and as worked out now."""
    model, results = model_from(document["model"], given), document["results"]
    if document["format"] != FIT:
        market = rfrate.MarketCalibration._restored(cast(rfrate.RfRate, model), results)
        return market, document["check"], market._check
    estimator = rfrate.Estimator._from_state(document["estimator"])
    fit = exported(_FITS[document["kind"]])._restored(model, estimator, results)
    return fit, document["log_likelihood"], fit.log_likelihood
