"""The strategy that turns a model with data into a fit."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import Field, dataclass, fields, is_dataclass
from typing import Any, ClassVar

from rfrate.errors import EstimationError, SettingError
from rfrate.saving.document import describe, made_from


class Estimator(ABC):
    """Base class of the ways to fit a model. A subclass writes `estimate`.

    An estimator holds settings only, so it can be reused and pickled.

    Attributes
    ----------
    fits_curve_models : bool
        Whether it can fit a `CurveModel`, as well as an `RfRate`.
    maximises_likelihood : bool
        Whether its estimates are those at which AIC and BIC are defined.
    """

    # Shared in the package: _start, _named_priors, _require_saveable.

    fits_curve_models: ClassVar[bool] = True
    maximises_likelihood: ClassVar[bool] = False

    @abstractmethod
    def estimate(self, model: Any) -> Any:
        """Fit a model to its training data. ``model.fit(estimator)`` calls this.

        Parameters
        ----------
        model : RfRate or CurveModel
            The model, which has training data.

        Returns
        -------
        BaseFit or mapping
            A fit; or just the parameters, for which standard errors are then worked out.
        """

    def __repr__(self) -> str:
        """The call that makes it, with only the settings that are not the defaults."""
        declared: tuple[Field, ...] = fields(self) if is_dataclass(self) else ()
        settings = [
            f"{each.name}={'...' if isinstance(value, Mapping) else repr(value)}"
            for each in declared
            if (value := getattr(self, each.name)) != each.default
        ]
        return f"{type(self).__name__}({', '.join(settings)})"

    @property
    def _named_priors(self) -> Mapping[str, Any]:
        """The distributions of its `prior` setting, if it has one."""
        return vars(self).get("prior") or {}

    @property
    def _start(self) -> Mapping[str, Any]:
        """The values at which its search begins, if it is one of ours that has any."""
        return {}

    def _state(self) -> dict[str, Any]:
        """What a saved fit says of the estimator."""
        return describe(self)

    @staticmethod
    def _from_state(saved: dict[str, Any]) -> "Estimator":
        return made_from(saved, Estimator) or SavedEstimator(saved)

    def _require_saveable(self) -> None:
        """For a fit that goes on using its estimator."""
        if not (self._state()["is_built_in"] and self._state()["settings"] is not None):
            raise SettingError(
                f"This fit goes on using {self!r}, whose class or prior is your own code, and a "
                "saved fit holds none. Use a built-in estimator and scipy.stats priors, or pickle."
            )


@dataclass(frozen=True, repr=False)
class SavedEstimator(Estimator):
    """What a file says of an estimator whose class, or prior, was the user's own code."""

    saved: dict[str, Any]

    def estimate(self, model: Any) -> Any:
        raise EstimationError(
            f"{self!r} is only a name from a saved fit. Give the estimator itself."
        )

    def __repr__(self) -> str:
        return str(self.saved["text"])

    def _state(self) -> dict[str, Any]:
        return self.saved
