"""MSE calibration as an estimator."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from itertools import compress
from typing import Any

import rfrate
from rfrate.core.checks import check_choice
from rfrate.core.overrides import built_in, is_running, is_user_defined
from rfrate.data.horizons import Horizon
from rfrate.dynamics.exogenous import Exog
from rfrate.errors import SettingError
from rfrate.estimators.base import ShortRateEstimator
from rfrate.estimators.calibration.overrides import FORECAST, calibrated, own_forecast
from rfrate.estimators.calibration.search import MODES, searches_stopped_short
from rfrate.estimators.optimisation.newton import Box
from rfrate.estimators.optimisation.sensitivity import Sensitivity
from rfrate.estimators.problem import error_about
from rfrate.results.fit import Fit
from rfrate.results.forecast import Forecast


@dataclass(frozen=True, repr=False)
class MSECalibration(ShortRateEstimator):
    """The thesis's estimator: the least one-step error whose 95% band still holds the data.

    It calls `RfRate.calibrate`, and so any override of it. Its σ is set by the band and not by the
    distribution of a step, so it does not estimate the true σ. The standard errors therefore
    include the distance from the quasi-likelihood estimate.

    Parameters
    ----------
    mode : {"G", "M"}, optional
        Gradient descent, or a search on a grid. By default the model's `default_mode`.
    learning_rate : float, default 0.01
        The length of a step of gradient descent, in standardised units.
    n_calibrations : int, optional
        The most steps of gradient descent. By default 10 / `learning_rate`.

    Examples
    --------
    >>> import rfrate
    >>> rfrate.Merton(rfrate.load_tbill(), seed=1).fit(rfrate.MSECalibration("G")).converged
    True
    """

    mode: str | None = None
    _: KW_ONLY
    learning_rate: float = 0.01
    n_calibrations: int | None = None

    def __post_init__(self) -> None:
        if self.mode is not None:
            check_choice("mode", self.mode, MODES)

    def estimate(self, model: "rfrate.RfRate") -> Fit:
        with searches_stopped_short() as reasons:
            params = calibrated(model, self.learning_rate, self.n_calibrations, self.mode)
        theta = model._vector(params)
        box = Box.of(model, Sensitivity.at(model, theta))
        return CalibratedFit(
            model,
            theta,
            estimator=self,
            covariance=partial(error_about, model, theta),
            converged=not reasons,
            on_bound=list(compress(model.names, box.touched(theta))),
        )

    def forecast(self, model: "rfrate.RfRate", size: Horizon, level: float = 0.95) -> Forecast:
        """Forecast by the model's `estimate_future_rates`, under this estimator's settings.

        Parameters
        ----------
        model : RfRate
            The model, with its training data.
        size : int or str
            The number of steps ahead, or a span such as "10d", "2w", "6m" or "1y".
        level : float, default 0.95
            The probability inside the band.

        Returns
        -------
        Forecast
            The paths with their band.
        """
        size = model._steps_in(size)
        forecast = own_forecast(model, self.learning_rate, self.n_calibrations, size, self.mode)
        return forecast if level == forecast.level else replace(forecast, level=level)


@built_in
class CalibratedFit(Fit):
    """The fit that `MSECalibration` returns. It forecasts by the model's `estimate_future_rates`.

    Parameters
    ----------
    model, params, estimator, covariance, density, converged, on_bound
        As for `Fit`.
    """

    estimator: MSECalibration
    _kind, _explains_itself = "calibration", True

    def forecast(
        self,
        size: Horizon | None = None,
        level: float = 0.95,
        *,
        horizon: Horizon | None = None,
        exog: Exog | None = None,
    ) -> Forecast:
        if not is_user_defined(self.model, FORECAST) or is_running(FORECAST):
            return super().forecast(size, level, horizon=horizon, exog=exog)
        if exog is not None:
            raise SettingError(f"The {FORECAST} of {self.model.label} takes no exog. Leave it out.")
        return self.estimator.forecast(self.model, self.model._steps_in(size, horizon), level)

    @property
    def _applied_class(self) -> type[Fit]:
        return Fit

    def _document(self) -> dict[str, Any]:
        self.estimator._require_saveable()
        document = super()._document()
        if is_user_defined(self.model, FORECAST):  # which calibrates again, on these large draws
            document["model"]["arguments"]["train_random_vars"] = self.model.train_random_vars
        return document
