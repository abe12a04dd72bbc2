"""A curve model with estimated parameters."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NoReturn, overload

import numpy as np
import pandas as pd

import rfrate
from rfrate.bases.estimator import Estimator
from rfrate.bases.fit import BaseFit, Charts
from rfrate.bases.futures import Futures
from rfrate.core.arguments import Maturities, Maturity, ParamsLike
from rfrate.core.arrays import Array
from rfrate.core.checks import check_choice, check_level, check_number
from rfrate.core.memory import require_memory
from rfrate.core.overrides import built_in, is_user_defined
from rfrate.core.parameters import Params
from rfrate.core.progress import track
from rfrate.core.seeds import random_stream
from rfrate.core.wording import argument
from rfrate.curve_models import presentation
from rfrate.curve_models.maximisation import maximise
from rfrate.curve_models.persistence import ErrorProcess
from rfrate.curves.yield_curve import YieldCurve
from rfrate.data.horizons import Horizon
from rfrate.data.units import mark_zero_yields
from rfrate.dynamics.gaussian.factors import FactorDynamics
from rfrate.errors import PricingError, RfRateWarning, SettingError, warn
from rfrate.results.curve_forecast import CurveForecast

MEASURES = ("real-world", "risk-neutral")


@built_in
class CurveFit(BaseFit["rfrate.CurveModel"]):
    """A model of the whole curve with its estimates: what `CurveModel.fit` returns.

    It is immutable, and works each figure out when first asked.

    Parameters
    ----------
    model : CurveModel
        The model, with its table of yields.
    params : mapping, Series or sequence
        The estimates.
    estimator : Estimator
        The estimator that made the estimates.
    covariance : array_like, optional
        Their covariance matrix. By default that of maximum likelihood, plus the square of the
        distance from its estimates.
    converged : bool, default True
        Whether the search for the estimates ended at an optimum.
    on_bound : sequence, optional
        The names of the parameters that ended on a bound of their range.
    """

    model: "rfrate.CurveModel"
    _kind, _usual_charts, _panel_charts = "curve", ("all", "curve"), ("all",)
    _p: Params
    _given_covariance: Any

    def __init__(
        self,
        model: "rfrate.CurveModel",
        params: ParamsLike,
        *,
        estimator: Estimator,
        covariance: Any = None,
        converged: bool = True,
        on_bound: Sequence[str] = (),
    ) -> None:
        own = {"_p": model.as_params(params), "_given_covariance": covariance}
        super().__init__(model, estimator, converged, on_bound, **own)

    @property
    def params(self) -> pd.Series:
        """The estimates, by name."""
        return pd.Series(list(self._p), list(self.model.names), dtype=float)

    @cached_property
    def log_likelihood(self) -> float:
        """The Kalman filter's log-likelihood of the zero yields, at `params`."""
        return float(self.model.log_likelihood(self.params))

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
        return self._results()

    def dynamics(self, measure: str = "real-world") -> FactorDynamics:
        """How the factors move.

        Parameters
        ----------
        measure : {"real-world", "risk-neutral"}, default "real-world"
            The second needs a model that is free of arbitrage.

        Returns
        -------
        FactorDynamics
            Their drift and covariance. Its ``step(years)`` gives the vector autoregression.
        """
        is_real = check_choice("measure", measure, MEASURES) == "real-world"
        return (self.model.dynamics if is_real else self.model.pricing_dynamics)(self.params)

    def loadings(self, maturities: Maturity | Maturities) -> tuple[Array, Array]:
        """The intercepts a and the loadings B, such that the zero yields are a + B·factors.

        Parameters
        ----------
        maturities : float, str or sequence
            In years, or labels such as "3 Mo". A maturity of zero is the short rate.

        Returns
        -------
        tuple
            a, in the table's units, and B. The yields are continuously compounded.
        """
        return self.model.yield_loadings(self.params, maturities)

    @overload
    def bond_price(self, maturity: Maturity, risk_premium: float = 0.0) -> float: ...
    @overload
    def bond_price(self, maturity: Maturities, risk_premium: float = 0.0) -> Array: ...
    def bond_price(
        self, maturity: Maturity | Maturities, risk_premium: float = 0.0
    ) -> float | Array:
        """The model's price on the last date of a zero-coupon bond that pays 1.

        Parameters
        ----------
        maturity : float, str or sequence
            Years from today, a label such as "3 Mo", or several of either.
        risk_premium : float, default 0.0
            It must be 0, since the model's prices already include a risk premium.

        Returns
        -------
        float or ndarray
            A price for each maturity.
        """
        _refuse_premium(risk_premium)
        return self.model.bond_price(self.params, self._factors[-1], maturity)

    def yield_curve(
        self, maturities: Maturity | Maturities, risk_premium: float = 0.0
    ) -> pd.Series:
        """The model's continuously compounded zero yields on the last date.

        Parameters
        ----------
        maturities : float, str or sequence
            Years from today, or labels such as "3 Mo".
        risk_premium : float, default 0.0
            It must be 0, since the model's prices already include a risk premium.

        Returns
        -------
        Series
            The yields by maturity, in the table's units.
        """
        _refuse_premium(risk_premium)
        curve = self.model.yield_curve(self.params, self._factors[-1], maturities)
        if is_user_defined(self.model, "bond_price") and not is_user_defined(
            self.model, "yield_curve"
        ):
            years = curve.index[curve.index > 0].to_numpy()
            unit = self.model.unit
            curve[curve.index > 0] = -np.log(self.bond_price(years)) / years / unit
        return mark_zero_yields(curve, self.model.units)

    def engine(self, risk_premium: float = 0.0) -> NoReturn:
        """Raise a `PricingError`: options are priced by one-factor models only.

        Parameters
        ----------
        risk_premium : float, default 0.0
            It plays no part.
        """
        raise PricingError(
            f"An option's price needs a one-factor model, and {type(self.model).__name__} models "
            "the whole curve. Bonds, swaps and scenarios take this fit as it is. For options, use "
            "HullWhite(curve=fit.market_curve)."
        )

    def expected_yields(
        self, size: Horizon | None = None, *, horizon: Horizon | None = None
    ) -> pd.DataFrame:
        """The expected zero yields from the factors alone, without the errors at each maturity.

        Parameters
        ----------
        size : int or str, optional
            The number of steps ahead, or a span such as "10d", "2w", "6m" or "1y".
        horizon : int or str, optional
            Another name for `size`. Give one of the two.

        Returns
        -------
        DataFrame
            A row for each step and a column for each maturity, in the table's units.
        """
        intercepts, loadings = self.loadings(self.model.maturities)
        factors = self._expected_factors(size := self.model._steps_in(size, horizon))
        index = self.model.panel.sample.index_ahead(size)
        table = self.model.panel.frame(intercepts + factors @ loadings.T, index)
        return mark_zero_yields(table, self.model.units)

    def forecast(
        self, size: Horizon | None = None, level: float = 0.95, *, horizon: Horizon | None = None
    ) -> CurveForecast:
        """Simulate the whole curve on from the market's last one.

        Each yield is the factors' part plus an error, which starts at today's and persists.

        Parameters
        ----------
        size : int or str, optional
            The number of steps ahead, or a span such as "10d", "2w", "6m" or "1y".
        level : float, default 0.95
            The probability inside the band.
        horizon : int or str, optional
            Another name for `size`. Give one of the two.

        Returns
        -------
        CurveForecast
            The joint paths, quoted as the table is.
        """
        level, size = check_level(level), self.model._steps_in(size, horizon)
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

    def diagnostics(self) -> pd.DataFrame:
        """The size and the persistence of the errors, as in `error_table`.

        Returns
        -------
        DataFrame
            A row for each maturity.
        """
        return self.error_table

    def _futures(self, horizon: Horizon, risk_premium: float) -> Futures:
        if is_user_defined(self.model, "bond_price", "yield_curve"):
            warn(
                "Risk revalues on the forecast's curves, and does not call the prices that "
                f"{self.model.label} has of its own. Put the change in its intercepts or loadings.",
                RfRateWarning,
            )
        return self.forecast(self.model._steps_in(None, horizon))._futures(horizon, risk_premium)

    @property
    def _headline(self) -> dict[str, float]:
        return {each.name: self._p[each.name] for each in self.model.curve_parameters} | {
            "rmse": self.rmse
        }

    def _charts(self) -> Charts:
        return presentation.charts(self)

    def _summary_parts(self) -> tuple[list[str], list[str], list[str]]:
        return presentation.summary_parts(self)

    @classmethod
    def _restored(
        cls, model: "rfrate.CurveModel", estimator: Estimator, results: dict[str, Any]
    ) -> Any:
        return model.restore(estimator, results)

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
        if is_user_defined(model, "simulate") or is_user_defined(self, "forecast"):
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
            f"Leave out {argument('risk_premium')}."
        )
