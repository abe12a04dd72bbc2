"""The log-likelihood of a model's training data, for many parameter vectors at once."""

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise

import numpy as np

from rfrate.arrays import Array, Values
from rfrate.checks import check_choice
from rfrate.dynamics.closed_forms import overrides
from rfrate.dynamics.linear import Regression
from rfrate.dynamics.parameters import in_range
from rfrate.dynamics.sde import DENSITIES, SDE, Steps

# Numbers in one pass over parameter vectors times observations: few enough to stay in the cache.
_BLOCK = 2**14


def in_blocks(function: Callable[[Array], Array], theta: Array, n_observations: int) -> Array:
    """`function` of the rows of `theta`, a cache-sized block of them at a time."""
    rows = max(1, _BLOCK // max(1, n_observations))
    return np.concatenate([function(theta[i : i + rows]) for i in range(0, len(theta), rows)])


def check_density(density: str | None) -> None:
    """Raise unless `density` names one, or is None for the model's best."""
    if density is not None:
        check_choice("density", density, DENSITIES)


class Likelihood:
    """A callable from parameter vectors, along the last axis, to their log-likelihoods.

    It is −inf outside the parameters' range, and works from sufficient statistics where the model
    has them. With no `density` named, it follows a subclass's own `log_density`.

    Attributes
    ----------
    density : the density in use.
    form : the model's linear form, if a step under this density is its regression.
    has_sums : whether one set of sums stands for the data, whatever the parameters.
    """

    def __init__(self, model: SDE, density: str | None = None) -> None:
        self.model = model
        self.density = density or model.best_density()
        self.is_custom = density in (None, "exact") and overrides(model, SDE, "log_density")
        form = model.linear_form()
        self.form = form if form and form.is_regression(self.density) else None
        self.steps = model.steps
        self.has_sums = self.form is not None and self.form.exponent is not None

    def __call__(self, theta: Array) -> Values:
        rows = np.reshape(theta, (-1, len(self.model.names)))
        allowed = in_range(self.model.parameters, rows)
        totals = np.full(len(rows), -np.inf)
        if allowed.any():
            with np.errstate(all="ignore"):
                totals[allowed] = (
                    self._sums.log_likelihood(*self._per_step(rows[allowed]))
                    if self.has_sums
                    else self._totals(rows[allowed])
                )
        totals[np.isnan(totals)] = -np.inf
        return totals.reshape(np.shape(theta)[:-1])[()]

    def running(self, rows: Array, stops: Array, start: int = 0) -> Array:
        """The log-likelihood of the transitions from `start` up to each of the rising `stops`.

        It has a row for each stop, and a column for each of `rows`, which must be in range.
        """
        with np.errstate(all="ignore"):
            if self.has_sums:
                sums = self._running_sums.take(
                    np.append(stops, start)[:, None] if start else stops[:, None]
                )
                totals = sums.log_likelihood(*self._per_step(rows))
                totals = totals[:-1] - totals[-1] if start else totals
            else:
                parts = [self._totals(rows, slice(*ends)) for ends in pairwise([start, *stops])]
                totals = np.cumsum(parts, axis=0)
        return np.fmax(totals, -np.inf)

    def shuffled(self, rng: np.random.Generator) -> "Likelihood":
        """The same likelihood, with its transitions in a random order."""
        other, order = Likelihood(self.model, self.density), rng.permutation(len(self.steps.t))
        other.is_custom = self.is_custom
        other.steps = Steps(*(column[order] for column in self.steps))
        return other

    def terms(self, theta: Array, steps: slice = slice(None)) -> Array:
        """The log-density of each of the transitions `steps`, along a new last axis."""
        model = self.model
        r_from, r_to, t = (column[steps] for column in self.steps)
        if self.is_custom:
            return self._custom_terms(theta, r_from - model.shift, r_to - model.shift)
        p = model.unpack(theta[..., None, :])
        return model.transition(p, self.density).log_density(r_from, r_to, t)

    def _custom_terms(self, theta: Array, r_from: Array, r_to: Array) -> Array:
        model = self.model
        try:
            terms = model.log_density(model.unpack(theta[..., None, :]), r_from, r_to)
            return np.reshape(terms, (*theta.shape[:-1], len(r_from)))
        except (TypeError, ValueError):  # written for one parameter set at a time
            return np.apply_along_axis(
                lambda row: model.log_density(model.named(row), r_from, r_to), -1, theta
            )

    def _totals(self, rows: Array, steps: slice = slice(None)) -> Array:
        r_from, r_to = self.steps.r_from[steps], self.steps.r_to[steps]

        def total(block: Array) -> Array:
            if self.form is None:
                return self.terms(block, steps).sum(axis=-1)
            sums = Regression.of(r_from, r_to, block[:, -1])
            return sums.log_likelihood(*self._per_step(block))

        if not (len(r_from) and len(rows)):
            return np.zeros(len(rows))
        if self.form and (sums := Regression.interpolated(r_from, r_to, rows[:, -1])):
            return sums.log_likelihood(*self._per_step(rows))
        return in_blocks(total, rows, len(r_from))

    def _per_step(self, rows: Array) -> tuple[Values, Values, Values]:
        assert self.form is not None
        return self.form.per_step(self.model.unpack(rows), self.model.dt, self.density)

    @cached_property
    def _sums(self) -> Regression:
        assert self.form is not None
        return Regression.of(self.steps.r_from, self.steps.r_to, self.form.exponent)

    @cached_property
    def _running_sums(self) -> Regression:
        assert self.form is not None and self.form.exponent is not None
        return Regression.running(self.steps.r_from, self.steps.r_to, self.form.exponent)
