"""MSE calibration as an estimator."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

import rfrate
from rfrate.core.checks import check_choice
from rfrate.core.overrides import built_in, is_running, is_user_defined
from rfrate.data.horizons import Horizon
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
    """The fit from `model.calibrate`: the least one-step error whose band still holds the data.

    Its σ is set by the band and not by the law of a step, so it does not estimate the true σ. The
    standard errors therefore include the distance from the quasi-likelihood estimate.

    Parameters
    ----------
    mode : "G" for gradient descent, "M" for a grid; by default the model's own.
    learning_rate, n_calibrations : as for `RfRate.calibrate`.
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
        theta = np.array(list(model.as_params(params)))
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
        """What `model.estimate_future_rates` gives under these settings."""
        size = model._steps_in(size)
        forecast = own_forecast(model, self.learning_rate, self.n_calibrations, size, self.mode)
        return forecast if level == forecast.level else replace(forecast, level=level)


@built_in
class CalibratedFit(Fit):
    """The result of `MSECalibration`. A subclass's own `estimate_future_rates` is its forecast."""

    estimator: MSECalibration
    _kind, _explains_itself = "calibration", True

    def forecast(
        self, size: Horizon | None = None, level: float = 0.95, *, horizon: Horizon | None = None
    ) -> Forecast:
        if not is_user_defined(self.model, FORECAST) or is_running(FORECAST):
            return super().forecast(size, level, horizon=horizon)
        return self.estimator.forecast(self.model, self.model._steps_in(size, horizon), level)

    def _document(self) -> dict[str, Any]:
        self.estimator._require_saveable()
        document = super()._document()
        if is_user_defined(self.model, FORECAST):  # which calibrates again, on these large draws
            document["model"]["arguments"]["train_random_vars"] = self.model.train_random_vars
        return document
