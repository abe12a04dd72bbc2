"""The abstract model of the whole curve."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from rfrate.bases.estimator import Estimator
from rfrate.core.arguments import ParamsLike, YieldsLike
from rfrate.core.arrays import Array
from rfrate.core.makers import Maker
from rfrate.core.overrides import built_in, is_user_defined, overrides
from rfrate.core.parameters import Parameter, Params, bounds
from rfrate.core.seeds import Seed
from rfrate.core.wording import argument
from rfrate.curve_models.coordinates import MOST_PERSISTENCE
from rfrate.curve_models.diebold_li import DieboldLiFit
from rfrate.curve_models.equations import FactorEquations
from rfrate.curve_models.fit import CurveFit
from rfrate.curve_models.kalman import FilterResult, Observations, run_filter
from rfrate.curve_models.maximisation import maximise
from rfrate.curve_models.panel import Panel
from rfrate.data.sample import Sample
from rfrate.errors import (
    DataError,
    EstimationError,
    ParameterError,
    SettingError,
)
from rfrate.estimators.maximum_likelihood import MaximumLikelihood

_DATES_PER_FACTOR = 4


@built_in
class CurveModel(FactorEquations):
    """Base class of models of the whole curve, whose zero yields are linear in Gaussian factors.

    With factors x, maturity τ, and shocks that have standard deviations σ and correlations ρ::

        yield(τ) = intercept(τ) + loadings(τ)·x + error
        dx = K(μ − x) dt + dW

    The parameters of the factors are ``mean_i`` (μ) in the table's units, ``kappa_i_j`` (K) per
    year, ``sigma_i`` in the table's units per √year, and ``rho_i_j``.

    A subclass declares `factor_names` and `curve_parameters`, each with finite limits, and writes
    `loadings`. With those alone it fits, forecasts, prices bonds and enters backtests. Its errors
    have a standard deviation for each maturity, or with `shared_error` one for all. The likelihood
    takes them as independent, or with `persistent_errors` as a first-order autoregression.

    Parameters
    ----------
    yields : mapping, Series or DataFrame, optional
        Yields by date and maturity, as `read_curve` gives them, with NaN where there is no quote.
        Without them, the model still prices and simulates.
    n_paths : int, default 1000
        The number of paths in a simulation or a forecast.
    dt : float, optional
        The length of one step, in years. By default it follows from the dates.
    units : {"percent", "decimal"}, optional
        The units of the rates. By default those that the data record.
    quotes : {"par", "zero", "discount", "discount-factor"}, optional
        What the yields are. By default what `read_curve` recorded, or else par yields.
    compounding : str, optional
        How zero rates are compounded, or how often par yields pay, as for `YieldCurve.from_quotes`.
    seed : int or Generator, optional
        An int repeats the result, and a `numpy.random.Generator` moves on from call to call.
    """

    shared_error: bool = False  #: Whether all maturities' errors have one standard deviation.
    persistent_errors: bool = False  #: Whether the errors follow a first-order autoregression.
    _simpler = "fewer factors, more maturities or a longer history"

    def __init__(
        self,
        yields: YieldsLike | None = None,
        n_paths: int = 1000,
        *,
        dt: float | None = None,
        units: str | None = None,
        quotes: str | None = None,
        compounding: str | None = None,
        seed: Seed = None,
    ) -> None:
        super().__init__(yields, n_paths, dt, units, seed)
        self._check_declarations()
        if self.has_data:
            self._take(Panel(yields, dt=dt, units=units, quotes=quotes, compounding=compounding))
        elif quotes or compounding:
            raise SettingError(
                f"{argument('quotes')} and {argument('compounding')} describe a table of yields. "
                "Give one."
            )
        suffixes = [""] if self.shared_error else self.panel.suffixes if self.has_data else []
        self.error_parameters = tuple(Parameter(f"error{s}", positive=True) for s in suffixes)
        self.n_error_sizes = len(suffixes)
        if self.persistent_errors:
            self.error_parameters += (Parameter("persistence", lower=0, upper=MOST_PERSISTENCE),)

    def fit(self, estimator: Estimator | None = None) -> CurveFit:
        """Estimate the parameters from the table of yields.

        Parameters
        ----------
        estimator : Estimator, optional
            How to estimate them. By default ``MaximumLikelihood()``, on the Kalman filter.

        Returns
        -------
        CurveFit
            The estimates, with the factors, forecasts and prices.
        """
        estimator = self._checked_estimator(MaximumLikelihood() if estimator is None else estimator)
        self._require_estimable()
        if not estimator.fits_curve_models:
            raise EstimationError(
                f"{estimator!r} cannot fit {self.label}, a model of the whole curve. Use "
                "MaximumLikelihood() or QuasiMaximumLikelihood(), or for Nelson-Siegel also "
                "DieboldLi()."
            )
        fit = estimator.estimate(self)
        return self._with_warnings(
            fit if isinstance(fit, CurveFit) else CurveFit(self, fit, estimator=estimator)
        )

    def doubts(self, fit: CurveFit) -> dict[str, str]:
        """The warnings that a fit of this model deserves.

        Parameters
        ----------
        fit : CurveFit
            The fit to check.

        Returns
        -------
        dict
            Each message, by the name of the parameter that it concerns.
        """
        doubts = {
            name: f"{name} is at its bound, {fit.params[name]:.3g}. The model may not suit these "
            "yields."
            for name in fit.on_bound
            if name in (each.name for each in self.curve_parameters)
        }
        if not fit.dynamics().is_stationary:
            doubts["kappa"] = (
                "The factors show no mean reversion, so long forecasts carry their trend on "
                "without limit. Use a longer history, or MaximumLikelihood()."
            )
        return doubts

    def filter(self, params: ParamsLike) -> FilterResult:
        """Run the Kalman filter, from the stationary distribution of the factors.

        Parameters
        ----------
        params : mapping, Series or sequence
            The model's parameters, by name or in order, in the model's units.

        Returns
        -------
        FilterResult
            The filtered factors and the log-likelihood.
        """
        p = self.as_params(params)
        errors = np.array([*(p[each.name] for each in self.error_parameters), 0.0])
        deviations, persistence = errors[: self.n_error_sizes], errors[self.n_error_sizes]
        intercepts, loadings = self.yield_loadings(p, self.maturities)
        dynamics = self.dynamics(p)
        return run_filter(
            self.observations, intercepts, loadings, deviations, persistence, dynamics
        )

    def log_likelihood(self, params: ParamsLike) -> float:
        """The log-likelihood of the table's zero yields.

        Parameters
        ----------
        params : mapping, Series or sequence
            The model's parameters, by name or in order, in the model's units.

        Returns
        -------
        float
            Its value, for yields in the table's units.
        """
        return self.filter(params).log_likelihood

    def _maximum_under(self, density: str | None) -> CurveFit:
        return self.maximise_likelihood(MaximumLikelihood(density), density=density)

    def maximise_likelihood(
        self, estimator: Estimator, *, density: str | None = None, robust: bool = False
    ) -> CurveFit:
        """Find the maximum of the likelihood. `MaximumLikelihood` calls this.

        Parameters
        ----------
        estimator : Estimator
            The estimator that the fit should record.
        density : str, optional
            The name of the transition density behind the likelihood. By default the model's best.
        robust : bool, default False
            Whether the standard errors are those of quasi-maximum likelihood.

        Returns
        -------
        BaseFit
            The fit at the maximum.
        """
        if estimator._start:
            raise SettingError(f"{self.label} takes its start from a regression. Leave out start=.")
        if density not in (None, "exact"):
            raise SettingError(
                f"{type(self).__name__} has an exact likelihood, and no {density!r} one. Use "
                "MaximumLikelihood() without a density."
            )
        return CurveFit(self, estimator=estimator, **vars(maximise(self, robust=robust)))

    def curve_params_at(self, shares: Array) -> Params:
        """Map the unit cube to the `curve_parameters`, in logarithms where they are positive.

        Parameters
        ----------
        shares : ndarray
            For each parameter, a share of its range from 0 to 1.

        Returns
        -------
        Params
            Their values.
        """
        lower, upper = self._limits
        with np.errstate(divide="ignore", invalid="ignore"):
            values = np.where(
                lower > 0, lower * (upper / lower) ** shares, lower + (upper - lower) * shares
            )
        names = (each.name for each in self.curve_parameters)
        return Params(dict(zip(names, values.clip(lower, upper), strict=True)))

    def starting_shares(self) -> Sequence[Any]:
        """The points from which least squares looks for a start.

        Returns
        -------
        sequence
            Arguments for `curve_params_at`.
        """
        count = len(self.curve_parameters)
        return [(np.arange(count) + offset) / max(count, 1) for offset in (0.5, 0.25, 0.75)]

    def step_lengths(self, size: int) -> Array:
        return self._history.lengths_ahead(size) if self.has_data else np.full(size, self.dt)

    @property
    def has_own_likelihood(self) -> bool:
        """Whether a subclass has changed the likelihood by other means than its yields."""
        return is_user_defined(self, "log_likelihood", "filter", "dynamics", "yield_loadings")

    @property
    def panel(self) -> Panel:
        """The table of yields."""
        if not self.has_data:
            name = type(self).__name__
            raise DataError(f"{name} has no yields to fit. Give it a table: {name}(yields).")
        return self._panel

    @property
    def maturities(self) -> Array:
        """The table's maturities, in years and ascending."""
        return self.panel.table.maturities

    @property
    def observed(self) -> Array:
        """Dates by `maturities`: the market's continuous zero yields, and NaN where it has none."""
        return self.panel.zero_yields

    @cached_property
    def observations(self) -> Observations:
        """The market's zero yields, arranged for the Kalman filter."""
        return Observations(
            self.observed, self.panel.gaps, self.dt if self.persistent_errors else None
        )

    @property
    def arguments(self) -> dict[str, Any]:
        """The constructor's arguments that make this model again."""
        table = self.panel.table.to_frame()
        return {
            "yields": table[self.panel.columns],
            "n_paths": self.n_paths,
            "dt": self.panel.given_dt,
            "units": self.units,
            "quotes": table.attrs.get("quotes"),
            "compounding": table.attrs.get("compounding"),
            "seed": self.seed,
        }

    def restore(self, estimator: Estimator, state: Mapping[str, Any]) -> CurveFit:
        """Make a fit again from its `CurveFit.state`, with no estimation.

        Parameters
        ----------
        estimator : Estimator
            The estimator that made the estimates.
        state : mapping
            The saved numbers and names.

        Returns
        -------
        CurveFit
            The fit.
        """
        kind = DieboldLiFit if "first_target" in state else CurveFit
        return kind(self, estimator=estimator, **state)

    def __repr__(self) -> str:
        data = f"{len(self.observed)} dates" if self.has_data else "no data"
        return f"{self.label}({data}, n_factors={self.n_factors}, n_paths={self.n_paths})"

    @property
    def _history(self) -> Sample:
        return self.panel.sample

    @property
    def _observed(self) -> Array:
        return self.observed

    def _state(self) -> dict[str, Any]:
        return {"arguments": self.arguments}

    @classmethod
    def _from_state(cls, maker: Maker, saved: dict[str, Any]) -> Self:
        arguments = dict(saved["arguments"])
        return maker.build(arguments.pop("yields"), maker.taken(arguments), arguments["seed"])

    def _fingerprint(self) -> Array:
        return np.column_stack(self.yield_loadings(self._any_params(), self.maturities))

    @cached_property
    def _limits(self) -> tuple[Array, Array]:
        return bounds(self.curve_parameters)

    def _check_declarations(self) -> None:
        name = type(self).__name__
        if not self.factor_names:
            raise ParameterError(f"{name} has no factors. Declare factor_names = ('level', ...).")
        has_own_ranges = overrides(self, CurveModel, "curve_params_at")
        if not has_own_ranges and not np.isfinite(self._limits).all():
            raise ParameterError(
                f"Each of {name}'s curve_parameters needs finite limits to be searched between, as "
                "in Parameter('decay', lower=0.02, upper=20)."
            )

    def _take(self, panel: Panel) -> None:
        name, count = type(self).__name__, len(panel.columns)
        if count == 1:
            raise DataError(
                f"The table has one maturity, {panel.columns[0]}, and {name} needs a curve. Give "
                "more maturities, or fit a short-rate model such as Vasicek to this one."
            )
        if count < self.n_factors:
            raise DataError(
                f"The table has {count} maturities, fewer than the {self.n_factors} factors of "
                f"{name}. Give more maturities, or use MultiVasicek with n_factors={count} or less."
            )
        self._panel, self.dt, self.units = panel, panel.sample.dt, panel.table.quotes.units

    def _require_estimable(self) -> None:
        name, least = type(self).__name__, _DATES_PER_FACTOR * (self.n_factors + 1)
        if (count := np.sum(self.observations.is_seen.sum(axis=1) >= self.n_factors)) < least:
            raise EstimationError(
                f"Too few observations: {name} needs {least} dates with at least {self.n_factors} "
                f"yields each, and the table has {count}. Give a longer history."
            )
        if self.panel.volatility == 0:
            sample = self.panel.sample
            raise EstimationError(
                f"The yields do not move from {sample.place(0)} to {sample.place(-1)}. Use a "
                "longer history, or rfrate.forecast, which accepts a flat one."
            )
        self.yield_loadings(self._any_params(), self.maturities)  # checks a subclass's loadings

    def _any_params(self) -> Params:
        curve = self.curve_params_at(np.asarray(self.starting_shares()[0]))
        shocks = {each.name: float(each.positive) for each in self._shock_parameters}
        return Params({**curve, **shocks})
