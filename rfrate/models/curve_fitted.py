"""What the no-arbitrage models share: a drift that, from today on, is set by the yield curve."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rfrate.core.arguments import ParamsLike, RatesLike, YieldsLike
from rfrate.core.arrays import Array, Values
from rfrate.core.overrides import built_in
from rfrate.core.parameters import Parameter, Params
from rfrate.core.seeds import Seed
from rfrate.core.wording import argument
from rfrate.curves.interpolation import RateCurve
from rfrate.curves.terms import check_term, check_years
from rfrate.curves.yield_curve import YieldCurve, as_curve
from rfrate.data.frequency import DAILY, DAYS_PER_YEAR
from rfrate.data.horizons import Horizon
from rfrate.data.maturities import maturity_or_none
from rfrate.data.units import Rate, as_rate
from rfrate.dynamics.components.shocks import Shocks
from rfrate.dynamics.components.trend import Trend
from rfrate.dynamics.components.volatility import Volatility
from rfrate.dynamics.exogenous import Exog
from rfrate.dynamics.gaussian.ornstein_uhlenbeck import OrnsteinUhlenbeck, decay_time
from rfrate.dynamics.scheduled import Piecewise, Scheduled, value_at
from rfrate.dynamics.schemes import substeps_needed
from rfrate.dynamics.transitions import Transition
from rfrate.errors import DataError, DataWarning, FitWarning, ParameterError, SettingError, warn
from rfrate.models.base import RfRate

_INSTANT = 1e-7  # years
_WIDEST_GAP = 0.02


@built_in
class CurveFitted(RfRate):
    """A model whose drift has a term that, from today on, makes it reprice `curve`.

    Today's curve says nothing of the past. Over the training data that term is therefore the
    constant `alpha`, estimated with the other parameters, which come out the same for any curve or
    none. With a curve, `alpha` has no part in prices or forecasts and may be left out; forecasts
    are under the pricing measure, and a risk premium changes nothing. Without one, `alpha` holds
    in the future too.

    With a curve, `beta` and `sigma` may each be a mapping from years to the value that holds until
    then, the last of them for good: ``{"beta": 0.05, "sigma": {1: 0.012, 5: 0.01, 10: 0.009}}``.

    Parameters
    ----------
    curve : a `YieldCurve`; a row of `read_curve`; or the whole table, of which the last row up to
        the last observation is taken.
    quotes, compounding : what such a row or table holds, as for `YieldCurve.from_quotes`.
    tenor : the maturity of the observed rate, in years: by default the one in the series' name,
        such as "3 Mo", or else 0. From its last observation the rate moves with the forwards for
        that maturity, and keeps the known distance `basis` from the rate that discounts.

    The other arguments are those of `RfRate`.
    """

    def __init__(
        self,
        train_sample: RatesLike | None = None,
        n_paths: int = 1000,
        train_random_vars: ArrayLike | None = None,
        *,
        curve: YieldCurve | YieldsLike | None = None,
        tenor: float | str | None = None,
        dt: float | None = None,
        units: str | None = None,
        shift: Rate = 0.0,
        seed: Seed = None,
        volatility: Volatility | None = None,
        shocks: Shocks | None = None,
        trend: Trend | None = None,
        fixed: Mapping[str, float | str] | None = None,
        exog: Exog | None = None,
        quotes: str | None = None,
        compounding: str | None = None,
    ) -> None:
        super().__init__(
            train_sample,
            n_paths,
            train_random_vars,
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
        if curve is None and (quotes is not None or compounding is not None):
            raise SettingError(
                f"{argument('quotes')} and {argument('compounding')} describe curve=, which is "
                "not given."
            )
        named = maturity_or_none(self.sample.name) if self.has_data else None
        self.tenor = (named or 0.0) if tenor is None else check_term("tenor", tenor)
        self.curve = None
        if curve is not None:
            unit = self.unit
            units = self.units if self.has_data else units
            self.curve = as_curve(curve, units, self._today, quotes=quotes, compounding=compounding)
            quoted = float(RateCurve(self.curve.spline, self.tenor).forward(0.0))
            gap = unit * self.sample.values[-1] - quoted if self.has_data else 0.0
            self._target = RateCurve(self.curve.spline, self.tenor, gap + unit * self.shift)
            self._check_curve(self.curve, quoted, gap)

    @property
    def target_curve(self) -> RateCurve | None:  # type: ignore[override]
        """The forward rates, shift included, to which the equation is fitted; None without any."""
        return None if self.curve is None else self._target

    def basis(self, years: Any) -> Values:
        years = check_years("years", years)
        if self.curve is None:
            return super().basis(years)
        excess = self._target.forward(years) - self.curve.spline.forward(years)
        return (excess / self.unit - self.shift)[()]

    def _alpha_at(self, t: Values, p: Params, dt: float = _INSTANT) -> Values:
        """The drift's free term at `t`; or the constant that acts as it does over a step `dt`."""
        if self.curve is None or np.max(t) < self.now:
            return p.alpha
        ahead = self._curve_alpha(np.maximum(t - self.now, 0.0), p, dt)
        return np.where(t < self.now, p.alpha, ahead)

    def pricing_drift(self, r: Values, t: Values, p: Params, risk_premium: float) -> Values:
        """The drift under the pricing measure. With a curve, that already holds the risk premium.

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
        return super().pricing_drift(r, t, p, risk_premium if self.curve is None else 0.0)

    def as_params(self, params: ParamsLike) -> Params:
        """Check parameters. With a curve, ``alpha`` may be left out, and is then zero.

        Parameters
        ----------
        params : mapping, Series or sequence
            The model's parameters, by name or in order, in the model's units.

        Returns
        -------
        Params
            The checked values.
        """
        if isinstance(params, Params):
            return params
        values = self._named_values(params if self.curve is None else self._with_alpha(params))
        changing = {}
        for name, value in values.items():
            if isinstance(value, Mapping | Piecewise):
                schedule = changing[self.aliases.get(name, name)] = self._piecewise(name, value)
                values[name] = schedule.values[0]
        return Params(vars(super().as_params(values)) | changing)

    def extended(self, rates: RatesLike, *, exog: Exog | None = None) -> Self:
        """A copy of the model whose training data go on. It is refused if the model has a curve.

        Parameters
        ----------
        rates : Series or array_like
            The later rates.
        exog : mapping or DataFrame, optional
            As for `RfRate.extended`.

        Returns
        -------
        CurveFitted
            The copy.
        """
        self._require_no_curve()
        return super().extended(rates, exog=exog)

    def _on(self, rates: RatesLike, exog: Exog | None) -> Self:
        self._require_no_curve()
        return super()._on(rates, exog)

    def _require_no_curve(self) -> None:
        if self.curve is not None:
            raise DataError(
                f"This {type(self).__name__} is tied to one day's curve, and cannot take later "
                "rates. Build it again with them and their curve, or leave out curve=."
            )

    def simulate(
        self,
        params: ParamsLike,
        first_value: Rate,
        size: Horizon | None = None,
        scheme: str | None = None,
        *,
        horizon: Horizon | None = None,
        substeps: int | None = None,
        seed: Seed = None,
        exog: Exog | None = None,
    ) -> Array:
        """Simulate paths of the rate. With a curve, the Euler and Milstein schemes step daily.

        Parameters
        ----------
        params, first_value, size, scheme, horizon, substeps, seed, exog
            As for `RfRate.simulate`.

        Returns
        -------
        ndarray
            `n_paths` by `size`, without the first value.
        """
        is_approximate = (scheme or self.best_density()) != "exact"
        if self.curve is not None and substeps is None and is_approximate:
            name = argument("first_value").removesuffix("=")
            start = self.shifted(name, as_rate(name, first_value, self.units))
            needed = substeps_needed(self, self.as_params(params), start, self.now, self.dt)
            substeps = max(needed, math.ceil(self.dt / DAILY.dt - 1e-9))
        size = self._steps_in(size, horizon)
        return super().simulate(
            params, first_value, size, scheme, substeps=substeps, seed=seed, exog=exog
        )

    @abstractmethod
    def _mean_path(self, years: Array, p: Params) -> Array:
        """The mean, `years` from today, of the normal variable: the rate or its logarithm."""

    def _at(self, parameter: Values, t: Values) -> Values:
        """β or σ at the time `t`."""
        return value_at(parameter, t - self.now)

    def _factor(self, p: Params) -> OrnsteinUhlenbeck:
        """The normal variable's distance from its mean."""
        return OrnsteinUhlenbeck(vars(p).get("beta", 0.0), p.sigma)

    def _curve_alpha(self, years: Values, p: Params, dt: float) -> Values:
        """The constant that carries the mean from one point of its path to the next."""
        beta, _ = self._factor(p).constants(years, dt)
        rank = max(map(np.ndim, (years, *p)))
        here, there = self._mean_path(years + np.reshape([0, dt], (2, *[1] * rank)), p)
        return (there - here) / decay_time(beta, dt) + beta * here

    def _exact_step(self, law: Callable[..., Transition], p: Params, dt: float) -> Transition:
        """The step whose `law` takes α, β, σ and dt."""
        factor = self._factor(p)
        if self.curve is None:
            return law(p.alpha, factor.beta, factor.sigma, dt)
        return Scheduled(
            lambda t: law(self._alpha_at(t, p, dt), *factor.constants(t - self.now, dt), dt)
        )

    def _state(self) -> dict[str, Any]:
        saved = super()._state()
        saved["arguments"]["tenor"] = self.tenor
        return saved

    @property
    def _today(self) -> pd.Timestamp | None:
        dates = self.sample.dates if self.has_data else None
        return None if dates is None else dates[-1]

    def _piecewise(self, name: str, given: Mapping[Any, float] | Piecewise) -> Piecewise:
        if self.curve is None or name not in ("beta", "kappa", "sigma"):
            raise ParameterError(
                f"{name} must be a number. Only beta and sigma may change with time, and only in a "
                "model that is given curve=."
            )
        if isinstance(given, Piecewise):
            return given
        ends = check_years(f"{name}'s time", list(given))
        order, values = ends.argsort(), Parameter(name, positive=True).check(list(given.values()))
        if values.ndim > 1 or not np.diff(ends[order], prepend=0).min() > 0:
            raise ParameterError(
                f"{name} must map distinct years above zero to the number that holds until then, "
                f"such as {{1: 0.012, 5: 0.01}}, not {given!r}."
            )
        return Piecewise(tuple(ends[order].tolist()), tuple(values[order].tolist()))

    def _with_alpha(self, params: Any) -> Any:
        if "alpha" in self._fixed:
            return params
        if isinstance(params, pd.Series) and params.index.inferred_type == "integer":
            params = params.to_list()
        if isinstance(params, list | tuple | np.ndarray):
            return [0.0, *params] if np.shape(params)[:1] == (len(self.names) - 1,) else params
        is_named = isinstance(params, Mapping | pd.Series | pd.DataFrame)
        if not is_named or "alpha" in params or "theta" in params:
            return params
        return {"theta" if "kappa" in params else "alpha": 0.0, **dict(params.items())}

    def _check_curve(self, curve: YieldCurve, quoted: float, gap: float) -> None:
        if abs(gap) > _WIDEST_GAP:
            warn(
                f"The last rate is {quoted + gap:.2%} but the curve has {quoted:.2%} at "
                f"{self.tenor:.3g} years, and forecasts keep that gap. Check that both are of one "
                "market and day, their units, and tenor=.",
                DataWarning,
            )
        if curve.date is not None and (today := self._today) is not None:
            days, step = (curve.date.date() - today.date()).days, self.dt * DAYS_PER_YEAR
            if not -max(step, DAILY.longest_step) <= days <= step:
                warn(
                    f"The curve is of {curve.date:%Y-%m-%d} but the rates end on {today:%Y-%m-%d}, "
                    "and the model takes both as today. Give the curve of that day, or the whole "
                    "table of read_curve.",
                    DataWarning,
                )
        plain = self.plain
        if plain.exact_pricer(plain.unpack(np.ones(len(plain.names))), 0.0) is None:
            warn(
                f"{type(self).__name__} changes the equation for which the curve's drift was "
                "derived, so it need not reprice the curve. Compare its yield_curve with it.",
                FitWarning,
            )
