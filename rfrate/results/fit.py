"""A model with estimated parameters."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, Self, cast, overload

import numpy as np
import pandas as pd

import rfrate
from rfrate.bases.estimator import Estimator
from rfrate.bases.fit import BaseFit, Charts
from rfrate.bases.intervals import derived_intervals, normal_intervals
from rfrate.core.arguments import Maturities, Maturity, ParamsLike, RatesLike, YieldsLike
from rfrate.core.arrays import Array
from rfrate.core.checks import check_level
from rfrate.core.overrides import built_in, cached_names, is_user_defined
from rfrate.core.parameters import Params
from rfrate.curves.yield_curve import YieldCurve
from rfrate.data.horizons import Horizon
from rfrate.dynamics.components.modulated import ObservedSteps
from rfrate.dynamics.exogenous import Exog
from rfrate.dynamics.expectation import controlled_mean, linear_mean
from rfrate.dynamics.likelihood import Likelihood
from rfrate.dynamics.sde import SDE
from rfrate.dynamics.transitions import Transition
from rfrate.errors import SettingError
from rfrate.pricing.engines.sources import ShortRateEstimates
from rfrate.results.coefficients import coefficients_of
from rfrate.results.diagnostics import check_errors, normal_scores
from rfrate.results.forecast import Forecast
from rfrate.results.mean_reversion import FEW_HALF_LIVES, mean_reversion, why_not_linear
from rfrate.results.plausibility import density_error
from rfrate.results.posterior_centre import Coefficients
from rfrate.results.restrictions import wald_test


@built_in
class Fit(ShortRateEstimates, BaseFit["rfrate.RfRate"]):
    """A short-rate model with its estimates: what `RfRate.fit` returns.

    It is immutable, and works each figure out when first asked. Only a user-defined estimator needs
    to make one itself.

    Parameters
    ----------
    model : RfRate
        The model, with its training data.
    params : mapping, Series or sequence
        The estimates, in the model's units.
    estimator : Estimator
        The estimator that made the estimates.
    covariance : ndarray or callable
        Their covariance matrix, or a function of no arguments that gives it.
    density : str, optional
        The name of the transition density behind the likelihood. By default the model's best.
    converged : bool, default True
        Whether the search for the estimates ended at an optimum.
    on_bound : sequence, optional
        The names of the parameters that ended on a bound of their range.

    Examples
    --------
    >>> import rfrate
    >>> fit = rfrate.Vasicek(rfrate.load_tbill()).fit(rfrate.MaximumLikelihood())
    >>> fit.derived["estimate"].round(1).to_dict()
    {'kappa': 0.2, 'theta': 5.0, 'half_life': 4.0}
    """

    # Shared in the package: _theta, _all_params, _expected_rates, _density_error.

    model: "rfrate.RfRate"
    _kind, _usual_charts = "point", ("errors", "residuals")
    _panel_charts = ("errors", "coefficients", "pairs", "trace", "pacf", "path")
    _theta: Array
    _likelihood: Likelihood
    _find_covariance: Array | Callable[[], Array]
    _intervals: Mapping[str, tuple[float, float]] = {}  # of thresholds, from their profiles

    def __init__(
        self,
        model: SDE,
        params: ParamsLike,
        *,
        estimator: Estimator,
        covariance: Array | Callable[[], Array],
        density: str | None = None,
        converged: bool = True,
        on_bound: Sequence[str] = (),
    ) -> None:
        super().__init__(
            cast("rfrate.RfRate", model),
            estimator,
            converged,
            on_bound,
            _theta=model._vector(params),
            _likelihood=Likelihood(model, density),
            _find_covariance=covariance,
        )

    @property
    def params(self) -> pd.Series:  # type: ignore[override]
        """The estimates, by name."""
        return self.model.named(self._theta)

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance of the estimates, which is zero for a fixed parameter."""
        names = self.model._all_names
        return super().covariance.reindex(index=names, columns=names, fill_value=0.0)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each parameter: `estimate`, `std`, and the 95% interval `lower` to `upper`.

        A fixed parameter has a `std` of zero. A threshold's interval is from its profile.
        """
        table = normal_intervals(self.model, self._theta, self._covariance)
        for name, ends in self._intervals.items():
            table.loc[name, ["lower", "upper"]] = ends
        return self._with_fixed_rows(table)

    @property
    def density(self) -> str:
        """The density behind the likelihood, the residuals and the PITs."""
        return self._likelihood.density

    @property
    def derived(self) -> pd.DataFrame:
        """As `table`, for what follows from the parameters: kappa, theta and the half-life."""
        return derived_intervals(self.model, self._theta, self._covariance)

    @property
    def n_transitions(self) -> int:
        """The number of steps that the fit rests on."""
        return len(self.model.steps.t)

    @property
    def step_index(self) -> pd.Index:
        """The date, or else the position, at which each of those steps ends."""
        sample = self.model.sample
        return (
            pd.Index(sample.steps + 1) if sample.dates is None else sample.dates[sample.steps + 1]
        )

    @cached_property
    def log_likelihood(self) -> float:
        """The log-likelihood of the transitions, at `params`."""
        return float(self._likelihood(self._theta))

    @property
    def residuals(self) -> pd.Series:
        """Each step's error, in standard deviations of that step."""
        return self._by_step(self._transition.residuals(*self.model.steps), "residual")

    @property
    def pit(self) -> pd.Series:
        """The probability integral transforms, which are uniform if the model is right."""
        return self._by_step(self._transition.cdf(*self.model.steps), "pit")

    @property
    def volatility(self) -> pd.Series:
        """Each step's standard deviation given those before it, for the root of a unit of time."""
        r, _, t = self.model.steps
        std = np.abs(self._transition.moments(r, t)[1]) + np.zeros(len(r))
        return self._by_step(std / np.sqrt(self.model.sample.step_lengths), "volatility")

    @property
    def trend(self) -> pd.Series:
        """The drift that the `trend` adds in each step, given those before it, per unit of time."""
        trends = np.zeros(self.n_transitions)
        if isinstance(steps := self._transition, ObservedSteps):
            trends += steps.trends
        return self._by_step(trends, "trend")

    def forecast(
        self,
        size: Horizon | None = None,
        level: float = 0.95,
        *,
        horizon: Horizon | None = None,
        exog: Exog | None = None,
    ) -> Forecast:
        """Simulate on from the last observation.

        Parameters
        ----------
        size : int or str, optional
            The number of steps ahead, or a span such as "10d", "2w", "6m" or "1y".
        level : float, default 0.95
            The probability inside the band.
        horizon : int or str, optional
            Another name for `size`. Give one of the two.
        exog : mapping or DataFrame, optional
            Paths for some of the model's exogenous series: each a number, a value for each step, or
            a Series by date. One without a path moves at random, as it did in the sample.

        Returns
        -------
        Forecast
            The paths, with their mean and their band.

        Examples
        --------
        >>> import rfrate
        >>> forecast = rfrate.CIR(rfrate.load_tbill(), seed=1).fit().forecast("2y", level=0.9)
        >>> forecast.to_frame().shape
        (8, 3)
        """
        size = self.model._steps_in(size, horizon)
        check_level(level)
        self.model._warn_of_unused_forecast(f"The forecast of {self.estimator!r}")
        options = {} if exog is None else {"exog": exog}  # a subclass's simulate may take none
        return self.model._forecast(self.params_for_paths(), size, level, self._amended, **options)

    @overload
    def bond_price(self, maturity: Maturity, risk_premium: float = 0.0) -> float: ...
    @overload
    def bond_price(self, maturity: Maturities, risk_premium: float = 0.0) -> Array: ...
    def bond_price(
        self, maturity: Maturity | Maturities, risk_premium: float = 0.0
    ) -> float | Array:
        return self.model.bond_price(
            self.params, self.model.sample.values[-1], maturity, risk_premium
        )

    def yield_curve(
        self, maturities: Maturity | Maturities, risk_premium: float = 0.0
    ) -> pd.Series:
        return self.model.yield_curve(
            self.params, self.model.sample.values[-1], maturities, risk_premium
        )

    def yield_band(
        self, maturities: Maturity | Maturities, risk_premium: float = 0.0, level: float = 0.95
    ) -> pd.DataFrame:
        """Zero yields, with the band that the posterior draws give them. It needs a Bayesian fit.

        Parameters
        ----------
        maturities : float, str or sequence
            Years from today, or labels such as "3 Mo".
        risk_premium : float, default 0.0
            The market price of risk λ of a one-factor model. Below zero, it raises long yields.
        level : float, default 0.95
            The probability inside the band.

        Returns
        -------
        DataFrame
            By maturity: `yield`, `lower` and `upper`, in the data's units.
        """
        if (draws := self.draws) is None:
            raise SettingError(
                f"A band needs posterior draws, and {self.estimator!r} makes none. Use Bayes()."
            )
        r0 = self.model.sample.values[-1]
        return self.model.yield_band(draws, r0, maturities, risk_premium, level, params=self.params)

    def implied_risk_premium(
        self,
        curve: YieldCurve | YieldsLike,
        *,
        quotes: str | None = None,
        compounding: str | None = None,
    ) -> float:
        """Find the market price of risk whose zero yields are closest to an observed curve.

        Parameters
        ----------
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
        given = {"quotes": quotes, "compounding": compounding} if quotes or compounding else {}
        r0 = self.model.sample.values[-1]
        return self.model.implied_risk_premium(self.params, r0, curve, **given)

    def diagnostics(self, lags: int | None = None) -> pd.DataFrame:
        """Test the residuals and the probability integral transforms of the fit.

        Parameters
        ----------
        lags : int, optional
            The lags of the Ljung-Box tests. By default 10, or a fifth of a short sample.

        Returns
        -------
        DataFrame
            A row for each hypothesis. A small `p_value` speaks against it.
        """
        return check_errors(self._normal_residuals.to_numpy(), self.pit.to_numpy(), lags)

    def test(self, values: Mapping[str, float | str]) -> pd.Series:
        """Wald's test that some parameters have given values, by the fit's `covariance`.

        Under `QuasiMaximumLikelihood` it thus allows for heavy tails. A warning says where the χ²
        distribution does not hold, as on a bound or for no mean reversion.

        Parameters
        ----------
        values : mapping
            By name, the value of each parameter or derived quantity under the hypothesis.

        Returns
        -------
        Series
            The `statistic`, its degrees of freedom `df`, and the `p_value`.

        Examples
        --------
        >>> import rfrate
        >>> fit = rfrate.CEV(rfrate.load_tbill()).fit(rfrate.MaximumLikelihood())
        >>> bool(fit.test({"gamma": 1})["p_value"] < 0.001)
        True
        """
        return wald_test(self, values)

    def mean_reversion(self, level: float = 0.95) -> pd.Series:
        """Estimate the speed κ of a drift α − βr without bias, and test for a unit root.

        The usual estimate is too fast, and its interval excludes zero on a third of random walks.
        This one is median-unbiased, with an interval that holds for any κ. It rests on the data and
        the model's diffusion, not on the estimator. A κ below zero is a rate that runs away.

        Parameters
        ----------
        level : float, default 0.95
            The probability with which the interval holds κ.

        Returns
        -------
        Series
            The `estimate` of κ for a unit of time, its interval from `lower` to `upper`, and the
            `p_value` of Dickey and Fuller's test, a small one of which speaks for mean reversion.

        References
        ----------
        Hansen, B. E. (1999). The grid bootstrap and the autoregressive model. Review of Economics
        and Statistics 81(4), 594-607.

        Examples
        --------
        >>> import rfrate
        >>> found = rfrate.Vasicek(rfrate.load_tbill(), seed=1).fit().mean_reversion()
        >>> bool(found["lower"] < 0 < found["estimate"])
        True
        """
        return mean_reversion(self, check_level(level))

    def apply(self, rates: RatesLike, *, exog: Exog | None = None) -> "Fit":
        """Use these estimates on other rates, such as those that have come since.

        Where the rates go on from the fit's own, or overlap them, so do the model's time, its
        volatility and its trend.

        Parameters
        ----------
        rates : Series or array_like
            The other rates, in the same units. They may include the fit's own.
        exog : mapping or DataFrame, optional
            The model's exogenous series at those, if its own do not reach so far.

        Returns
        -------
        Fit
            A fit with the same estimates, covariance and draws. Its likelihood, residuals and
            forecasts are those of `rates`.

        Examples
        --------
        >>> import rfrate
        >>> rates = rfrate.load_tbill()
        >>> fit = rfrate.CIR(rates[:"1999"], seed=1).fit()
        >>> fit.apply(rates["2000":]).forecast(4).index[0].year
        2009
        """
        model = self.model._on(rates, exog)
        applied = object.__new__(self._applied_class)
        kept = {name: x for name, x in vars(self).items() if name not in cached_names(type(self))}
        density = None if self._likelihood.is_custom else self.density
        vars(applied).update(kept, model=model, _likelihood=Likelihood(model, density))
        vars(applied).update(_find_covariance=self._covariance, _is_applied=True)
        return applied

    @property
    def _applied_class(self) -> "type[Fit]":
        """What `apply` returns: this kind of fit, unless that is tied to its own data."""
        return type(self)

    @property
    def _half_lives(self) -> float:
        """How many the rates span."""
        speed = Coefficients(self.model).speed(self._theta[: len(self.model.plain.names)])
        return max(float(speed), 0.0) * float(self.model.sample.times[-1]) / math.log(2)

    @property
    def _shown(self) -> pd.DataFrame:
        return pd.concat([self.table, self.derived]) if len(self.derived) else self.table

    def _summary_parts(self) -> tuple[list[str], list[str], list[str]]:
        model = self.model
        remarks = [
            f"Log-likelihood {self.log_likelihood:.2f} at the estimates ({self.density} density), "
            f"AIC {self.aic:.2f}, BIC {self.bic:.2f}",
            *self.notes(),
        ]
        if model._fixed:
            remarks.append(f"Held fixed, and not counted as estimates: {', '.join(model._fixed)}.")
        if self._is_applied:
            remarks.append("The estimates are those of other rates, and are applied to these.")
        elif (half_lives := self._half_lives) < FEW_HALF_LIVES and not why_not_linear(self):
            remarks.append(
                f"The rates span {half_lives:.2g} half-lives, too few for the usual interval of "
                "the speed of mean reversion. fit.mean_reversion() gives one that holds."
            )
        if model.parts and model.tick:
            remarks.append(
                f"Quotes are taken as rounded to {model.tick:.3g}, which sets a floor under the "
                "volatility."
            )
        data = model.sample.describe() + (f", shift {model.shift:g}" if model.shift else "")
        text = self._shown.to_string(float_format="{:.5g}".format, na_rep="", col_space=10)
        return [self._title, data], [text], remarks

    def _results(self) -> dict[str, Any]:
        own: dict[str, Any] = {
            "density": self.density,
            "follows_own_density": self._likelihood.is_custom,
        }
        if self._intervals:
            own["intervals"] = {name: list(ends) for name, ends in self._intervals.items()}
        return super()._results() | own

    @classmethod
    def _restored(
        cls, model: "rfrate.RfRate", estimator: Estimator, results: dict[str, Any]
    ) -> Self:
        fit = object.__new__(cls)  # a subclass's own constructor would estimate afresh
        Fit.__init__(
            fit,
            model,
            results["params"],
            estimator=estimator,
            covariance=np.reshape(results["covariance"], (len(model.names),) * 2),
            density=None if results["follows_own_density"] else results["density"],
            converged=results["converged"],
            on_bound=results["on_bound"],
        )
        vars(fit).update(
            _intervals=results.get("intervals", {}), _is_applied=model._kept_tick is not None
        )
        return fit

    def _amended(self, paths: Array) -> Array:
        """The simulated `paths`, as this kind of fit forecasts them."""
        return paths

    def _expected_rates(self, forecast: Forecast) -> Array | None:
        """The mean of this fit's `forecast`, free of most or all of the noise of its paths.

        It is None where a subclass makes the paths, and so may have moved their mean; and where the
        drift is not linear in an exogenous series.
        """
        model, paths = self.model, forecast.paths
        if is_user_defined(model, "simulate", "transition") or is_user_defined(self, "forecast"):
            return None
        if not model._shape.is_linear_in_series:
            return None
        clock = model.sample.lengths_ahead(paths.shape[1]).cumsum()
        is_linear = model.plain.linear_form() and model.target_curve is None
        is_linear = is_linear and "trend" not in model._parts
        is_exact = not model.parts and model.best_density() == "exact"
        is_unbounded = is_exact or not model.positive_rates
        if is_linear and (is_unbounded or (not model.parts and paths.min() > -model.shift)):
            return linear_mean(model, self._all_params, clock)
        with np.errstate(all="ignore"):
            return controlled_mean(model, model.as_params(self.params_for_paths()), clock, paths)

    @property
    def _all_params(self) -> Params:
        return self.model.unpack(self._theta)

    def _charts(self) -> Charts:
        from rfrate.plots import errors
        from rfrate.plots.coefficients import coefficients_chart
        from rfrate.plots.style import heading

        def headed(axes: Any, ax: Any) -> Any:
            if ax is None:  # a user's own figure keeps its heading
                heading(axes, ": ".join(filter(None, [self.model.label, self.model.sample.name])))
            return axes

        sample = self.model.sample
        time = "year" if sample.known_dt else "step"
        normal, pit = self._normal_residuals, self.pit.to_numpy()
        return {
            "coefficients": lambda ax: headed(
                coefficients_chart(coefficients_of(self), sample.units, time), ax
            ),
            "errors": lambda ax: headed(errors.errors_chart(normal, pit), ax),
            "residuals": lambda ax: headed(errors.residuals_chart(normal, ax), ax),
            "qq": lambda ax: headed(errors.qq_chart(normal.to_numpy(), ax), ax),
            "pit": lambda ax: headed(errors.pit_chart(pit, ax), ax),
            "trend": lambda ax: errors.trend_chart(
                self.trend, self.model.label, self.model.sample.units, ax
            ),
            "volatility": lambda ax: errors.volatility_chart(
                self.volatility,
                (self.residuals * self.volatility).to_numpy(),
                self.model.label,
                self.model.sample.units,
                ax,
            ),
        }

    @cached_property
    def _covariance(self) -> Array:
        source = self._find_covariance
        return np.array(source() if callable(source) else source, dtype=float)

    @cached_property
    def _density_error(self) -> float:
        return density_error(self.model, self._theta)

    @property
    def _transition(self) -> Transition:
        return self._likelihood.transition(self._theta)

    @property
    def _normal_residuals(self) -> pd.Series:
        """Residuals that are normal if the model is right, whatever the shape of its shocks."""
        if not self.model.parts:
            return self.residuals
        return self._by_step(normal_scores(self.pit.to_numpy()), "residual")

    def _with_fixed_rows(self, table: pd.DataFrame) -> pd.DataFrame:
        if not self.model._fixed:
            return table
        table = table.reindex(self.model._all_names)
        for name, value in self.model._fixed.items():
            table.loc[name] = value, 0.0, value, value
        return table

    def _by_step(self, values: Array, name: str) -> pd.Series:
        return pd.Series(values, self.step_index, name=name)
