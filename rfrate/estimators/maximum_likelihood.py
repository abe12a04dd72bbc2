"""Maximum likelihood, and its quasi form on the Euler step."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import pandas as pd

from rfrate.bases.estimator import Estimator
from rfrate.bases.fit import BaseFit
from rfrate.bases.model import BaseModel
from rfrate.dynamics.likelihood import check_density
from rfrate.errors import SettingError


@dataclass(frozen=True, repr=False)
class _Maximising(Estimator):
    start: Mapping[str, float | str] | None = field(default=None, kw_only=True)
    maximises_likelihood: ClassVar = True

    def __post_init__(self) -> None:
        if isinstance(self.start, pd.Series):
            vars(self).update(start=self.start.to_dict())
        if not isinstance(self.start, Mapping | None):
            raise SettingError(
                f"start must be a mapping by name, such as {{'gamma': 1.5}}, not {self.start!r}."
            )

    @property
    def _start(self) -> Mapping[str, Any]:
        return self.start or {}


@dataclass(frozen=True, repr=False)
class MaximumLikelihood(_Maximising):
    """The estimator that makes the observed transitions most probable.

    It needs no starting guess. Standard errors come from the curvature of the log-likelihood.

    Parameters
    ----------
    density : {"exact", "lamperti", "shoji-ozaki", "kessler", "euler"}, optional
        The transition density. By default exact where the model has it, and otherwise "lamperti",
        which is nearly exact for any smooth drift and diffusion.
    start : mapping, optional
        Values of some or all of the parameters, from which the search climbs to the nearest
        maximum. A warning says if it finds a higher one without them.

    Examples
    --------
    >>> import rfrate
    >>> fit = rfrate.CIR(rfrate.load_tbill()).fit(rfrate.MaximumLikelihood("euler"))
    >>> fit.density, fit.converged
    ('euler', True)
    """

    density: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_density(self.density)

    def estimate(self, model: BaseModel) -> BaseFit:
        return model.maximise_likelihood(self, density=self.density)


@dataclass(frozen=True, repr=False)
class QuasiMaximumLikelihood(_Maximising):
    """The maximum of the Euler likelihood, with sandwich errors that allow for heavy tails.

    Parameters
    ----------
    start : mapping, optional
        As for `MaximumLikelihood`.
    """

    def estimate(self, model: BaseModel) -> BaseFit:
        return model.maximise_likelihood(self, robust=True)
