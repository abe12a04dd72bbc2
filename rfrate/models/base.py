"""The abstract short-rate model."""

import inspect
from collections.abc import Callable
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
from rfrate.curves.interpolation import RateCurve
from rfrate.curves.terms import check_years
from rfrate.curves.yield_curve import YieldCurve
from rfrate.data.horizons import Horizon
from rfrate.data.units import Rate, as_rate
from rfrate.dynamics.components.shocks import Shocks
from rfrate.dynamics.components.trend import Trend
from rfrate.dynamics.components.volatility import Volatility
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
from rfrate.results.plausibility import warn_if_density_is_unused, warn_if_implausible


@built_in
class RfRate(SDE):
    """A one-factor short-rate model: dr = drift(r, t) dt + diffusion(r, t) dW.

    A subclass declares `parameters` and writes `drift` and `diffusion`. With those alone it
    calibrates, fits, simulates, forecasts, prices bonds and enters backtests.

    Parameters
    ----------
    train_sample : a list, an array or a dated Series of rates. Without it, the model still
        simulates and prices.
    n_paths : the number of paths in a simulation or a forecast.
    train_random_vars : the fixed standard normal draws of calibration, `n_paths` by the number of
        observations or its transpose. By default they are drawn from `seed`.
    dt : one step, in years. By default it follows from the dates, and is 1 for a plain list.
    units : "percent" or "decimal", which pricing needs. By default those that the reader saw.
    shift : the equation applies to the rate plus this, so a positive model can take rates at zero.
    seed : an int, which repeats every result, or a `numpy.random.Generator`, which moves on.
    volatility : `GARCH()`, for volatility that clusters.
    shocks : `StudentT()` or `Jumps()`, in place of normal shocks.
    trend : `DampedTrend()`, for moves that go on. The parameters of these three components follow
        the model's own.
    """

    default_mode: str = "G"
    target_curve: RateCurve | None = None  # the forward rates that a `curve` holds the rate to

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
        """Estimate the parameters, by default with `Bayes()`."""
        if estimator is None:
            estimator = Bayes()
            self._warn_of_unused_overrides()
        estimator = self._checked_estimator(estimator)
        require_equation(self)
        require_estimable(self)
        fit = estimator.estimate(self)
        if not isinstance(fit, Fit):
            theta = self._vector(fit)
            fit = Fit(
                self, theta, estimator=estimator, covariance=partial(error_about, self, theta)
            )
        return self._with_warnings(fit)

    def maximise_likelihood(
        self, estimator: Estimator, *, density: str | None = None, robust: bool = False
    ) -> Fit:
        return problem_of(self, estimator, "euler" if robust else density).at_maximum(robust)

    @closed_form("drift")
    def doubts(self, fit: Fit) -> dict[str, str]:
        """What to warn of after `fit`, by the name of the parameter in doubt."""
        return {
            name: f"{name} is at its bound, {fit.params[name]:.3g}, where its standard error is "
            "only a rough guide. The model may not suit these rates."
            for name in fit.on_bound
        }

    @closed_form(*EQUATION)
    def naive_estimates(self) -> pd.Series:
        """A wide start: the drift of a regression, and steps as wide as the levels' spread."""
        require_calibratable(self)
        theta = maximum_of(Likelihood(self, "euler")).theta
        wanted = naive_sigma(self) * self.dt**0.5
        present = root_mean_square(Sensitivity.at(self, theta).std)
        return self.named(scale_diffusion(self, theta, wanted / present))

    def mse(self, params: ParamsLike) -> Values:
        """The mean squared one-step error over the fixed normal draws."""
        return self.loss.value(self.as_params(params))

    @closed_form(*EQUATION, "mse")
    def mse_gradient(self, params: ParamsLike) -> Array:
        """The gradient of `mse`, in the parameters' order."""
        theta = self._vector(params)
        steps = Sensitivity.at(self, theta).steps
        above, below = (losses(self, theta + side * np.diag(steps)) for side in (1, -1))
        return (above - below) / (2 * steps)

    def search_box(self, start: ParamsLike) -> dict[str, tuple[float, float]]:
        """The range that mode 'M' searches for each parameter. One left out stays at `start`."""
        return box_around(self, self._vector(start))

    def calibrate(
        self,
        learning_rate: float = 0.01,
        n_calibrations: int | None = None,
        mode: str | None = None,
    ) -> pd.Series:
        """The parameters of least `mse` whose 95% band still holds the training data.

        Mode "G" descends from the naive estimates until the band would lose an observation. It
        warns if `n_calibrations` steps end it first. Mode "M" searches a grid around them.
        """
        return Calibration(self).run(learning_rate, n_calibrations, mode)

    def estimate_future_rates(
        self,
        learning_rate: float = 0.01,
        n_calibrations: int | None = None,
        size: Horizon = 40,
        mode: str | None = None,
    ) -> Forecast:
        """Calibrate, then simulate `size` steps, or a span such as "6m", from the last rate."""
        return self._forecast(calibrated(self, learning_rate, n_calibrations, mode), size)

    def engine(
        self, params: ParamsLike, r0: Rate | None = None, risk_premium: float = 0.0
    ) -> Engine:
        """The model with these parameters, by which any instrument is priced.

        `r0` is today's rate in the model's units: by default the last observation, or the curve's.
        `risk_premium` is the market price of risk λ: below zero, it raises long yields.
        """
        return Engine(self, params, r0, risk_premium)

    def pricing_drift(self, r: Values, t: Values, p: Params, risk_premium: float) -> Values:
        """The drift under the pricing measure: drift − λ·diffusion."""
        return self.drift(r, t, p) - risk_premium * self.diffusion(r, t, p)

    @closed_form(*EQUATION, "pricing_drift")
    def exact_pricer(self, p: Params, risk_premium: float) -> Pricer | None:
        """The model's own formula for prices, if it has one; otherwise finite differences serve."""
        return None

    def basis(self, years: Any) -> Values:
        """How far the modelled rate lies, `years` from today, above the rate that discounts."""
        return np.zeros(np.shape(years))[()]

    @property
    def unit(self) -> float:
        """One unit of the model's rates as a decimal. Raises unless units and years are known."""
        missing = ["units='percent' or units='decimal'"] * (self.units is None)
        if self.has_data and self.sample.known_dt is None:
            missing.append("dt=, the years between observations (1/252 for daily rates)")
        if missing:
            raise PricingError(
                "Pricing needs the rates' units and time in years, and these data do not say. "
                f"Give {type(self).__name__} {', and '.join(missing)}."
            )
        return super().unit

    def is_affine(self, params: ParamsLike) -> bool:
        """Whether log prices are a formula linear in the rate."""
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
        """The price of 1 paid at `maturity`: years, a label such as "3 Mo", or several."""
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
        """Continuously compounded zero yields by maturity, in the model's units."""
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
        """`rates` by `maturities`: zero-coupon prices `after` years on, were the rate then so.

        The maturities count from that day. `params` may be a table with a row for each rate.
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
        """`bond_price` by simulation, as `price` and `std_error`."""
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
        """By maturity: the `yield` at `params`, or the draws' means, and the band of `draws`."""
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
        """The λ whose zero yields are closest, in least squares, to those of an observed curve."""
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
        """The price of a `BondOption` on the bond that pays 1 at `maturity`."""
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
        """The price of a `Cap` on a notional of 1, whose `strike` is in the model's units."""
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
        """The same for a `Floor`."""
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
        warn_if_implausible(forecast)
        warn_if_density_is_unused(self, params)
        return forecast

    def _fingerprint(self) -> Array:
        p, rates = self.plain.unpack(self.any_parameters()), np.array([0.013, 0.4, 5.2])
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

    def _vector(self, params: Any) -> Array:
        return np.array(list(self.as_params(params)), dtype=float)
