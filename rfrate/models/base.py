"""The abstract short-rate model."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import rfrate
from rfrate.bases.estimator import Estimator
from rfrate.core.arguments import Maturities, Maturity, ParamsLike, RatesLike, YieldsLike
from rfrate.core.arrays import Array, Values
from rfrate.core.memory import require_memory
from rfrate.core.overrides import (
    EQUATION,
    built_in,
    closed_form,
    is_running,
    is_user_defined,
    watched,
)
from rfrate.core.parameters import Params
from rfrate.core.seeds import Seed, random_stream
from rfrate.core.wording import argument
from rfrate.curves.interpolation import RateCurve
from rfrate.curves.terms import check_years
from rfrate.curves.yield_curve import YieldCurve
from rfrate.data.horizons import Horizon
from rfrate.data.units import Rate, as_rate
from rfrate.dynamics.components.shocks import Shocks
from rfrate.dynamics.components.trend import Trend
from rfrate.dynamics.components.volatility import Volatility
from rfrate.dynamics.exogenous import Exog
from rfrate.dynamics.likelihood import Likelihood
from rfrate.dynamics.sde import SDE
from rfrate.errors import (
    FitWarning,
    PricingError,
    RfRateError,
    warn,
)
from rfrate.estimators.base import require_estimable
from rfrate.estimators.bayes import Bayes
from rfrate.estimators.calibration.loss import Loss, check_normals
from rfrate.estimators.calibration.naive import (
    naive_sigma,
    require_calibratable,
    require_equation,
    root_mean_square,
    scale_diffusion,
)
from rfrate.estimators.calibration.overrides import CALIBRATION, FORECAST, calibrated, own_members
from rfrate.estimators.calibration.search import Calibration, box_around, losses
from rfrate.estimators.maximum_likelihood import MaximumLikelihood
from rfrate.estimators.optimisation.sensitivity import Sensitivity
from rfrate.estimators.optimisation.starting import maximum_of
from rfrate.estimators.problem import error_about, problem_of
from rfrate.pricing.engines.affine import Pricer
from rfrate.pricing.engines.bands import band_of_draws
from rfrate.pricing.engines.engine import Engine
from rfrate.pricing.engines.monte_carlo import MonteCarloPrice
from rfrate.pricing.engines.premium import premium_for_curve
from rfrate.pricing.engines.zero_bonds import future_prices, has_affine_prices
from rfrate.pricing.instruments.bond_options import BondOption
from rfrate.pricing.instruments.caps import Cap, Floor
from rfrate.results.fit import Fit
from rfrate.results.forecast import Forecast
from rfrate.results.plausibility import (
    doubts_of_density,
    warn_if_density_is_unused,
    warn_if_implausible,
)


@built_in
class RfRate(SDE):
    """Base class of one-factor short-rate models: dr = drift(r, t) dt + diffusion(r, t) dW.

    A subclass declares `parameters` and writes `drift` and `diffusion`. With those alone it
    calibrates, fits, simulates, forecasts, prices bonds and options, and enters backtests. It sets
    ``positive_rates = True`` if its equation needs rates above zero.

    The parameters are in the units of the rates, percent or decimal, and of `dt`, which is in years
    wherever the dates or the argument give it.

    Parameters
    ----------
    train_sample : Series or array_like, optional
        The history of the rate. Without it, the model still simulates and prices.
    n_paths : int, default 1000
        The number of paths in a simulation or a forecast.
    train_random_vars : array_like, optional
        The fixed standard normal draws of `calibrate`: `n_paths` by the number of observations, or
        the transpose. By default they are drawn from `seed`.
    dt : float, optional
        The length of one step, in years. By default it follows from the dates, and is 1 for a plain
        list.
    units : {"percent", "decimal"}, optional
        The units of the rates, which only pricing needs. By default those that the data record.
    shift : float or str, default 0.0
        The equation applies to the rate plus this amount, in the rate's units. A model of positive
        rates can then take rates at or below zero.
    seed : int or Generator, optional
        An int repeats the result, and a `numpy.random.Generator` moves on from call to call.
    volatility : Volatility, optional
        A model of volatility that clusters, such as ``GARCH()``.
    shocks : Shocks, optional
        A distribution in place of the normal one, such as ``StudentT()`` or ``Jumps()``.
    trend : Trend, optional
        A model of moves that go on, such as ``DampedTrend()``. The parameters of these three
        components follow those of the equation.
    fixed : mapping, optional
        Parameters to hold at a value, such as ``{"gamma": 0.5}``, which may be an end of the range.
        Every estimator then estimates only the others.
    exog : mapping or DataFrame, optional
        The other series that the class names in `exogenous`, at any frequency. Through a step, the
        equation reads from `p` the last value that was known at its start.

    Examples
    --------
    >>> import rfrate
    >>> class ThreeHalves(rfrate.RfRate):
    ...     parameters = (
    ...         rfrate.Parameter("alpha"),
    ...         rfrate.Parameter("beta", positive=True),
    ...         rfrate.Parameter("sigma", positive=True),
    ...     )
    ...     positive_rates = True
    ...
    ...     def drift(self, r, t, p):
    ...         return r * (p.alpha - p.beta * r)
    ...
    ...     def diffusion(self, r, t, p):
    ...         return p.sigma * r**1.5
    >>> fit = ThreeHalves(rfrate.load_tbill()[:"2007"], seed=1).fit()
    >>> fit.forecast("1y").paths.shape
    (1000, 4)
    """

    # Shared in the package: _forecast, _warn_of_unused_forecast.

    default_mode: str = "G"  #: The mode of `calibrate`: "G" for descent, or "M" for a grid.
    target_curve: RateCurve | None = None  #: The forward rates that a `curve` holds the rate to.

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        for name in (FORECAST, *CALIBRATION):
            if inspect.isfunction(method := vars(cls).get(name)):
                setattr(cls, name, watched(method, name))

    def __init__(
        self,
        train_sample: RatesLike | None = None,
        n_paths: int = 1000,
        train_random_vars: ArrayLike | None = None,
        *,
        dt: float | None = None,
        units: str | None = None,
        shift: Rate = 0.0,
        seed: Seed = None,
        volatility: Volatility | None = None,
        shocks: Shocks | None = None,
        trend: Trend | None = None,
        fixed: Mapping[str, float | str] | None = None,
        exog: Exog | None = None,
    ) -> None:
        super().__init__(
            train_sample,
            n_paths,
            dt=dt,
            units=units,
            shift=shift,
            seed=seed,
            volatility=volatility,
            shocks=shocks,
            trend=trend,
            fixed=fixed,
            exog=exog,
        )
        if train_random_vars is not None:
            self.train_random_vars = check_normals(
                train_random_vars, self.n_paths, len(self.sample)
            )

    @cached_property
    def train_random_vars(self) -> Array:
        """The fixed standard normal draws: `n_paths` by the number of observations."""
        require_memory(self.n_paths, len(self.sample))
        rng = random_stream(self.seed, "calibrate")
        return rng.standard_normal((len(self.sample), self.n_paths)).T

    @cached_property
    def loss(self) -> Loss:
        """The calibration loss, whose `gradient` applies the chain rule for `mse_gradient`."""
        require_calibratable(self)
        return Loss(self, self.train_random_vars)

    @overload  # type: ignore[override]
    def fit(self, estimator: "rfrate.ParticleFilter") -> "rfrate.FilterFit": ...
    @overload
    def fit(self, estimator: "rfrate.Gibbs | rfrate.Metropolis") -> "rfrate.ChainFit": ...
    @overload
    def fit(self, estimator: "rfrate.Bayes | None" = None) -> "rfrate.PosteriorFit": ...
    @overload
    def fit(self, estimator: Estimator) -> Fit: ...
    def fit(self, estimator: Estimator | None = None) -> Fit:
        """Estimate the parameters from the training data.

        Parameters
        ----------
        estimator : Estimator, optional
            How to estimate them. By default ``Bayes()``. None needs a guess or bounds.

        Returns
        -------
        Fit
            The estimates, with their uncertainty, forecasts and prices. A Bayesian estimator gives
            a `PosteriorFit`.

        Examples
        --------
        >>> import rfrate
        >>> fit = rfrate.CIR(rfrate.load_tbill(), seed=1).fit()
        >>> list(fit.table.columns)
        ['estimate', 'std', 'lower', 'upper']
        """
        if estimator is None:
            estimator = Bayes()
            self._warn_of_unused_overrides()
        estimator = self._checked_estimator(estimator)
        require_equation(self)
        require_estimable(self)
        if not self.names:  # all are fixed, so there is only a likelihood to work out
            density = vars(estimator).get("density")
            return Fit(self, [], estimator=estimator, covariance=np.empty((0, 0)), density=density)
        fit = estimator.estimate(self)
        if not isinstance(fit, Fit):
            theta = self._vector(fit)
            fit = Fit(
                self, theta, estimator=estimator, covariance=partial(error_about, self, theta)
            )
        return self._with_warnings(fit)

    def _maximum_under(self, density: str | None) -> Fit:
        return self.maximise_likelihood(MaximumLikelihood(density), density=density)

    def maximise_likelihood(
        self, estimator: Estimator, *, density: str | None = None, robust: bool = False
    ) -> Fit:
        return problem_of(self, estimator, "euler" if robust else density).at_maximum(robust)

    @closed_form("drift")
    def doubts(self, fit: Fit) -> dict[str, str]:
        """The warnings that a fit of this model deserves.

        Parameters
        ----------
        fit : Fit
            The fit to check.

        Returns
        -------
        dict
            Each message, by the name of the parameter that it concerns.
        """
        return doubts_of_density(fit) | {
            name: f"{name} is at its bound, {fit.params[name]:.3g}, where its standard error is "
            "only a rough guide. The model may not suit these rates."
            for name in fit.on_bound
        }

    @closed_form(*EQUATION)
    def naive_estimates(self) -> pd.Series:
        """The start of `calibrate`: a regression's drift, and steps as wide as the rates' spread.

        Returns
        -------
        Series
            The parameters.
        """
        require_calibratable(self)
        theta = maximum_of(Likelihood(self, "euler")).theta
        wanted = naive_sigma(self) * self.dt**0.5
        present = root_mean_square(Sensitivity.at(self, theta).std)
        return self.named(scale_diffusion(self, theta, wanted / present))

    def mse(self, params: ParamsLike) -> Values:
        """The loss of `calibrate`: the mean squared one-step error over the fixed normal draws.

        Parameters
        ----------
        params : mapping, Series or sequence
            The model's parameters, by name or in order, in the model's units.

        Returns
        -------
        float
            The loss, in the square of the rate's units.
        """
        return self.loss.value(self.as_params(params))

    @closed_form(*EQUATION, "mse")
    def mse_gradient(self, params: ParamsLike) -> Array:
        """The gradient of `mse`.

        Parameters
        ----------
        params : mapping, Series or sequence
            The model's parameters, by name or in order, in the model's units.

        Returns
        -------
        ndarray
            The derivative in each parameter, in their order.
        """
        theta = self._vector(params)
        steps = Sensitivity.at(self, theta).steps
        above, below = (losses(self, theta + side * np.diag(steps)) for side in (1, -1))
        return (above - below) / (2 * steps)

    def search_box(self, start: ParamsLike) -> dict[str, tuple[float, float]]:
        """The range of each parameter that mode "M" searches.

        Parameters
        ----------
        start : mapping, Series or sequence
            The parameters that the search starts from.

        Returns
        -------
        dict
            The lowest and the highest value, by name. A parameter left out stays at its start.
        """
        return box_around(self, self._vector(start))

    def calibrate(
        self,
        learning_rate: float = 0.01,
        n_calibrations: int | None = None,
        mode: str | None = None,
    ) -> pd.Series:
        """Find the parameters of least `mse` whose 95% band still holds the training data.

        Mode "G" descends from `naive_estimates` until the band would lose an observation, and warns
        if it runs out of steps first. Mode "M" searches a grid around them.

        Parameters
        ----------
        learning_rate : float, default 0.01
            The length of a step of gradient descent, in standardised units.
        n_calibrations : int, optional
            The most steps of gradient descent. By default 10 / `learning_rate`.
        mode : {"G", "M"}, optional
            Gradient descent, or a search on a grid. By default the model's `default_mode`.

        Returns
        -------
        Series
            The parameters.

        Examples
        --------
        >>> import rfrate
        >>> list(rfrate.Merton(rfrate.load_tbill(), seed=1).calibrate(mode="G").index)
        ['alpha', 'sigma']
        """
        return Calibration(self).run(learning_rate, n_calibrations, mode)

    def estimate_future_rates(
        self,
        learning_rate: float = 0.01,
        n_calibrations: int | None = None,
        size: Horizon = 40,
        mode: str | None = None,
    ) -> Forecast:
        """Calibrate the model, and then simulate on from the last observation.

        Parameters
        ----------
        learning_rate : float, default 0.01
            The length of a step of gradient descent, in standardised units.
        n_calibrations : int, optional
            The most steps of gradient descent. By default 10 / `learning_rate`.
        size : int or str, default 40
            The number of steps ahead, or a span such as "10d", "2w", "6m" or "1y".
        mode : {"G", "M"}, optional
            Gradient descent, or a search on a grid. By default the model's `default_mode`.

        Returns
        -------
        Forecast
            The paths with their band. It unpacks as ``paths, upper, lower``.

        Examples
        --------
        >>> import rfrate
        >>> model = rfrate.Merton(rfrate.load_tbill(), seed=1)
        >>> paths, upper, lower = model.estimate_future_rates(size=8)
        >>> paths.shape
        (1000, 8)
        """
        return self._forecast(calibrated(self, learning_rate, n_calibrations, mode), size)

    def engine(
        self, params: ParamsLike, r0: Rate | None = None, risk_premium: float = 0.0
    ) -> Engine:
        """Join the model to its parameters and today's rate, so that it can price instruments.

        Parameters
        ----------
        params : mapping, Series or sequence
            The model's parameters, by name or in order, in the model's units.
        r0 : float or str, optional
            Today's rate, in the model's units. By default the last observation, or else the curve's
            short rate.
        risk_premium : float, default 0.0
            The market price of risk λ of a one-factor model. Below zero, it raises long yields.

        Returns
        -------
        Engine
            What any instrument's `price` takes.
        """
        return Engine(self, params, r0, risk_premium)

    def pricing_drift(self, r: Values, t: Values, p: Params, risk_premium: float) -> Values:
        """The drift under the pricing measure: drift − λ·diffusion.

        Parameters
        ----------
        r : float or ndarray
            The rate, in the model's units and with any `shift` added.
        t : float or ndarray
            The time since the first observation, in the units of `dt`.
        p : Params
            The parameters, as ``p.alpha``. Each may be an array.
        risk_premium : float
            The market price of risk λ of a one-factor model. Below zero, it raises long yields.

        Returns
        -------
        float or ndarray
            The drift, in the rate's units per year.
        """
        return self.drift(r, t, p) - risk_premium * self.diffusion(r, t, p)

    @closed_form(*EQUATION, "pricing_drift")
    def exact_pricer(self, p: Params, risk_premium: float) -> Pricer | None:
        """The model's formula for prices, if it has one.

        Parameters
        ----------
        p : Params
            The parameters, as ``p.alpha``. Each may be an array.
        risk_premium : float
            The market price of risk λ of a one-factor model. Below zero, it raises long yields.

        Returns
        -------
        Pricer or None
            The formula, for decimal rates. With None, prices come from finite differences.
        """
        return None

    def basis(self, years: Any) -> Values:
        """How far the modelled rate lies above the instantaneous rate that discounts.

        Parameters
        ----------
        years : object
            The years from today.

        Returns
        -------
        float or ndarray
            The distance, in the model's units. It is zero unless the model follows a curve.
        """
        return np.zeros(np.shape(years))[()]

    @property
    def unit(self) -> float:
        """One unit of the model's rates as a decimal. Raises unless units and years are known."""
        missing = []
        if self.units is None:
            missing += [f"{argument('units', 'percent')} or {argument('units', 'decimal')}"]
        if self.has_data and self.sample.known_dt is None:
            missing.append(
                f"{argument('dt')}, the years between observations (1/252 for daily rates)"
            )
        if missing:
            raise PricingError(
                "Pricing needs the rates' units and time in years, and these data do not say. "
                f"Give {type(self).__name__} {', and '.join(missing)}."
            )
        return super().unit

    def is_affine(self, params: ParamsLike) -> bool:
        """Whether the logarithm of a bond's price is a formula that is linear in the rate.

        Parameters
        ----------
        params : mapping, Series or sequence
            The model's parameters, by name or in order, in the model's units.

        Returns
        -------
        bool
            True for Merton, Vasicek, CIR, Ho-Lee and Hull-White.
        """
        return has_affine_prices(self, params)

    @overload
    def bond_price(
        self, params: ParamsLike, r0: Rate, maturity: Maturity, risk_premium: float = 0.0
    ) -> float: ...
    @overload
    def bond_price(
        self, params: ParamsLike, r0: Rate, maturity: Maturities, risk_premium: float = 0.0
    ) -> Array: ...
    def bond_price(
        self,
        params: ParamsLike,
        r0: Rate,
        maturity: Maturity | Maturities,
        risk_premium: float = 0.0,
    ) -> float | Array:
        """The price today of a zero-coupon bond that pays 1.

        Parameters
        ----------
        params : mapping, Series or sequence
            The model's parameters, by name or in order, in the model's units.
        r0 : float or str
            Today's rate, in the model's units, or text such as "4%".
        maturity : float, str or sequence
            Years from today, a label such as "3 Mo", or several of either.
        risk_premium : float, default 0.0
            The market price of risk λ of a one-factor model. Below zero, it raises long yields.

        Returns
        -------
        float or ndarray
            A price for each maturity.
        """
        engine = self.engine(params, r0, risk_premium)
        engine._warn_if_beyond(check_years("maturity", maturity).max())
        return engine.equation_discount(maturity)

    def yield_curve(
        self,
        params: ParamsLike,
        r0: Rate,
        maturities: Maturity | Maturities,
        risk_premium: float = 0.0,
    ) -> pd.Series:
        """The model's continuously compounded zero yields today.

        Parameters
        ----------
        params : mapping, Series or sequence
            The model's parameters, by name or in order, in the model's units.
        r0 : float or str
            Today's rate, in the model's units, or text such as "4%".
        maturities : float, str or sequence
            Years from today, or labels such as "3 Mo".
        risk_premium : float, default 0.0
            The market price of risk λ of a one-factor model. Below zero, it raises long yields.

        Returns
        -------
        Series
            The yields by maturity, in the model's units.
        """
        return self.engine(params, r0, risk_premium).yield_curve(maturities)

    def future_bond_prices(
        self,
        params: ParamsLike,
        rates: ArrayLike,
        maturities: Maturity | Maturities,
        risk_premium: float = 0.0,
        *,
        after: float,
    ) -> Array:
        """The prices of zero-coupon bonds on a later date, for each rate that may then hold.

        Parameters
        ----------
        params : mapping, Series or sequence
            The model's parameters, or a table with a row for each of `rates`.
        rates : array_like
            The short rates on that date, in the model's units.
        maturities : float, str or sequence
            Years from that date, or labels such as "3 Mo".
        risk_premium : float, default 0.0
            The market price of risk λ of a one-factor model. Below zero, it raises long yields.
        after : float
            The years from today to the date of the prices.

        Returns
        -------
        ndarray
            The price of 1, with a row for each rate and a column for each maturity.
        """
        return future_prices(self, params, rates, maturities, risk_premium, after)

    def monte_carlo_price(
        self,
        params: ParamsLike,
        r0: Rate,
        maturity: Maturity | Maturities,
        risk_premium: float = 0.0,
        *,
        n_paths: int | None = None,
        seed: Seed = None,
    ) -> MonteCarloPrice:
        """The price of a zero-coupon bond that pays 1, by discounting along simulated paths.

        Parameters
        ----------
        params : mapping, Series or sequence
            The model's parameters, by name or in order, in the model's units.
        r0 : float or str
            Today's rate, in the model's units, or text such as "4%".
        maturity : float, str or sequence
            Years from today, a label such as "3 Mo", or several of either.
        risk_premium : float, default 0.0
            The market price of risk λ of a one-factor model. Below zero, it raises long yields.
        n_paths, seed
            By default the model's.

        Returns
        -------
        tuple
            The named fields `price` and `std_error`.
        """
        engine = self.engine(params, r0, risk_premium)
        return engine.monte_carlo_price(maturity, n_paths=n_paths, seed=seed)

    def yield_band(
        self,
        draws: ParamsLike,
        r0: Rate,
        maturities: Maturity | Maturities,
        risk_premium: float = 0.0,
        level: float = 0.95,
        *,
        params: ParamsLike | None = None,
    ) -> pd.DataFrame:
        """Zero yields, with the band that uncertain parameters give them.

        Parameters
        ----------
        draws : DataFrame
            A row of parameters for each posterior draw.
        r0 : float or str
            Today's rate, in the model's units, or text such as "4%".
        maturities : float, str or sequence
            Years from today, or labels such as "3 Mo".
        risk_premium : float, default 0.0
            The market price of risk λ of a one-factor model. Below zero, it raises long yields.
        level : float, default 0.95
            The probability inside the band.
        params : mapping, Series or sequence, optional
            The parameters of the central curve. By default the means of the draws.

        Returns
        -------
        DataFrame
            By maturity: `yield`, `lower` and `upper`, in the model's units.
        """
        return band_of_draws(
            self, draws, as_rate("r0", r0, self.units), maturities, risk_premium, level, params
        )

    def implied_risk_premium(
        self,
        params: ParamsLike,
        r0: Rate,
        curve: YieldCurve | YieldsLike,
        *,
        quotes: str | None = None,
        compounding: str | None = None,
    ) -> float:
        """Find the market price of risk whose zero yields are closest to an observed curve.

        Parameters
        ----------
        params : mapping, Series or sequence
            The model's parameters, by name or in order, in the model's units.
        r0 : float or str
            Today's rate, in the model's units, or text such as "4%".
        curve : YieldCurve, Series or DataFrame
            The market's curve. The fit is by least squares, at its quoted maturities.
        quotes : {"par", "zero", "discount", "discount-factor"}, optional
            What the yields are. By default what `read_curve` recorded, or else par yields.
        compounding : str, optional
            How zero rates are compounded, or how often par yields pay, as for
            `YieldCurve.from_quotes`.

        Returns
        -------
        float
            λ, which the other methods take as `risk_premium`.
        """
        return premium_for_curve(self, params, r0, curve, quotes=quotes, compounding=compounding)

    def bond_option_price(
        self,
        params: ParamsLike,
        r0: Rate,
        expiry: float,
        maturity: float,
        strike: float,
        *,
        kind: str = "call",
        risk_premium: float = 0.0,
    ) -> float:
        """The price of a European option on a zero-coupon bond that pays 1.

        Parameters
        ----------
        params : mapping, Series or sequence
            The model's parameters, by name or in order, in the model's units.
        r0 : float or str
            Today's rate, in the model's units, or text such as "4%".
        expiry : float
            The years until the option expires.
        maturity : float
            The years until the bond pays.
        strike : float
            The price at which the bond may be bought or sold.
        kind : {"call", "put"}, default "call"
            The right to buy the bond, or to sell it.
        risk_premium : float, default 0.0
            The market price of risk λ of a one-factor model. Below zero, it raises long yields.

        Returns
        -------
        float
            The price today.
        """
        engine = self.engine(params, r0, risk_premium)
        return BondOption.price_on_zero(engine, expiry, maturity, strike, kind)

    def cap_price(
        self,
        params: ParamsLike,
        r0: Rate,
        maturity: float,
        strike: Rate,
        *,
        frequency: int = 4,
        start: float | None = None,
        risk_premium: float = 0.0,
    ) -> float:
        """The price of an interest-rate cap on a notional of 1.

        Parameters
        ----------
        params : mapping, Series or sequence
            The model's parameters, by name or in order, in the model's units.
        r0 : float or str
            Today's rate, in the model's units, or text such as "4%".
        maturity : float
            The years until the last payment.
        strike : float or str
            The strike rate, in the model's units, or text such as "4%".
        frequency : int, default 4
            The number of payments in a year.
        start : float, optional
            The years until the first rate is fixed. By default one period.
        risk_premium : float, default 0.0
            The market price of risk λ of a one-factor model. Below zero, it raises long yields.

        Returns
        -------
        float
            The price today.
        """
        engine = self.engine(params, r0, risk_premium)
        return Cap.price_in_units(engine, maturity, strike, frequency, start)

    def floor_price(
        self,
        params: ParamsLike,
        r0: Rate,
        maturity: float,
        strike: Rate,
        *,
        frequency: int = 4,
        start: float | None = None,
        risk_premium: float = 0.0,
    ) -> float:
        """The price of an interest-rate floor on a notional of 1.

        Parameters
        ----------
        params : mapping, Series or sequence
            The model's parameters, by name or in order, in the model's units.
        r0 : float or str
            Today's rate, in the model's units, or text such as "4%".
        maturity : float
            The years until the last payment.
        strike : float or str
            The strike rate, in the model's units, or text such as "4%".
        frequency : int, default 4
            The number of payments in a year.
        start : float, optional
            The years until the first rate is fixed. By default one period.
        risk_premium : float, default 0.0
            The market price of risk λ of a one-factor model. Below zero, it raises long yields.

        Returns
        -------
        float
            The price today.
        """
        engine = self.engine(params, r0, risk_premium)
        return Floor.price_in_units(engine, maturity, strike, frequency, start)

    def _forecast(
        self,
        params: Any,
        size: Horizon,
        level: float = 0.95,
        amend: Callable[[Array], Array] = np.asarray,
        **options: Any,
    ) -> Forecast:
        """The paths from the last observation, under the `options` of `simulate`, amended."""
        size = self._steps_in(size)
        require_memory(self.n_paths, size, copies=2)  # the band sorts a copy
        paths = self.simulate(params, self.sample.values[-1], size, **options)
        forecast = Forecast(amend(paths), self.sample, level=level, name=self.label)
        warn_if_implausible(forecast, is_what_if=options.get("exog") is not None)
        warn_if_density_is_unused(self, params)
        return forecast

    def _fingerprint(self) -> Array:
        p, rates = self.plain.unpack(self.plain.any_parameters()), np.array([0.013, 0.4, 5.2])
        found = [self.drift(rates, self.now + 1, p), self.diffusion(rates, self.now + 1, p)]
        with suppress(RfRateError):  # for want of units
            found.append(self.plain.pricing_drift(rates, self.now + 1, p, 0.1))
            if is_user_defined(self, "bond_price"):
                found.append(self.bond_price(self.named(self.any_parameters()), rates[0], 0.5))
        return np.hstack(found)

    def _warn_of_unused_forecast(self, user: str) -> None:
        """For what simulates the equation, and so leaves a subclass's own forecast out."""
        if is_user_defined(self, FORECAST) and not is_running(FORECAST):
            warn(
                f"{user} simulates the equation of {type(self).__name__}, and does not call the "
                f"{FORECAST} that it has. Only the forecast of MSECalibration() does.",
                FitWarning,
            )

    def _warn_of_unused_overrides(self) -> None:
        if (unused := own_members(self)) and not is_running(*unused):
            warn(
                f"Bayes(), the default, does not call the {', '.join(unused)} of "
                f"{type(self).__name__}. Use fit(MSECalibration()) for that, or fit(Bayes()).",
                FitWarning,
            )
