"""MSE calibration as an estimator."""

from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any

import numpy as np

from rfrate.checks import check_choice
from rfrate.estimators.base import Estimator
from rfrate.estimators.calibration.search import MODES
from rfrate.estimators.numerics.conditions import error_about
from rfrate.results.fit import Fit


@dataclass(frozen=True, repr=False)
class MSECalibration(Estimator):
    """The fit from `model.calibrate`: the least one-step error whose band still holds the data.

    Its σ is set by the band and not by the law of a step, so it does not estimate the true σ. The
    standard errors therefore include the distance from the quasi-likelihood estimate.

    Parameters
    ----------
    mode : "G" for gradient descent, "M" for a grid; by default the model's own.
    """

    mode: str | None = None
    _: KW_ONLY
    learning_rate: float = 0.01
    n_calibrations: int = 100

    def __post_init__(self) -> None:
        if self.mode is not None:
            check_choice("mode", self.mode, MODES)

    def estimate(self, model: Any) -> Fit:
        params = model.calibrate(self.learning_rate, self.n_calibrations, self.mode)
        covariance = partial(error_about, model, np.array(list(model.as_params(params))))
        return Fit(model, params, estimator=self, covariance=covariance)
