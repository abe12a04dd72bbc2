"""Open a saved fit. The file names only built-in classes, so opening it runs none of its text."""

import json
import math
import os
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

import rfrate
from rfrate import thesis
from rfrate.curve_models.base import CurveModel
from rfrate.dynamics.shocks import Shocks
from rfrate.dynamics.volatility import Volatility
from rfrate.errors import EstimationError, FitWarning, ReadError, RfRateError, SettingError, warn
from rfrate.estimators.base import Estimator
from rfrate.estimators.mse_calibration import CalibratedFit
from rfrate.estimators.particle_filter import FilterFit
from rfrate.estimators.sampling.cloud import Cloud
from rfrate.estimators.sampling.johnson import JohnsonProposal
from rfrate.estimators.sampling.prior import Prior
from rfrate.models.any_model import build_model, keywords_taken
from rfrate.models.base import RfRate
from rfrate.pricing.curve import YieldCurve
from rfrate.results.chains import ChainFit
from rfrate.results.fit import Fit
from rfrate.results.posterior import PosteriorFit
from rfrate.saving.document import FORMAT, LARGEST_BYTES, VERSION
from rfrate.saving.values import decode

_FITS: dict[str, Any] = {
    "point": Fit,
    "calibration": CalibratedFit,
    "posterior": PosteriorFit,
    "chains": ChainFit,
    "filter": FilterFit,
}


@dataclass(frozen=True, repr=False)
class SavedEstimator(Estimator):
    """What a file says of an estimator whose class, or prior, was the user's own code."""

    saved: dict[str, Any]

    def estimate(self, model: Any) -> Any:
        raise EstimationError(
            f"{self!r} is only a name from a saved fit. Give the estimator itself."
        )

    def __repr__(self) -> str:
        return str(self.saved["text"])


def load(path: str | os.PathLike[str], model: Any = None) -> Any:
    """The fit that `fit.save` wrote, with the same table, forecasts and prices.

    Parameters
    ----------
    path : the .json file.
    model : the model's class, if it is your own; or a `functools.partial` of any, with the parts
        or other arguments that are your own code.
    """
    document = _document(Path(path))
    try:
        with warnings.catch_warnings(action="ignore", category=rfrate.RfRateWarning):
            fit = _fit(decode(document), model)  # the warnings were given when it was fitted
            log_likelihood, expected = fit.log_likelihood, decode(document["log_likelihood"])
        is_same = math.isclose(log_likelihood, expected, rel_tol=1e-7, abs_tol=1e-6)
    except _WrongModel as error:
        raise SettingError(f"Cannot load {path}: {error}") from None
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        RecursionError,
        TypeError,
        ValueError,
    ) as error:
        cause = str(error) if isinstance(error, RfRateError) else repr(error)
        suspect = "The file is damaged" + (", or is of another model" if model else "")
        raise ReadError(
            f"Cannot load {path}: {cause:.200}. {suspect}. Save the fit again."
        ) from error
    if not is_same:
        warn(
            f"The log-likelihood in {path} is {expected:.6g}, and is now {log_likelihood:.6g}. The "
            "model's code, its arguments or the file have changed since. Fit it again.",
            FitWarning,
        )
    return fit


class _WrongModel(Exception):
    """`model=` is missing, or is not the model that was saved."""


def _pieces(file: IO[bytes]) -> Iterator[bytes]:
    """A little more than the limit at most, since a pipe or a device states no size."""
    return islice(iter(partial(file.read, 2**20), b""), (LARGEST_BYTES >> 20) + 1)


def _document(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            is_too_large = path.stat().st_size > LARGEST_BYTES
            content = b"" if is_too_large else b"".join(_pieces(file))
    except OSError as error:
        raise ReadError(f"Cannot load {path}: {error.strerror}. Check the name.") from None
    if is_too_large or len(content) > LARGEST_BYTES:
        raise ReadError(
            f"{path} is larger than {LARGEST_BYTES >> 20} MiB, the limit for a saved fit. Check "
            "the name; or fit again with fewer draws, and save that."
        )
    text = content.decode("utf-8-sig", errors="replace")
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        if FORMAT in text[:100] or not text:
            raise ReadError(
                f"{path} is cut short or damaged. Copy or save the fit again."
            ) from None
        document = None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ReadError(
            f"{path} is not a saved fit. Give a file from fit.save or --save: a pickle, or a table "
            "from --out, is not one."
        )
    if (version := document.get("version")) not in range(1, VERSION + 1):
        raise ReadError(
            f"{path} has format version {version!r}, from rfrate {document.get('release')}, and "
            f"rfrate {rfrate.__version__} reads up to version {VERSION}. Upgrade rfrate."
        )
    return document


def _fit(document: dict[str, Any], given: Any) -> Any:
    saved, results = document["model"], document["results"]
    estimator = _built_in(document["estimator"], Estimator)
    if estimator is None:
        estimator = SavedEstimator(document["estimator"])
    maker = _maker(saved, given)
    if document["kind"] == "curve":
        arguments = dict(saved["arguments"])
        return maker(arguments.pop("yields"), **_taken(maker, arguments)).restore(
            estimator, results
        )
    model = _model(maker, saved)
    fit = object.__new__(_FITS[document["kind"]])  # its own constructor would estimate afresh
    Fit.__init__(
        fit,
        model,
        results["params"],
        estimator=estimator,
        covariance=np.reshape(results["covariance"], (len(model.names),) * 2),
        density=None if results["follows_own_density"] else results["density"],
        converged=results["converged"],
        on_bound=results["on_bound"],
    )
    state = vars(fit)
    if isinstance(fit, PosteriorFit):
        model.as_params(pd.DataFrame(results["draws"], columns=model.names))
        state.update(_draws=results["draws"], _centre=results["centre"])
        state["_heavy_tailed"] = tuple(results["heavy_tailed"])
    if isinstance(fit, ChainFit):
        state.update(n_chains=results["n_chains"], _mixing=results["mixing"])
    if isinstance(fit, FilterFit):
        prior = results["prior"]
        first = _model(maker, saved, prior["n_rates"], dt=prior["dt"])
        state["_prior"] = Prior(first, prior["centre"], estimator.prior)
        state["_clouds"] = _clouds(results)
    return fit


def _built_in_class(saved: dict[str, Any], *bases: type) -> Any:
    if not saved["is_built_in"]:
        return None
    name = saved["class"]
    found = getattr(thesis if name in thesis.__all__ else rfrate, name, None)
    if not (isinstance(found, type) and issubclass(found, bases)):
        raise ValueError(f"no {bases[0].__name__} is named {name}")
    return found


def _built_in(saved: dict[str, Any], *bases: type) -> Any:
    cls = _built_in_class(saved, *bases)
    return None if cls is None or saved["settings"] is None else cls(**saved["settings"])


def _maker(saved: dict[str, Any], given: Any) -> partial:
    name = saved["class"]
    maker = _built_in_class(saved, RfRate, CurveModel) if given is None else given
    if maker is None:
        raise _WrongModel(
            f"{name} is your own class, and a saved fit holds no code. Give it, as in "
            f"load(path, model={name}) or --model module:{name}."
        )
    cls = maker.func if isinstance(maker, partial) else maker
    if not (isinstance(cls, type) and issubclass(cls, RfRate | CurveModel)):
        raise _WrongModel(f"model must be a model's class, not {given!r}.")
    if cls.__name__ != name and cls.__module__.startswith("rfrate."):
        raise _WrongModel(f"it is a fit of {name}, not of {cls.__name__}. Give that, or no model.")
    return partial(maker)


def _taken(maker: partial, arguments: dict[str, Any]) -> dict[str, Any]:
    taken = keywords_taken(maker.func, tuple(arguments)) - maker.keywords.keys()
    return {name: value for name, value in arguments.items() if name in taken}


def _model(
    maker: partial, saved: dict[str, Any], n_rates: int | None = None, **changes: Any
) -> Any:
    rates, arguments = saved["rates"], saved["arguments"] | changes
    series = pd.Series(rates["values"], rates["dates"], name=rates["name"]).iloc[:n_rates]
    series.attrs["units"] = arguments["units"]
    if "curve" in saved:
        arguments["curve"] = YieldCurve.from_state(saved["curve"])
    for name, part in saved["parts"].items():
        if (found := _built_in(part, Volatility, Shocks)) is not None:
            arguments[name] = found
    model = build_model(maker, series, _taken(maker, arguments), arguments["seed"])
    if not maker.keywords:
        vars(model).update(saved.get("attributes", {}))
    if model.names != saved["parameters"]:
        own = [f"{name}={part['text']}" for name, part in saved["parts"].items()]
        remedy = f"model=partial({', '.join([saved['class'], *own])})" if own else "the same class"
        raise _WrongModel(
            f"its parameters are {', '.join(saved['parameters'])}, and those of this "
            f"{type(model).__name__} are {', '.join(model.names)}. Give {remedy}."
        )
    return model


def _clouds(results: dict[str, Any]) -> dict[int, Cloud]:
    proposals = tuple(object.__new__(JohnsonProposal) for _ in results["proposals"])
    for proposal, parts in zip(proposals, results["proposals"], strict=True):
        vars(proposal).update({f"_{name}": value for name, value in parts.items()})
    clouds = {}
    for each in results["clouds"]:
        theta, log_weights = each["params"], each["log_weights"]
        clouds[each["transitions"]] = Cloud(
            z=results["coordinates"],  # only the last cloud's are used again
            theta=theta,
            log_weights=np.zeros(len(theta)) if log_weights is None else log_weights,
            log_evidence=each["log_evidence"],
            defensive=proposals,
            has_mixed=each["has_mixed"],
        )
    return clouds
