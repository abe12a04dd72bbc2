"""Parameters at which an equation jumps, such as the level where a drift switches.

The likelihood is a staircase in such a parameter, with a step at each observation. It has no slope
to climb, and its curvature says nothing. So the maximum is found on its profile, and the interval
holds the values that a likelihood-ratio test keeps (Hansen, 2000).
"""

from collections.abc import Callable
from contextlib import suppress
from itertools import product
from typing import NamedTuple

import numpy as np

from rfrate.core.arrays import Array
from rfrate.dynamics.likelihood import Likelihood
from rfrate.dynamics.sde import SDE
from rfrate.errors import EstimationError
from rfrate.estimators.optimisation.newton import Optimum

_ANCHORS = 24  # places at which the other parameters are estimated at first
_REFITS = 8  # of the most promising places, in each later round
_MOST_PLACES = 2000
_MOST_ROUNDS = 4
_CRITICAL = 7.35 / 2  # the 95% point of Hansen's distribution, in log-likelihood

# From the likelihood of a model without thresholds, and any estimate nearby, to its maximum.
Maximiser = Callable[[Likelihood, Array | None], Optimum]


class Profile(NamedTuple):
    """The best place of a threshold, the others' maximum there, and its 95% interval."""

    value: float
    optimum: Optimum
    interval: tuple[float, float]


def across_thresholds(likelihood: Likelihood, maximiser: Maximiser) -> Optimum:
    """The maximum of `likelihood`. Several thresholds are moved in turn, until none gains."""
    model = likelihood.model
    places = {name: _places(model, name, x) for name, x in model._shape.thresholds.items()}
    shares = np.arange(1, len(places) + 1) / (len(places) + 1)
    values = {
        name: float(x[int(share * len(x))])
        for (name, x), share in zip(places.items(), shares, strict=True)
    }
    profiles: dict[str, Profile] = {}
    for _ in range(_MOST_ROUNDS if len(places) > 1 else 1):
        before = dict(values)
        for name in places:
            others = {each: value for each, value in values.items() if each != name}
            held = Likelihood(model._holding(others), likelihood.density)
            last = profiles[name] = _profile(held, name, places[name], maximiser)
            values[name] = last.value
        if values == before:
            break
    is_held = np.isin(model.names, list(values))
    theta, on_bound = np.array([values.get(name, 0.0) for name in model.names]), is_held & False
    theta[~is_held], on_bound[~is_held] = last.optimum.theta, last.optimum.on_bound
    intervals = {name: each.interval for name, each in profiles.items()}
    return Optimum(theta, on_bound, last.optimum.converged, intervals)


def _places(model: SDE, name: str, column: Array) -> Array:
    """A value between each two observations that leave enough of the data on either side."""
    parameter, ordered = model.parameters[model.names.index(name)], np.sort(column)
    fewest = max(len(model.names) + 1, len(column) // 100)
    distinct = np.unique(ordered[fewest - 1 : len(ordered) - fewest + 1])
    low, high = (
        np.maximum(distinct[:-1], parameter.lower),
        np.minimum(distinct[1:], parameter.upper),
    )
    if not len(places := ((low + high) / 2)[low < high]):
        raise EstimationError(
            f"The equation of {model.label} jumps at {name}, and no value of it leaves {fewest} "
            f"observations on each side: they run from {ordered[0]:.4g} to {ordered[-1]:.4g}. "
            "Use a longer history, widen its limits, or hold it with fixed=."
        )
    return places[:: -(-len(places) // _MOST_PLACES)]


def _profile(likelihood: Likelihood, name: str, places: Array, maximiser: Maximiser) -> Profile:
    """The others' estimates at one place bound the profile from below at the places around it."""
    model, count = likelihood.model, len(places)
    column, reach = model.names.index(name), count // _ANCHORS + 1
    heights, optima = np.full(count, -np.inf), dict[int, Optimum]()
    is_tried = np.zeros(count, bool)

    def at_place(at: int) -> Likelihood:
        return Likelihood(model._holding({name: places[at]}), likelihood.density)

    def refit(at: int, start: Array | None = None) -> None:
        is_tried[at], held = True, at_place(at)
        if start is None and optima:
            start = optima[min(optima, key=lambda each: abs(each - at))].theta
        with suppress(EstimationError, np.linalg.LinAlgError):  # too little on one side
            found = maximiser(held, start)
            if at in optima and held(found.theta) <= held(optima[at].theta):
                return
            optima[at], around = found, slice(max(at - reach, 0), at + reach + 1)
            rows = np.tile(np.insert(found.theta, column, 0.0), (len(places[around]), 1))
            rows[:, column] = places[around]
            heights[around] = np.maximum(heights[around], likelihood(rows))

    def best_place() -> int:
        while not is_tried[promising := np.argsort(-heights, kind="stable")[:_REFITS]].all():
            for at in promising[~is_tried[promising]].tolist():
                refit(at)
        return max(optima, key=heights.__getitem__)

    anchors = np.unique(np.linspace(0, count - 1, _ANCHORS).round().astype(int))
    for at in sorted(anchors.tolist(), key=lambda each: abs(each - count // 2)):
        refit(at)
    if not optima:
        raise EstimationError(f"{model.label} cannot be fitted at any value of {name}.")
    # A search from a neighbour keeps to its peak, and the other parameters may have a higher one.
    best = best_place()
    for start in _far_starts(at_place(best), maximiser):
        refit(best, start)
    best = best_place()
    kept = np.flatnonzero(heights >= heights[best] - _CRITICAL)
    ends = places[[max(kept[0] - 1, 0), min(kept[-1] + 1, count - 1)]]
    return Profile(float(places[best]), optima[best], (float(ends[0]), float(ends[1])))


def _far_starts(likelihood: Likelihood, maximiser: Maximiser) -> list[Array]:
    """Estimates with each parameter in turn held at the lowest and the highest rate, as a level."""
    model, starts = likelihood.model, []
    for each, rate in product(model.plain.parameters, model._shape.rates):
        if each.lower < rate < each.upper:
            held = Likelihood(model._holding({each.name: rate}), likelihood.density)
            with suppress(EstimationError, np.linalg.LinAlgError), np.errstate(all="ignore"):
                others = maximiser(held, None).theta
                starts.append(np.insert(others, model.names.index(each.name), rate))
    return starts
