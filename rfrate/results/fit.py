"""A model with estimated parameters."""

import os
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from rfrate.arrays import Array, Values
from rfrate.checks import check_choice, check_level
from rfrate.dynamics.expectation import controlled_mean, linear_mean
from rfrate.dynamics.likelihood import Likelihood
from rfrate.dynamics.parameters import Params
from rfrate.dynamics.sde import SDE
from rfrate.dynamics.transitions import Transition
from rfrate.errors import SettingError
from rfrate.pricing.engines.engine import Engine
from rfrate.results.diagnostics import check_errors, normal_scores
from rfrate.results.forecast import Forecast
from rfrate.results.intervals import derived_intervals, normal_intervals
from rfrate.saving.document import save_fit


class Fit:
    """The result of `model.fit`. It is immutable, and works each figure out when first asked.

    Parameters
    ----------
    model : the model, with its training data.
    params : the estimates.
    estimator : what made them.
    covariance : their covariance matrix, or a function of no arguments that gives it.
    density : the one behind the likelihood, residuals and PITs; by default the model's best.
    converged : whether the search for the estimates ended properly.
    on_bound : the names of those at an end of their range.
    """

    model: Any  # an RfRate, which stands on a higher floor
    estimator: Any
    converged: bool
    on_bound: tuple[str, ...]
    _theta: Array
    _likelihood: Likelihood
    _find_covariance: Array | Callable[[], Array]

    def __init__(
        self,
        model: SDE,
        params: Any,
        *,
        estimator: Any,
        covariance: Array | Callable[[], Array],
        density: str | None = None,
        converged: bool = True,
        on_bound: Sequence[str] = (),
    ) -> None:
        vars(self).update(
            model=model,
            estimator=estimator,
            converged=bool(converged),
            on_bound=tuple(on_bound),
            _theta=np.array(list(model.as_params(params))),
            _likelihood=Likelihood(model, density),
            _find_covariance=covariance,
        )

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError(f"A Fit is immutable: {name} cannot be set. Fit the model again.")

    @property
    def params(self) -> pd.Series:
        """The estimates, by name."""
        return self.model.named(self._theta)

    @property
    def draws(self) -> pd.DataFrame | None:
        """The posterior draws of a Bayesian fit; otherwise None."""
        return None

    @property
    def density(self) -> str:
        """The density behind the likelihood, the residuals and the PITs."""
        return self._likelihood.density

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance of the estimates."""
        return pd.DataFrame(self._covariance.copy(), self.model.names, self.model.names)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each parameter: `estimate`, `std`, and the 95% interval `lower` to `upper`."""
        return normal_intervals(self.model, self._theta, self._covariance)

    @property
    def derived(self) -> pd.DataFrame:
        """The same for what follows from the parameters, such as kappa, theta and the half-life."""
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
    def aic(self) -> float:
        """Akaike's criterion, 2k − 2·log-likelihood. Lower is better."""
        return 2 * len(self._theta) - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """Schwarz's criterion, k·ln n − 2·log-likelihood, for n transitions. Lower is better."""
        return len(self._theta) * float(np.log(self.n_transitions)) - 2 * self.log_likelihood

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

    def forecast(self, size: int, level: float = 0.95) -> Forecast:
        """Simulate `size` steps on from the last observation."""
        check_level(level)
        self.model._warn_of_unused_forecast(f"The forecast of {self.estimator!r}")
        return self.model._forecast(self.params_for_paths(), size, level)

    def params_for_paths(self) -> Any:
        """The parameters to simulate with, as `model.simulate` takes them."""
        return self.params

    def engine(self, risk_premium: float = 0.0) -> Engine:
        """The model with these estimates, at the last observation, to price instruments by."""
        return self.model.engine(self.params, self.model.sample.values[-1], risk_premium)

    def bond_price(self, maturity: Any, risk_premium: float = 0.0) -> Values:
        """The price at the last observation of 1 paid after `maturity` years."""
        return self.model.bond_price(
            self.params, self.model.sample.values[-1], maturity, risk_premium
        )

    def yield_curve(self, maturities: Any, risk_premium: float = 0.0) -> pd.Series:
        """Continuously compounded zero yields at the last observation, in the data's units."""
        return self.model.yield_curve(
            self.params, self.model.sample.values[-1], maturities, risk_premium
        )

    def yield_band(
        self, maturities: Any, risk_premium: float = 0.0, level: float = 0.95
    ) -> pd.DataFrame:
        """For a Bayesian fit, each maturity's `yield` within the band `lower` to `upper`."""
        if (draws := self.draws) is None:
            raise SettingError(
                f"A band needs posterior draws, and {self.estimator!r} makes none. Use Bayes()."
            )
        r0 = self.model.sample.values[-1]
        return self.model.yield_band(draws, r0, maturities, risk_premium, level, params=self.params)

    def implied_risk_premium(
        self, curve: Any, *, quotes: str | None = None, compounding: str | None = None
    ) -> float:
        """The market price of risk that brings the model's yields closest to `curve`."""
        given = {"quotes": quotes, "compounding": compounding} if quotes or compounding else {}
        r0 = self.model.sample.values[-1]
        return self.model.implied_risk_premium(self.params, r0, curve, **given)

    def diagnostics(self, lags: int | None = None) -> pd.DataFrame:
        """Tests of the residuals and PITs. A small `p_value` speaks against a hypothesis."""
        return check_errors(self._normal_residuals.to_numpy(), self.pit.to_numpy(), lags)

    def plot(self, kind: str = "errors") -> Any:
        """Draw a chart, and return its Axes or an array of them.

        Any fit has "residuals", "qq" and "pit", "errors" for the three together, and "volatility".
        A Bayesian fit has "pairs", chains have "trace" and "pacf", and the particle filter "path".
        """
        charts = self._charts()
        axes = charts[check_choice("kind of plot", kind, charts)]()
        if kind in ("errors", "residuals", "qq", "pit"):  # the others have a heading
            from rfrate.plots.style import heading

            heading(axes, ": ".join(filter(None, [self.model.label, self.model.sample.name])))
        return axes

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, with its data, to a .json file that `rfrate.load` opens."""
        save_fit(self, path)

    def notes(self) -> list[str]:
        """What the summary should add about this kind of fit."""
        return []

    def summary(self) -> str:
        """The fit as text to print."""
        from rfrate.results.summary import summarise

        return summarise(self)

    def __repr__(self) -> str:
        estimates = ", ".join(f"{name}={value:.4g}" for name, value in self.params.items())
        return f"<{self.model.label} fitted by {self.estimator!r}: {estimates}>"

    def _repr_html_(self) -> str:
        from html import escape

        return f"<pre>{escape(self.summary())}</pre>"

    def _expected_rates(self, forecast: Forecast) -> Array | None:
        """The mean of this fit's `forecast`, free of most or all of the noise of its paths.

        It is None where a subclass makes the paths, and so may have moved their mean.
        """
        model, paths = self.model, forecast.paths
        if any(
            (
                not getattr(type(model), member).__module__.startswith("rfrate.")
                or "thesis" in getattr(type(model), member).__module__
            )
            for member in ("simulate", "transition", "_forecast")
        ):
            return None
        size, plain = paths.shape[1], model.plain
        clock = np.broadcast_to(model.sample.future_step_lengths(size), size).cumsum()
        is_linear = plain.linear_form() and getattr(model, "curve", None) is None
        is_exact = not model.parts and model.best_density() == "exact"
        is_unbounded = is_exact or not model.positive_rates
        if is_linear and (is_unbounded or (not model.parts and paths.min() > -model.shift)):
            return linear_mean(model, self._all_params, clock)
        with np.errstate(all="ignore"):
            return controlled_mean(model, model.as_params(self.params_for_paths()), clock, paths)

    @property
    def _all_params(self) -> Params:
        return self.model.unpack(self._theta)

    def _charts(self) -> dict[str, Callable[[], Any]]:
        from rfrate.plots import errors

        return {
            "errors": lambda: errors.errors_chart(self._normal_residuals, self.pit.to_numpy()),
            "residuals": lambda: errors.residuals_chart(self._normal_residuals),
            "qq": lambda: errors.qq_chart(self._normal_residuals.to_numpy()),
            "pit": lambda: errors.pit_chart(self.pit.to_numpy()),
            "volatility": lambda: errors.volatility_chart(
                self.volatility,
                (self.residuals * self.volatility).to_numpy(),
                self.model.label,
                self.model.sample.units,
            ),
        }

    @cached_property
    def _covariance(self) -> Array:
        source = self._find_covariance
        return np.array(source() if callable(source) else source, dtype=float)

    @property
    def _transition(self) -> Transition:
        return self._likelihood.transition(self._theta)

    @property
    def _normal_residuals(self) -> pd.Series:
        """Residuals that are normal if the model is right, whatever the law of its shocks."""
        if not self.model.parts:
            return self.residuals
        return self._by_step(normal_scores(self.pit.to_numpy()), "residual")

    def _by_step(self, values: Array, name: str) -> pd.Series:
        return pd.Series(values, self.step_index, name=name)
