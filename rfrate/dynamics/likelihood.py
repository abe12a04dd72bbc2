"""The log-likelihood of a model's training data, for many parameter vectors at once."""

import copy
import math
from collections.abc import Callable
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np

from rfrate.core.arrays import Array, Values
from rfrate.core.checks import check_choice
from rfrate.core.overrides import is_user_defined
from rfrate.core.parameters import Params, in_range
from rfrate.dynamics.lamperti import Lamperti
from rfrate.dynamics.linear import Regression
from rfrate.dynamics.node_sums import WHOLE, NodeSums, Span
from rfrate.dynamics.sde import DENSITIES, SDE, Steps
from rfrate.dynamics.transitions import MOST_LENGTHS, Statistics, Transition, UnevenSteps, by_length
from rfrate.errors import SettingError

CUSTOM = "custom"  # the name of a density that a model's own log_density or transition gives
# Numbers in one pass over parameter vectors times observations: few enough to stay in the cache.
_BLOCK = 2**14
_SETS_AT_NODES = 512  # likewise
_FEWEST_FOR_NODES = 400  # transitions: a normal density of fewer is as quick step by step
_COST_AT_NODES = 100
_LEEWAY_OF_WEIGHTS = 10.0
_PATH_COST = 8  # how many times a normal density's memory the accurate one takes
_ALL = slice(None)


def in_blocks(function: Callable[[Array], Array], theta: Array, n_observations: int) -> Array:
    """`function` of the rows of `theta`, a cache-sized block of them at a time."""
    rows = max(1, _BLOCK // max(1, n_observations))
    return np.concatenate([function(theta[i : i + rows]) for i in range(0, len(theta), rows)])


def check_density(density: str | None) -> None:
    """Raise unless `density` names one, or is None for the model's best."""
    if density is not None:
        check_choice("density", density, DENSITIES)


class Likelihood:
    """A model's log-likelihood, as a function of many parameter vectors at once.

    Call it with the vectors along the last axis of an array. It is −inf outside the parameters'
    range, and works from sufficient statistics where the model has them.

    Parameters
    ----------
    model : RfRate
        The model, with its training data.
    density : str, optional
        The name of a transition density. By default a subclass's `log_density` if it has one, or
        else the model's best.

    Attributes
    ----------
    form : LinearForm or None
        The model's linear form, if a step under this density is its regression.

    Examples
    --------
    >>> import rfrate
    >>> import numpy as np
    >>> likelihood = rfrate.Likelihood(rfrate.Merton(rfrate.load_tbill()))
    >>> likelihood(np.array([[0.0, 1.0], [0.0, 2.0]])).round(1)
    array([-351.1, -262. ])
    """

    _leeway = 1.0

    def __init__(self, model: SDE, density: str | None = None) -> None:
        density = None if density == CUSTOM else density
        self.model, self.steps = model, model.steps
        self.is_custom = density in (None, "exact") and is_user_defined(model, "log_density")
        is_own = self.is_custom or (density is None and is_user_defined(model, "transition"))
        self.density = CUSTOM if is_own else density or model.best_density()
        if model.parts and density == "lamperti":
            raise SettingError(
                f"The components of {model.label} take only a step's mean and variance, so it has "
                "no density 'lamperti'. Leave density= out."
            )
        form = None if is_own else model.linear_form()
        self.form = form if form and form.is_regression(self.density) else None

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    @cached_property
    def lengths(self) -> Values:
        """The length of each transition, or one float for all of them."""
        return self.model.sample.step_lengths

    @cached_property
    def has_sums(self) -> bool:
        """Whether one set of sums stands for the data, whatever the parameters."""
        if self.form is None:
            return self._statistics is not None
        return self.form.exponent is not None and bool(self._groups)

    @property
    def n_terms(self) -> int:
        """The cost of one parameter vector's likelihood, roughly, in normal densities."""
        if self._node_sums:
            return _COST_AT_NODES * len(self._groups)
        if not self.has_sums:
            return len(self.steps.t)
        return len(self._groups) * (2 * len(self._statistics.terms) if self._statistics else 1)

    @property
    def memory(self) -> int:
        """The number of latest transitions that `running` gives most of their weight."""
        return len(self.steps.t)

    def __call__(self, theta: Array) -> Values:
        rows = np.reshape(theta, (math.prod(np.shape(theta)[:-1]), len(self.model.names)))
        allowed = in_range(self.model.parameters, rows)
        totals = np.full(len(rows), -np.inf)
        if allowed.any():
            with np.errstate(all="ignore"):
                totals[allowed] = (
                    self._from_sums(rows[allowed], self._total_sums)
                    if self.has_sums
                    else self._by_span(rows[allowed], [WHOLE])[0]
                )
        totals[np.isnan(totals)] = -np.inf
        return totals.reshape(np.shape(theta)[:-1])[()]

    def running(self, rows: Array, stops: Array, start: int = 0) -> Array:
        """The log-likelihood of the data up to each of several points.

        Parameters
        ----------
        rows : ndarray
            A parameter vector in each row. All must be in range.
        stops : ndarray
            Ascending counts of transitions.
        start : int, default 0
            The count whose log-likelihood is subtracted from each.

        Returns
        -------
        ndarray
            A row for each stop, and a column for each parameter vector.
        """
        with np.errstate(all="ignore"):
            if self.has_sums:
                ends = np.append(stops, start)[:, None] if start else stops[:, None]
                taken = [
                    each.take(ends) if self.form else each[ends] for each in self._running_sums
                ]
                totals = self._from_sums(rows, taken)
                totals = totals[:-1] - totals[-1] if start else totals
            else:
                totals = self._running_totals(rows, stops, start)
        return np.fmax(totals, -np.inf)

    def shuffled(self, rng: np.random.Generator) -> "Likelihood":
        """The same likelihood, with its transitions in a random order.

        Parameters
        ----------
        rng : Generator
            The source of random numbers.

        Returns
        -------
        Likelihood
            The copy.
        """
        other, order = Likelihood(self.model, self.density), rng.permutation(len(self.steps.t))
        other.steps = Steps(*(column[order] for column in self.steps))
        other.lengths = self._lengths_of(order)
        return other

    def transition(self, theta: Array) -> Transition:
        """The distribution of each observed step, given the earlier ones.

        Parameters
        ----------
        theta : ndarray
            Parameter vectors, along the last axis.

        Returns
        -------
        Transition
            The distributions, with the steps along a new last axis.
        """
        if self.model.parts:
            return self.model.observed_steps(self.model.unpack(theta[..., None, :]), self._method)
        return self._law_of(theta, self.lengths)

    def terms(self, theta: Array, steps: slice = _ALL) -> Array:
        """The log-density of each observed step.

        Parameters
        ----------
        theta : ndarray
            Parameter vectors, along the last axis.
        steps : slice, default slice(None, None, None)
            Which steps. By default all.

        Returns
        -------
        ndarray
            The log-densities, with the steps along a new last axis.
        """
        if self.model.parts:  # each step depends on all the earlier ones
            return self.transition(theta).log_density(*self.steps)[..., steps]
        (r_from, r_to, t), lengths = (each[steps] for each in self.steps), self._lengths_of(steps)
        if not self.is_custom:
            return self._law_of(theta, lengths).log_density(r_from, r_to, t)
        terms = partial(self._custom_terms, theta)
        if np.ndim(lengths) == 0:
            return terms(float(lengths), r_from, r_to)
        return by_length(terms, lengths, r_from, r_to)

    def _for_weights(self) -> "Likelihood":
        """The same, quicker and less exact where that is lost in the noise of weighted draws."""
        if self.density != "lamperti":
            return self
        other = Likelihood(self.model, self.density)
        other._leeway = _LEEWAY_OF_WEIGHTS
        vars(other)["_node_sums"] = self._node_sums  # which spares a pass over the data
        return other

    def _custom_terms(self, theta: Array, dt: float, r_from: Array, r_to: Array) -> Array:
        model = self.model
        if dt != model.dt:  # log_density takes no length, so it finds this one in self.dt
            model = copy.copy(model)
            model.dt = dt
        r_from, r_to = r_from - model.shift, r_to - model.shift
        try:
            terms = model.log_density(model.unpack(theta[..., None, :]), r_from, r_to)
            return np.reshape(terms, (*theta.shape[:-1], len(r_from)))
        except (TypeError, ValueError):  # written for one parameter set at a time
            return np.apply_along_axis(
                lambda row: model.log_density(model.named(row), r_from, r_to), -1, theta
            )

    @property
    def _method(self) -> str | None:
        return None if self.density == CUSTOM else self.density

    def _law(self, p: Params, dt: Values) -> Transition:
        return self.model.transition(p, self._method, dt)

    def _law_of(self, theta: Array, lengths: Values) -> Transition:
        law_for = partial(self._law, self.model.unpack(theta[..., None, :]))
        if np.ndim(lengths) == 0 or self._takes_many_lengths:
            return law_for(lengths)
        return UnevenSteps(law_for, lengths)

    def _lengths_of(self, steps: slice | Array) -> Values:
        return self.lengths[steps] if np.ndim(self.lengths) else self.lengths

    @cached_property
    def _takes_many_lengths(self) -> bool:
        """Whether the model's transition takes an array of lengths. A user's may take only one."""
        r_from, r_to, t = (column[:7] for column in self.steps)
        lengths = self.model.dt * np.arange(1.0, len(t) + 1)
        law_for = partial(self._law, self.model.unpack(self.model.any_parameters()[None, None]))
        with np.errstate(all="ignore"):
            try:
                together = law_for(lengths).log_density(r_from, r_to, t)
            except (TypeError, ValueError, IndexError):
                return False
            apart = UnevenSteps(law_for, lengths).log_density(r_from, r_to, t)
        return np.shape(together) == apart.shape and np.allclose(together, apart, equal_nan=True)

    def _running_totals(self, rows: Array, stops: Array, start: int) -> Array:
        spans = [Span(slice(*ends)) for ends in pairwise([start, *stops])]
        return self._by_span(rows, spans).cumsum(axis=0)

    def _by_span(self, rows: Array, spans: list[Span]) -> Array:
        """Spans by rows: the log-likelihood of the transitions in each."""
        if not (self._node_sums and len(rows)):
            return np.array([self._totals(rows, *span) for span in spans])
        blocks = (rows[i : i + _SETS_AT_NODES] for i in range(0, len(rows), _SETS_AT_NODES))
        return np.concatenate([self._at_nodes(block, spans) for block in blocks]).T

    def _at_nodes(self, rows: Array, spans: list[Span]) -> Array:
        """The transpose of that, from the sums of each length of step."""
        p, totals = self.model.unpack(rows), np.zeros((len(rows), len(spans)))
        for (dt, is_member), sums in zip(self._groups, self._node_sums, strict=True):
            slowly = partial(self._step_by_step, rows, spans, dt, is_member)
            if self.density == "lamperti" and not self.model._shape.is_linear:
                totals += sums.of_expansion(
                    Lamperti(self.model, p, dt, self._leeway), spans, slowly
                )
            else:
                totals += sums.of_scheme(partial(self._law, dt=dt), p, spans, slowly)
        return totals

    def _step_by_step(
        self, rows: Array, spans: list[Span], dt: float, is_member: Array, chosen: Array
    ) -> Array:
        """The same for the `chosen` rows and one length, where no sums will do."""

        def total(span: Span) -> Array:
            is_taken = is_member[span.steps]
            r_from, r_to, _ = (column[span.steps][is_taken] for column in self.steps)
            if not len(r_from):
                return np.zeros(len(chosen))
            # Quotes are rounded, so near zero, where this is needed most, the same steps recur.
            ends, places = np.unique(r_from + 1j * r_to, return_inverse=True)
            counts = np.bincount(places, None if span.counts is None else span.counts[is_taken])
            steps = ends.real.copy(), ends.imag.copy(), 0.0

            def of(block: Array) -> Array:
                law = self._law(self.model.unpack(block[:, None, :]), dt)
                density = law.by_path if isinstance(law, Lamperti) else law.log_density
                return density(*steps) @ counts

            return in_blocks(of, rows[chosen], _PATH_COST * len(ends))

        return np.transpose([total(span) for span in spans])

    def _totals(self, rows: Array, steps: slice = _ALL, counts: Array | None = None) -> Array:
        """The log-likelihood of the transitions `steps`, each taken `counts` times."""
        r_from, r_to = self.steps.r_from[steps], self.steps.r_to[steps]

        def total(block: Array) -> Array:
            terms = self.terms(block, steps)
            return terms.sum(axis=-1) if counts is None else terms @ counts

        if not (len(r_from) and len(rows)):
            return np.zeros(len(rows))
        if not (self.form and self._groups):
            is_by_path = self.density == "lamperti" and not self.model._shape.is_linear
            cost = _PATH_COST if is_by_path else 1
            return in_blocks(total, rows, cost * len(r_from))
        totals = np.zeros(len(rows))
        for dt, is_member in self._groups:
            if len(places := np.flatnonzero(is_member[steps])):
                some = None if counts is None else counts[places]
                totals += self._by_regression(rows, dt, r_from[places], r_to[places], some)
        return totals

    def _by_regression(
        self, rows: Array, dt: float, r_from: Array, r_to: Array, counts: Array | None
    ) -> Array:
        """The same for steps of one length, where each row has its own γ."""

        def total(block: Array) -> Array:
            sums = Regression.of(r_from, r_to, block[:, -1], counts)
            return self._of_length(self.model.unpack(block), dt, sums)

        if sums := Regression.interpolated(r_from, r_to, rows[:, -1], counts):
            return self._of_length(self.model.unpack(rows), dt, sums)
        return in_blocks(total, rows, len(r_from))

    def _from_sums(self, rows: Array, sums: list[Any]) -> Array:
        p, pairs = self.model.unpack(rows), zip(self._groups, sums, strict=True)
        first, *others = (self._of_length(p, dt, each) for (dt, _), each in pairs)
        return sum(others, first)

    def _of_length(self, p: Params, dt: float, sums: Any) -> Array:
        if self.form:
            return sums.log_likelihood(*self.form.per_step(p, dt, self.density))
        assert self._statistics is not None
        return np.vecdot(sums, self._statistics.coefficients(self._law(p, dt)))

    def _accumulate(self, terms: Array) -> Array:
        """The sums of the first 0, 1, 2, ... columns."""
        return np.cumsum(np.insert(terms, 0, 0, axis=1), axis=1)

    @cached_property
    def _groups(self) -> list[tuple[float, Array]]:
        """Each length of step, and which transitions have it. There are none if too many."""
        if np.ndim(self.lengths) == 0:
            return [(float(self.lengths), np.ones(len(self.steps.t), dtype=bool))]
        distinct = np.unique(self.lengths).tolist()
        return [] if len(distinct) > MOST_LENGTHS else [(dt, self.lengths == dt) for dt in distinct]

    @cached_property
    def _node_sums(self) -> list[NodeSums]:
        """Those for each length of step, if a general density depends on the rate alone."""
        model, (r_from, r_to, _) = self.model, self.steps
        if self.form or model.parts or self.density in ("exact", CUSTOM) or not model.names:
            return []
        shape = model._shape
        if is_user_defined(model, "transition") or not shape.is_autonomous or shape.smoothness < 2:
            return []
        if self.density != "lamperti" and len(r_from) < _FEWEST_FOR_NODES * len(self._groups):
            return []
        return [NodeSums(model, r_from, r_to, is_member) for _, is_member in self._groups]

    @cached_property
    def _statistics(self) -> Statistics | None:
        if self.form or self.density != "exact" or self.model.parts or not self._groups:
            return None
        with np.errstate(all="ignore"):
            law = self._law(self.model.unpack(self.model.any_parameters()), self.model.dt)
        found = law.statistics(*self.steps[:2]) if isinstance(law, Transition) else None
        saves_work = found and 2 * len(found.terms) * len(self._groups) < len(self.steps.t)
        return found if saves_work else None

    @cached_property
    def _total_sums(self) -> list[Any]:
        """For each length of step, the sums over all its transitions."""
        if self._statistics:
            return [self._statistics.terms @ is_member for _, is_member in self._groups]
        assert self.form is not None
        r_from, r_to, _ = self.steps
        places = [is_member for _, is_member in self._groups] if np.ndim(self.lengths) else [_ALL]
        return [Regression.of(r_from[each], r_to[each], self.form.exponent) for each in places]

    @cached_property
    def _running_sums(self) -> list[Any]:
        """For each length of step, the sums over the first 0, 1, 2, ... transitions of all."""

        def sums(is_member: Array) -> Any:
            if self._statistics:
                return self._accumulate(self._statistics.terms * is_member).T
            assert self.form is not None and self.form.exponent is not None
            r_from, r_to, _ = self.steps
            return Regression.running(
                r_from, r_to, self.form.exponent, lambda terms: self._accumulate(terms * is_member)
            )

        return [sums(is_member) for _, is_member in self._groups]
