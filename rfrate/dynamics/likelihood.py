"""The log-likelihood of a model's training data, for many parameter vectors at once."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from rfrate.arrays import Array, Values
from rfrate.dynamics.closed_forms import overrides
from rfrate.dynamics.linear import Regression
from rfrate.dynamics.parameters import in_range
from rfrate.dynamics.sde import SDE

# Numbers in one pass over parameter vectors times observations: few enough to stay in the cache.
_BLOCK = 2**14


def in_blocks(function: Callable[[Array], Array], theta: Array, n_observations: int) -> Array:
    """`function` of the rows of `theta`, a cache-sized block of them at a time."""
    rows = max(1, _BLOCK // max(1, n_observations))
    return np.concatenate([function(theta[i : i + rows]) for i in range(0, len(theta), rows)])


class Likelihood:
    """A callable from parameter vectors, along the last axis, to their log-likelihoods.

    It is −inf outside the parameters' range, and works from sufficient statistics where the model
    has them. With no `density` named, it follows a subclass's own `log_density`.

    Attributes
    ----------
    density : the density in use.
    form : the model's linear form, if a step under this density is its regression.
    """

    def __init__(self, model: SDE, density: str | None = None) -> None:
        self.model = model
        self.density = density or model.best_density()
        self.is_custom = density in (None, "exact") and overrides(model, SDE, "log_density")
        form = model.linear_form()
        self.form = form if form and form.is_regression(self.density) else None

    def __call__(self, theta: Array) -> Values:
        rows = np.reshape(theta, (-1, len(self.model.names)))
        allowed = in_range(self.model.parameters, rows)
        totals = np.full(len(rows), -np.inf)
        if allowed.any():
            with np.errstate(all="ignore"):
                totals[allowed] = self._totals(rows[allowed])
        totals[np.isnan(totals)] = -np.inf
        return totals.reshape(np.shape(theta)[:-1])[()]

    def terms(self, theta: Array, steps: slice = slice(None)) -> Array:
        """The log-density of each of the transitions `steps`, along a new last axis."""
        model = self.model
        r_from, r_to, t = (column[steps] for column in model.steps)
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

    def _totals(self, rows: Array) -> Array:
        if self.form and self.form.exponent is not None:
            return self._from_sums(rows)
        total = self._from_sums if self.form else lambda block: self.terms(block).sum(axis=-1)
        return in_blocks(total, rows, len(self.model.steps.t))

    def _from_sums(self, rows: Array) -> Array:
        assert self.form is not None
        p = self.model.unpack(rows)
        r_from, r_to, _ = self.model.steps
        sums = Regression.of(r_from, r_to, p.gamma) if self.form.exponent is None else self._sums
        return sums.log_likelihood(*self.form.per_step(p, self.model.dt, self.density))

    @cached_property
    def _sums(self) -> Regression:
        assert self.form is not None
        return Regression.of(self.model.steps.r_from, self.model.steps.r_to, self.form.exponent)
