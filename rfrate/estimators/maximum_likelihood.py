"""Maximum likelihood, and its quasi form on the Euler step."""

from dataclasses import dataclass
from typing import ClassVar

from rfrate.bases.estimator import Estimator
from rfrate.bases.fit import BaseFit
from rfrate.bases.model import BaseModel
from rfrate.dynamics.likelihood import check_density


@dataclass(frozen=True, repr=False)
class MaximumLikelihood(Estimator):
    """The parameters under which the observed transitions are most probable.

    Standard errors come from the curvature of the log-likelihood.

    Parameters
    ----------
    density : "exact", "euler", "kessler" or "shoji-ozaki". By default exact where the model has
        it, and otherwise Shoji-Ozaki, whose mean is exact for a linear drift.
    """

    density: str | None = None
    maximises_likelihood: ClassVar = True

    def __post_init__(self) -> None:
        check_density(self.density)

    def estimate(self, model: BaseModel) -> BaseFit:
        return model.maximise_likelihood(self, density=self.density)


@dataclass(frozen=True, repr=False)
class QuasiMaximumLikelihood(Estimator):
    """The maximum of the Euler likelihood, with standard errors that allow for heavy tails."""

    maximises_likelihood: ClassVar = True

    def estimate(self, model: BaseModel) -> BaseFit:
        return model.maximise_likelihood(self, robust=True)
