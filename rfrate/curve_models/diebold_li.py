"""Diebold and Li's (2006) two steps: least squares across maturities, then through time."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

import rfrate
from rfrate.bases.estimator import Estimator
from rfrate.core.arrays import Array
from rfrate.core.checks import check_number
from rfrate.core.overrides import built_in
from rfrate.core.parameters import Params, check_params
from rfrate.curve_models.coordinates import NOISE_FLOOR
from rfrate.curve_models.equations import FactorEquations
from rfrate.curve_models.fit import CurveFit
from rfrate.curve_models.starting import cross_section_factors
from rfrate.data.date_index import as_date
from rfrate.dynamics.gaussian.factors import FactorDynamics, matrix_root
from rfrate.dynamics.transitions import growth
from rfrate.errors import EstimationError, SettingError

_FEWEST_PAIRS = 10
_JACKKNIFE_BLOCKS = 20
_LEAST_SLOPE = 1e-3  # a factor in continuous time cannot alternate in sign


@dataclass(frozen=True, repr=False)
class DieboldLi(Estimator):
    """Diebold and Li's two-step estimator of `DynamicNelsonSiegel`, with the decay fixed.

    Each date's factors come from least squares. A forecast h steps ahead regresses each factor on
    its value h steps earlier. Standard errors are from a jackknife on blocks of dates.

    Parameters
    ----------
    decay : float, default 0.7308
        The Nelson-Siegel decay λ, per year. The default is the paper's 0.0609 a month.
    since : object, optional
        The first date to fit, such as "1985-01-01". Earlier rows serve only as regressors.

    References
    ----------
    Diebold, F. X. and Li, C. (2006). Forecasting the term structure of government bond yields.
    Journal of Econometrics 130(2), 337-364.
    """

    decay: float = 12 * 0.0609
    since: Any = None

    def __post_init__(self) -> None:
        check_number("decay", self.decay, positive=True)
        if self.since is not None:
            try:
                day = (
                    pd.Timestamp(self.since) if isinstance(self.since, str) else as_date(self.since)
                )
                object.__setattr__(self, "since", day.strftime("%Y-%m-%d"))  # type: ignore[union-attr]
            except (ValueError, AttributeError):
                raise SettingError(
                    f"since must be a date, such as '1985-01-01', not {self.since!r}."
                ) from None

    def estimate(self, model: "rfrate.CurveModel") -> "DieboldLiFit":
        declared = model.curve_parameters if isinstance(model, FactorEquations) else ()
        if [each.name for each in declared] != ["decay"]:
            raise EstimationError(
                f"{self!r} fits DynamicNelsonSiegel, and {type(model).__name__} is no curve with "
                "one decay. Use MaximumLikelihood()."
            )
        curve = check_params(model.curve_parameters, {"decay": self.decay})
        first_target = self._first_target(model.panel.table.dates)
        steps = _TwoSteps(model, curve, first_target)
        targets = steps.targets(1)
        blocks = np.array_split(np.arange(len(targets)), min(_JACKKNIFE_BLOCKS, len(targets)))
        others = np.array([steps.params(np.delete(targets, block)) for block in blocks])
        spread = others - np.median(others, axis=0)
        spread -= spread.mean(axis=0)
        covariance = (1 - 1 / len(blocks)) * spread.T @ spread
        return DieboldLiFit(
            model,
            steps.params(targets),
            estimator=self,
            covariance=covariance,
            first_target=first_target,
        )

    def _first_target(self, dates: pd.DatetimeIndex | None) -> int:
        if self.since is None:
            return 0
        if dates is None:
            raise SettingError("since= needs a table with dates. Set them as its index.")
        return int(dates.tz_localize(None).searchsorted(pd.Timestamp(self.since)))


@built_in
class DieboldLiFit(CurveFit):
    """A fit whose factors are those of least squares, and whose forecasts are direct."""

    first_target: int

    def __init__(
        self, model: "rfrate.CurveModel", params: Any, *, first_target: int, **rest: Any
    ) -> None:
        super().__init__(model, params, **rest)
        vars(self)["first_target"] = first_target

    @property
    def n_params(self) -> int:
        """The decay is fixed, and no factor pulls on another."""
        return super().n_params - 1 - self.model.n_factors * (self.model.n_factors - 1)

    def _results(self) -> dict[str, Any]:
        return super()._results() | {"first_target": self.first_target}

    def notes(self) -> list[str]:
        return [*super().notes(), "The decay is fixed, and the likelihood is not at its maximum."]

    @cached_property
    def _steps(self) -> "_TwoSteps":
        return _TwoSteps(self.model, self._p, self.first_target)

    @cached_property
    def _factors(self) -> Array:
        steps = self._steps
        if steps.is_full.all():
            return steps.factors
        # A date with fewer yields than factors has no least squares, and takes the filter's.
        return np.where(
            steps.is_full[:, None], steps.factors, self.model.filter(self.params).factors
        )

    def _expected_factors(self, size: int) -> Array:
        steps = self._steps
        if 2 * size > len(steps.factors):
            raise EstimationError(
                f"{self.estimator!r} regresses each factor on its value {size} steps earlier, and "
                f"{len(steps.factors)} dates are too few for that. Forecast at most "
                f"{len(steps.factors) // 2} steps, or use MaximumLikelihood()."
            )
        lines = (steps.regress(steps.targets(lag), lag) for lag in range(1, size + 1))
        return np.array([intercept + slope * self._factors[-1] for intercept, slope in lines])


class _TwoSteps:
    """Each date's least-squares factors, and their regressions on their own past."""

    def __init__(self, model: "rfrate.CurveModel", curve: Params, first_target: int) -> None:
        self.model, self.curve, self.first_target = model, curve, first_target
        data, gaps = model.observations, model.panel.gaps / model.dt
        if np.abs(gaps - gaps.round()).max() > 1e-6:
            raise EstimationError(
                "DieboldLi() regresses over whole steps, and these dates are unevenly spaced. Use "
                "MaximumLikelihood(), which gives each step its own length."
            )
        if model.has_intercepts or model.has_own_likelihood or model.persistent_errors:
            raise EstimationError(
                f"DieboldLi() uses only the loadings, and {type(model).__name__} has also changed "
                "the intercepts, the dynamics or the likelihood. Use MaximumLikelihood()."
            )
        loadings = model.loadings(model.maturities, curve)
        self.factors = cross_section_factors(data, np.zeros(len(loadings)), loadings)
        self.errors = model.observed - self.factors @ loadings.T
        self.is_full = data.is_seen.sum(axis=1) >= model.n_factors
        self.positions = np.append(0, gaps.round().cumsum())

    def targets(self, lag: int) -> Array:
        """The rows that have factors, as has the date `lag` steps before them."""
        rows = np.arange(self.first_target, len(self.factors))
        before = self._before(rows, lag)
        is_pair = self.positions[before] == self.positions[rows] - lag
        rows = rows[is_pair & self.is_full[rows] & self.is_full[before]]
        if len(rows) < _FEWEST_PAIRS:
            raise EstimationError(
                f"DieboldLi() has {len(rows)} pairs of dates {lag} step(s) apart to regress on, "
                f"and needs {_FEWEST_PAIRS}. Give a longer history or an earlier since=, or use "
                "MaximumLikelihood()."
            )
        return rows

    def regress(self, targets: Array, lag: int) -> tuple[Array, Array]:
        """Each factor's intercept and slope on its own value `lag` steps earlier."""
        then, now = self.factors[self._before(targets, lag)], self.factors[targets]
        centred = then - then.mean(axis=0)
        floor = len(then) * (1e-9 * self.model.panel.volatility) ** 2  # a factor may stand still
        slope = np.sum(centred * now, axis=0) / np.maximum(np.sum(centred**2, axis=0), floor)
        return now.mean(axis=0) - slope * then.mean(axis=0), slope

    def params(self, targets: Array) -> Array:
        """The model's parameters, from the one-step regressions on these rows."""
        model, then = self.model, self.factors[self._before(targets, 1)]
        slope = np.maximum(self.regress(targets, 1)[1], _LEAST_SLOPE)
        speeds = -np.log(slope) / model.dt
        speeds[np.abs(speeds) < 1e-9] = 1e-9
        moves = self.factors[targets] - slope * then
        intercept = moves.mean(axis=0) / (model.dt * growth(-speeds * model.dt))
        scaling = model.dt * growth(-np.add.outer(speeds, speeds) * model.dt)
        root = matrix_root(np.atleast_2d(np.cov(moves.T, ddof=2)) / scaling)
        floor = NOISE_FLOOR * model.panel.volatility
        covariance = root @ root + floor**2 * np.eye(len(root))

        squares, counts = (
            np.nansum(self.errors[targets] ** 2, 0),
            model.observations.is_seen[targets].sum(0),
        )
        pooled = squares.sum() / counts.sum()
        variances = np.where(counts > 0, squares / np.maximum(counts, 1), pooled)
        errors = np.sqrt(
            floor**2 * model.dt + (np.array([pooled]) if model.shared_error else variances)
        )
        dynamics = FactorDynamics(intercept, np.diag(speeds), covariance)
        return model.vector_of(self.curve, dynamics, errors)

    def _before(self, rows: Array, lag: int) -> Array:
        return self.positions.searchsorted(self.positions[rows] - lag)
