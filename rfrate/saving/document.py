"""What a saved fit holds: the model's arguments, the estimator's settings, and the results.

The results are stored, not the way to them, so a later release reads the same numbers. Any change
to what is written here raises `VERSION`, and `rfrate.loading` goes on reading the earlier ones.
"""

import inspect
import json
import os
from dataclasses import fields, is_dataclass
from typing import Any

import rfrate
from rfrate.data.writing import check_destination, replacing
from rfrate.dynamics.closed_forms import is_own
from rfrate.errors import RfRateWarning, SettingError, warn
from rfrate.pricing.curve import YieldCurve
from rfrate.saving.values import encode

FORMAT, VERSION = "rfrate fit", 1

LARGEST_BYTES = 2**29  # which take some ten times as much memory to parse
_USUAL_ATTRIBUTES = {"names", "n_paths", "shift", "seed", "has_data", "dt", "units", "now", "tenor"}
_USUAL_ATTRIBUTES |= {"curve", "steps", "tick", "train_random_vars", "n_error_sizes", "_limits"}
_USUAL_ATTRIBUTES |= {"factor_names", "error_parameters", "curve_parameters"}
_KINDS = {
    "Fit": "point",
    "CalibratedFit": "calibration",
    "PosteriorFit": "posterior",
    "ChainFit": "chains",
    "FilterFit": "filter",
    "CurveFit": "curve",
    "DieboldLiFit": "curve",
}


def save_fit(fit: Any, path: str | os.PathLike[str]) -> None:
    """Write `fit` to `path`, whole or not at all."""
    path = check_destination(path, (".json",))
    if not _is_ours(type(fit)):
        raise SettingError(
            f"{type(fit).__name__} is your own kind of fit, and a saved fit holds no code. Use "
            "pickle, or have the estimator return a Fit or a PosteriorFit."
        )
    kind = _KINDS[type(fit).__name__]
    document = {
        "format": FORMAT,
        "version": 1,
        "release": rfrate.__version__,
        "kind": kind,
        "log_likelihood": fit.log_likelihood,
        "estimator": _estimator(fit.estimator, is_needed=kind in ("calibration", "filter")),
        "model": _model(fit.model, kind),
        "results": fit.state if kind == "curve" else _results(fit, kind),
    }
    if len(text := json.dumps(encode(document), allow_nan=False) + "\n") > LARGEST_BYTES:
        raise SettingError(
            f"Cannot write {path}: it would be larger than {LARGEST_BYTES >> 20} MiB, the limit "
            "for a saved fit. Fit with fewer draws, or use pickle."
        )
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def _is_ours(cls: type) -> bool:
    return cls.__module__.startswith("rfrate.")


def _object(thing: Any) -> dict[str, Any]:
    """An estimator or a part: its class's name, and the settings that have a form in JSON."""
    settings = (
        {each.name: getattr(thing, each.name) for each in fields(thing)}
        if is_dataclass(thing)
        else {}
    )
    found = {"class": type(thing).__name__, "is_built_in": _is_ours(type(thing))}
    return found | {"text": repr(thing), "settings": settings if _is_plain(settings) else None}


def _estimator(estimator: Any, is_needed: bool) -> dict[str, Any]:
    found = getattr(estimator, "saved", None) or _object(estimator)
    if is_needed and not (found["is_built_in"] and found["settings"] is not None):
        raise SettingError(
            f"This fit goes on using {estimator!r}, whose class or prior is your own code, and a "
            "saved fit holds none. Use the built-in estimator with scipy.stats priors, or pickle."
        )
    return found


def _model(model: Any, kind: str) -> dict[str, Any]:
    arguments = model.arguments if kind == "curve" else _short_rate_arguments(model, kind)
    found = {"class": type(model).__name__, "is_built_in": _is_ours(type(model))}
    if kind != "curve":
        sample, curve = model.sample, getattr(model, "curve", None)
        found["rates"] = {"name": sample.name, "dates": sample.dates, "values": sample.values}
        found["parameters"] = model.names
        found["parts"] = {
            name: _object(part)
            for name in ("volatility", "shocks")
            if any((part := getattr(model, name)) is each for each in model.parts)
        }
        if isinstance(curve, YieldCurve):
            found["curve"] = curve.state
    if attributes := _own_attributes(model):
        found["attributes"] = attributes
    return found | {"arguments": _own_arguments(model) | arguments}


def _short_rate_arguments(model: Any, kind: str) -> dict[str, Any]:
    arguments = {"dt": model.sample.known_dt}
    for name in ("n_paths", "units", "shift", "seed", "tenor"):
        if hasattr(model, name):
            arguments[name] = getattr(model, name)
    # The draws are large, and only a subclass's own forecast calibrates again.
    if kind == "calibration" and is_own(model, "estimate_future_rates"):
        arguments["train_random_vars"] = model.train_random_vars
    return arguments


def _own_arguments(model: Any) -> dict[str, Any]:
    """What a subclass's constructor adds, where the model keeps it under the same name."""
    ours: list[str] = []
    theirs: list[str] = []
    for cls in type(model).__mro__[:-1]:
        if "__init__" in vars(cls):
            spec = inspect.getfullargspec(vars(cls)["__init__"])
            (ours if _is_ours(cls) else theirs).extend(spec.args[2:] + spec.kwonlyargs)
    added = [name for name in dict.fromkeys(theirs) if name not in ours]
    kept = {name: getattr(model, name) for name in added if hasattr(model, name)}
    kept = {name: value for name, value in kept.items() if _is_plain(value)}
    if lost := [name for name in added if name not in kept]:
        name = type(model).__name__
        warn(
            f"The argument {lost[0]} of {name} is not saved, since the model keeps no plain value "
            f"by that name. Give it again: load(path, model=partial({name}, {lost[0]}=...)).",
            RfRateWarning,
        )
    return kept


def _own_attributes(model: Any) -> dict[str, Any]:
    """The plain values that a subclass keeps. Its constructor may have changed or hidden them."""
    if _is_ours(type(model)):
        return {}
    return {
        name: value
        for name, value in vars(model).items()
        if name not in _USUAL_ATTRIBUTES and _is_plain(value) and not name.startswith("__")
    }


def _is_plain(value: Any) -> bool:
    try:
        encode(value)
    except TypeError:
        return False
    return True


def _results(fit: Any, kind: str) -> dict[str, Any]:
    results = {
        "params": fit.params.to_dict(),
        "covariance": fit.covariance.to_numpy().tolist(),
        "density": fit.density,
        "follows_own_density": fit._likelihood.is_custom,
        "converged": fit.converged,
        "on_bound": list(fit.on_bound),
    }
    if fit.draws is not None:
        results |= {"draws": fit._draws, "centre": fit._centre}
        results["heavy_tailed"] = list(fit._heavy_tailed)
    if kind == "chains":
        results |= {"n_chains": fit.n_chains, "mixing": fit.mixing}
    if kind == "filter":
        results |= _particles(fit._prior, fit._clouds)
    return results


def _particles(prior: Any, clouds: dict[int, Any]) -> dict[str, Any]:
    """The earlier clouds give the filter's path, and the last one goes on."""
    first, last = prior.model.sample, clouds[max(clouds)]
    parts = ("median", "width", "mean", "root", "inverse", "log_size")
    return {
        "prior": {"n_rates": len(first), "dt": first.known_dt, "centre": prior.features.centre},
        "clouds": [
            {
                "transitions": seen,
                "params": cloud.theta,
                "log_weights": cloud.log_weights if cloud.log_weights.any() else None,
                "log_evidence": cloud.log_evidence,
                "has_mixed": cloud.has_mixed,
            }
            for seen, cloud in clouds.items()
        ],
        "coordinates": last.z,
        "proposals": [
            {part: getattr(each, f"_{part}") for part in parts} for each in last.defensive
        ],
    }
