"""Parameters that carry their unit, such as sigma="98.7bp", for a model in percent or decimals.

Such text is the parameter's value where rates are decimals. In other units the value is that times
a power of the change of scale: 1 for Vasicek's σ, ½ for CIR's, and 0 for a speed. The powers are
read off the equation, so that they serve a user's model too.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rfrate.core.parameters import Params
from rfrate.data.units import decimals_per_unit, written_rate
from rfrate.dynamics.scheduled import Piecewise
from rfrate.dynamics.specification import Specification
from rfrate.errors import ParameterError

_LEVELS = np.array([0.011, 0.023, 0.037, 0.052, 0.079])
_NUDGE = 1e-6


def in_model_units(model: Specification, values: dict[str, Any]) -> dict[str, Any]:
    """`values` by name, with any text among them, or in a mapping by time, as numbers."""
    texts = [
        name for name, v in values.items() if any(written_rate(x) is not None for x in _each(v))
    ]
    if not texts:
        return values
    scale = 1 / decimals_per_unit(model.units, f"{model.label}'s")
    factors = dict.fromkeys(texts, 1.0)
    if scale != 1:
        first = {name: _scaled(_each(value)[0], 1.0) for name, value in values.items()}
        powers = {"kappa": 0.0, "theta": 1.0} if "theta" in model.aliases else {}
        powers = unit_powers(model, first) | powers
        if unknown := [name for name in texts if name not in powers]:
            raise ParameterError(
                f"{unknown[0]} has no unit in the equation of {model.label}. Give a bare number, "
                f"for rates in {model.units}."
            )
        factors = {name: scale ** powers[name] for name in texts}
    return values | {name: _scaled(values[name], factor) for name, factor in factors.items()}


def with_units(model: Specification, params: Any) -> dict[str, str]:
    """The inverse: each parameter as text that means the same in percent and in decimals."""
    values = dict(params.items())
    powers = unit_powers(model, {name: _each(value)[0] for name, value in values.items()})

    def text(value: Any, power: float) -> str:
        if isinstance(value, Piecewise):
            pairs = (f"{end:.4g}: {text(each, power)}" for end, each in value.to_dict().items())
            return "{" + ", ".join(pairs) + "}"
        decimal = value * model.unit**power
        return (
            f"{1e4 * decimal:.5g}bp"
            if power == 1
            else f"{100 * decimal:.5g}%"
            if power
            else f"{value:.5g}"
        )

    return {name: text(value, powers.get(name, 0.0)) for name, value in values.items()}


def unit_powers(model: Specification, values: dict[str, float]) -> dict[str, float]:
    """The power for each parameter that has one, by Euler's theorem on homogeneous functions."""
    known = vars(model.as_params({k: v for k, v in values.items() if k not in model._fixed}))
    model = model._unfixed  # a fixed parameter has its unit too
    theta = np.array([known[name] for name in model.names], dtype=float)

    def coefficients(rates: Any, rows: Any) -> Any:  # before today, where no curve enters
        p: Params = model.unpack(np.asarray(rows)[..., None, :])
        found = (
            each(rates, model.now - 1, p) for each in (model.plain.drift, model.plain.diffusion)
        )
        return np.stack(np.broadcast_arrays(*found, rates * p[0])[:2], axis=-2)

    with np.errstate(all="ignore"):
        here = coefficients(_LEVELS, theta)
        sizes = np.abs(here).max(axis=1, keepdims=True) + 1e-300
        slopes = (coefficients(_LEVELS, theta * (1 + _NUDGE * np.eye(len(theta)))) - here) / sizes
        wanted = ((1 + _NUDGE) * here - coefficients(_LEVELS * (1 + _NUDGE), theta)) / sizes
        design = np.nan_to_num(slopes).reshape(len(theta), -1).T
        powers = np.linalg.lstsq(design, np.nan_to_num(wanted).ravel(), rcond=1e-9)[0].round(5)
        scaled = coefficients(100 * _LEVELS, theta * 100**powers) / 100
    fails = ~(np.abs(scaled - here) <= 1e-3 * sizes).all(axis=1)
    has_power = ~slopes[:, fails].any(axis=(1, 2))
    return {name: k for name, k, has in zip(model.names, powers, has_power, strict=True) if has}


def _each(value: Any) -> list[Any]:
    if isinstance(value, Piecewise):
        return list(value.values)
    return list(value.values()) if isinstance(value, Mapping) and value else [value]


def _scaled(value: Any, factor: float) -> Any:
    if isinstance(value, Mapping):
        return {end: _scaled(each, factor) for end, each in value.items()}
    return value if (decimal := written_rate(value)) is None else decimal * factor
