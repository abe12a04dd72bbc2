"""Maximum likelihood, and its quasi form on the Euler step."""

from dataclasses import dataclass
from typing import ClassVar

from rfrate.bases.estimator import Estimator
from rfrate.bases.fit import BaseFit
from rfrate.bases.model import BaseModel
from rfrate.dynamics.likelihood import check_density


@dataclass(frozen=True, repr=False)
class MaximumLikelihood(Estimator):
    """The estimator that makes the observed transitions most probable.

    It needs no starting guess. Standard errors come from the curvature of the log-likelihood.

    Parameters
    ----------
    density : {"exact", "shoji-ozaki", "kessler", "euler"}, optional
        The transition density. By default exact where the model has it, and otherwise Shoji and
        Ozaki's, whose mean is exact for a linear drift.

    Examples
    --------
    >>> import rfrate
    >>> fit = rfrate.CIR(rfrate.load_tbill()).fit(rfrate.MaximumLikelihood("euler"))
    >>> fit.density, fit.converged
    ('euler', True)
    """

    density: str | None = None
    maximises_likelihood: ClassVar = True

    def __post_init__(self) -> None:
        check_density(self.density)

    def estimate(self, model: BaseModel) -> BaseFit:
        return model.maximise_likelihood(self, density=self.density)


@dataclass(frozen=True, repr=False)
class QuasiMaximumLikelihood(Estimator):
    """The maximum of the Euler likelihood, with sandwich errors that allow for heavy tails."""

    maximises_likelihood: ClassVar = True

    def estimate(self, model: BaseModel) -> BaseFit:
        return model.maximise_likelihood(self, robust=True)
