"""A curve model with estimated parameters."""

import os
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from rfrate.arrays import Array, Values
from rfrate.checks import check_choice, check_count, check_level, check_number
from rfrate.curve_models.dynamics import FactorDynamics
from rfrate.curve_models.maximisation import maximise
from rfrate.curve_models.persistence import ErrorProcess
from rfrate.data.units import DECIMALS_PER_UNIT, mark_zero_yields
from rfrate.dynamics.memory import require_memory
from rfrate.dynamics.parameters import Params
from rfrate.dynamics.seeds import random_stream
from rfrate.errors import PricingError, SettingError
from rfrate.pricing.curve import YieldCurve
from rfrate.pricing.engines.process import is_overridden
from rfrate.progress import track
from rfrate.results.curve_forecast import CurveForecast
from rfrate.results.forecast import Forecast
from rfrate.results.intervals import normal_intervals
from rfrate.saving.document import save_fit

MEASURES = ("real-world", "risk-neutral")


class CurveFit:
    """The result of a curve model's `fit`. It is immutable, and works each figure out when asked.

    Parameters
    ----------
    model : the model, with its table of yields.
    params : the estimates.
    estimator : what made them.
    covariance : their covariance matrix. By default that of maximum likelihood, plus the square of
        the distance from its estimates.
    converged : whether the search for the estimates ended at a maximum.
    on_bound : the names of those at an end of their range.
    """

    model: Any  # a CurveModel, which makes these
    estimator: Any
    converged: bool
    on_bound: tuple[str, ...]
    density = "exact"
    _p: Params
    _given_covariance: Any

    def __init__(
        self,
        model: Any,
        params: Any,
        *,
        estimator: Any,
        covariance: Any = None,
        converged: bool = True,
        on_bound: Sequence[str] = (),
    ) -> None:
        vars(self).update(
            model=model,
            estimator=estimator,
            converged=bool(converged),
            on_bound=tuple(on_bound),
            _p=model.as_params(params),
            _given_covariance=covariance,
        )

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError(f"A fit is immutable: {name} cannot be set. Fit the model again.")

    @property
    def params(self) -> pd.Series:
        """The estimates, by name."""
        return pd.Series(list(self._p), list(self.model.names), dtype=float)

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance of the estimates."""
        return pd.DataFrame(self._covariance.copy(), self.model.names, self.model.names)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each parameter: `estimate`, `std`, and the 95% interval `lower` to `upper`."""
        return normal_intervals(self.model, self.params.to_numpy(), self._covariance)

    @cached_property
    def log_likelihood(self) -> float:
        """The Kalman filter's log-likelihood of the zero yields, at `params`."""
        return float(self.model.log_likelihood(self.params))

    @property
    def n_params(self) -> int:
        """The number of parameters that were estimated."""
        return len(self._p)

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2k − 2·log-likelihood. Lower is better."""
        return 2 * self.n_params - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """Schwarz's criterion, k·ln n − 2·log-likelihood, for n dates. Lower is better."""
        return self.n_params * float(np.log(len(self.model.observed))) - 2 * self.log_likelihood

    @property
    def factors(self) -> pd.DataFrame:
        """The factors by date, each from the yields up to that date."""
        index = self.model.panel.table.index
        return pd.DataFrame(self._factors.copy(), index, list(self.model.factor_names))

    @property
    def fitted(self) -> pd.DataFrame:
        """The model's continuous zero yields by date and maturity, also where none is quoted."""
        return mark_zero_yields(self.model.panel.frame(self._fitted), self.model.units)

    @property
    def errors(self) -> pd.DataFrame:
        """Market less model zero yields, by date and maturity. NaN where there is no quote."""
        return self.model.panel.frame(self.model.observed - self._fitted)

    @property
    def rmse(self) -> float:
        """The root mean square of `errors`, in the table's units."""
        return float(np.sqrt(np.nanmean((self.model.observed - self._fitted) ** 2)))

    @property
    def error_table(self) -> pd.DataFrame:
        """By maturity, the errors' `mean`, `rmse`, and `persistence` from one step to the next."""
        rmse = np.sqrt(np.nanmean((self.model.observed - self._fitted) ** 2, axis=0))
        rows = np.array([self._error_process.mean, rmse, self._error_process.persistence])
        return self.model.panel.frame(rows, pd.Index(["mean", "rmse", "persistence"])).T

    @property
    def market_curve(self) -> YieldCurve:
        """The market's curve on the last date."""
        return YieldCurve.from_quotes(self.model.panel.table[-1:].to_frame())

    @property
    def state(self) -> dict[str, Any]:
        """Plain numbers and names, from which `model.restore` makes this fit again."""
        return {
            "params": self.params.to_dict(),
            "covariance": self._covariance.tolist(),
            "converged": self.converged,
            "on_bound": list(self.on_bound),
        }

    def dynamics(self, measure: str = "real-world") -> FactorDynamics:
        """How the factors move under the "real-world" or the "risk-neutral" measure."""
        is_real = check_choice("measure", measure, MEASURES) == "real-world"
        return (self.model.dynamics if is_real else self.model.pricing_dynamics)(self.params)

    def loadings(self, maturities: Any) -> tuple[Array, Array]:
        """(a, B), such that the continuous zero yields at `maturities` are a + B·factors."""
        return self.model.yield_loadings(self.params, maturities)

    def bond_price(self, maturity: Any, risk_premium: float = 0.0) -> Values:
        """The model's price on the last date of 1 paid after `maturity` years."""
        _refuse_premium(risk_premium)
        return self.model.bond_price(self.params, self._factors[-1], maturity)

    def yield_curve(self, maturities: Any, risk_premium: float = 0.0) -> pd.Series:
        """The model's continuous zero yields on the last date, in the table's units."""
        _refuse_premium(risk_premium)
        curve = self.model.yield_curve(self.params, self._factors[-1], maturities)
        if is_overridden(self.model, "bond_price") and not is_overridden(self.model, "yield_curve"):
            years = curve.index[curve.index > 0].to_numpy()
            unit = DECIMALS_PER_UNIT[self.model.units]
            curve[curve.index > 0] = -np.log(self.bond_price(years)) / years / unit
        return mark_zero_yields(curve, self.model.units)

    def engine(self, risk_premium: float = 0.0) -> NoReturn:
        """Refused: options are priced on one factor."""
        raise PricingError(
            f"An engine has one factor, and {type(self.model).__name__} models the whole curve. "
            "Bonds, swaps and scenarios take this fit as it is. For options, use "
            "HullWhite(curve=fit.market_curve)."
        )

    def expected_yields(self, size: int) -> pd.DataFrame:
        """The expected zero yields over `size` steps from the factors alone, without the errors."""
        intercepts, loadings = self.loadings(self.model.maturities)
        factors = self._expected_factors(check_count("size", size))
        index = Forecast(np.zeros((1, size)), self.model.panel.sample).index
        table = self.model.panel.frame(intercepts + factors @ loadings.T, index)
        return mark_zero_yields(table, self.model.units)

    def forecast(self, size: int, level: float = 0.95) -> CurveForecast:
        """Simulate `size` steps on from the market's last curve, quoted as the table is.

        Each yield is the factors' part plus its own error, which starts at today's and persists.
        """
        level, size = check_level(level), check_count("size", size)
        model, panel, process = self.model, self.model.panel, self._error_process
        require_memory(model.n_paths, size * (len(panel.columns) + model.n_factors))
        intercepts, loadings = self.loadings(model.maturities)
        lengths = model.step_lengths(size)
        shifts, matrices, _ = self.dynamics().steps(lengths)
        adjustments = self._expected_factors(size) - self._iterated_factors(size)
        factors = model.simulate(self.params, self._factors[-1], size)
        history = self._filled_history()
        # A maturity that is not quoted today bends the curve between the others a little.
        basis = history[-1] - panel.quoted(self._fitted[-1] + process.today)

        rng = random_stream(model.seed, "curve errors")
        paths = np.empty((len(factors), size, len(panel.columns)))
        before, errors = self._factors[-1], process.today
        for step, now in track(enumerate(factors.swapaxes(0, 1)), size, "Forecasting"):
            shocks = now - shifts[step] - before @ matrices[step].T
            errors = process.step(errors, shocks, lengths[step] / model.dt, rng)
            zero_yields = intercepts + (now + adjustments[step]) @ loadings.T + errors
            paths[:, step], before = (panel.quoted(zero_yields) + basis)[:, panel.order], now
        table = panel.frame(history)
        table.attrs.update(panel.table.to_frame().attrs)
        imputed = tuple(panel.table.labels[np.isnan(model.observed[-1])])
        name = type(model).__name__
        return CurveForecast(
            paths, table, dt=panel.given_dt, imputed=imputed, level=level, name=name
        )

    def plot(self, kind: str = "all") -> Any:
        """Draw a chart, and return its Axes or an array of them.

        The kinds are "curve", "loadings", "factors" and "errors", and "all" for the four together.
        """
        from rfrate.curve_models.presentation import plot

        return plot(self, kind)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, with its yields, to a .json file that `rfrate.load` opens."""
        save_fit(self, path)

    def notes(self) -> list[str]:
        """What the summary should add about this kind of fit."""
        return []

    def summary(self) -> str:
        """The fit as text to print."""
        from rfrate.curve_models.presentation import summarise

        return summarise(self)

    def __repr__(self) -> str:
        own = [f"{each.name}={self._p[each.name]:.4g}" for each in self.model.curve_parameters]
        figures = ", ".join([*own, f"rmse={self.rmse:.3g}"])
        return f"<{type(self.model).__name__} fitted by {self.estimator!r}: {figures}>"

    def _repr_html_(self) -> str:
        from html import escape

        return f"<pre>{escape(self.summary())}</pre>"

    @cached_property
    def _covariance(self) -> Array:
        if self._given_covariance is not None:
            return np.array(self._given_covariance, dtype=float)
        maximum = maximise(self.model)
        distance = self.params.to_numpy() - maximum.params
        return maximum.covariance + np.outer(distance, distance)

    @cached_property
    def _factors(self) -> Array:
        return self.model.filter(self.params).factors

    @cached_property
    def _fitted(self) -> Array:
        intercepts, loadings = self.loadings(self.model.maturities)
        return intercepts + self._factors @ loadings.T

    @cached_property
    def _error_process(self) -> ErrorProcess:
        model, panel, factors = self.model, self.model.panel, self._factors
        shifts, matrices, _ = self.dynamics().steps(panel.gaps)
        shocks = factors[1:] - shifts - np.einsum("tij,tj->ti", matrices, factors[:-1])
        errors = model.observed - self._fitted
        return ErrorProcess(errors, shocks, panel.sample.is_step, panel.gaps / model.dt)

    def _iterated_factors(self, size: int) -> Array:
        shifts, matrices, _ = self.dynamics().steps(self.model.step_lengths(size))
        now = self._factors[-1]
        return np.array([now := d + m @ now for d, m in zip(shifts, matrices, strict=True)])

    def _expected_factors(self, size: int) -> Array:
        return self._iterated_factors(size)

    def _expected_quotes(self, size: int) -> pd.DataFrame | None:
        """The forecast's mean without noise, as the quotes of the expected zero yields.

        It is None where a subclass makes the paths.
        """
        model, panel, process = self.model, self.model.panel, self._error_process
        if is_overridden(model, "simulate") or is_overridden(self, "forecast"):
            return None
        intercepts, loadings = self.loadings(model.maturities)
        left = process.persistence ** (model.step_lengths(size).cumsum()[:, None] / model.dt)
        errors = process.mean + left * (process.today - process.mean)
        quotes = panel.quoted(intercepts + self._expected_factors(size) @ loadings.T + errors)
        basis = self._filled_history()[-1] - panel.quoted(self._fitted[-1] + process.today)
        return panel.frame(quotes + basis, pd.RangeIndex(size))

    def _filled_history(self) -> Array:
        """The quotes, with the model's yields and their usual errors where there are none."""
        panel, process = self.model.panel, self._error_process
        zero_yields = self._fitted + process.mean
        zero_yields[-1] = self._fitted[-1] + process.today
        quotes = panel.table.values.copy()
        rows = np.isnan(quotes).any(axis=1)
        quotes[rows] = np.where(
            np.isnan(quotes[rows]), panel.quoted(zero_yields[rows]), quotes[rows]
        )
        return quotes


def _refuse_premium(risk_premium: float) -> None:
    if check_number("risk_premium", risk_premium):
        raise SettingError(
            "A curve model is fitted to market yields, which hold their risk premium already. "
            "Leave out risk_premium=."
        )
