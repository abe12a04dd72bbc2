"""What models of one rate and models of the whole curve have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Generic, Self, TypeVar

import pandas as pd

import rfrate
from rfrate.bases.estimator import Estimator
from rfrate.bases.fit import BaseFit
from rfrate.core.arguments import ParamsLike, RatesLike
from rfrate.core.arrays import Array
from rfrate.core.checks import check_count, check_number
from rfrate.core.makers import Maker
from rfrate.core.overrides import built_in
from rfrate.core.parameters import Parameter, Params
from rfrate.core.seeds import Seed, check_seed
from rfrate.data.horizons import Horizon, steps_ahead
from rfrate.data.sample import Sample
from rfrate.data.units import decimals_per_unit, resolve_units
from rfrate.errors import ConvergenceWarning, FitWarning, SettingError, warn

T = TypeVar("T")
F = TypeVar("F", bound=BaseFit)


class assignable(Generic[T]):
    """A property that gives way to an attribute of the same name, which a subclass may have set."""

    def __init__(self, getter: Callable[[Any], T]) -> None:
        self._getter, self.__doc__ = getter, getter.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        return self if instance is None else self._getter(instance)  # type: ignore[return-value]


@built_in
class BaseModel(ABC, Generic[F]):
    """Base class of `RfRate` and `CurveModel`. Subclass one of those.

    Attributes
    ----------
    parameters, names : the parameters' declarations and names, in order.
    n_paths, seed : of a simulation or a forecast.
    has_data : whether there is a history to fit.
    dt : one step, in years where that is known.
    units : "percent" or "decimal", or None where the data do not say.
    curve : the `YieldCurve` that the model's drift is fitted to, or None.
    """

    parameters: tuple[Parameter, ...] = ()
    names: Sequence[str]
    seed: Seed = None
    curve: "rfrate.YieldCurve | None" = None
    _parts: Mapping[str, Any] = {}  # the components, by the name of their argument
    _simpler: ClassVar = "a simpler model, a longer history or Bayes()"  # if a fit fails

    def __init__(
        self, data: RatesLike, n_paths: int, dt: float | None, units: str | None, seed: Seed
    ) -> None:
        self.n_paths = check_count("n_paths", n_paths)
        self.seed = check_seed(seed)
        self.has_data = data is not None
        self.dt = 1.0 if dt is None else check_number("dt", dt, positive=True)
        self.units: str | None = resolve_units(units) or "decimal"

    @assignable
    def label(self) -> str:
        """The model's name in summaries and charts."""
        return type(self).__name__

    @property
    def unit(self) -> float:
        """One unit of the model's rates as a decimal. It raises if they are unknown."""
        return decimals_per_unit(self.units, f"{self.label}'s")

    @abstractmethod
    def as_params(self, params: ParamsLike) -> Params:
        """Check parameters given as a Series, a mapping or a sequence."""

    @abstractmethod
    def fit(self, estimator: Estimator | None = None) -> F:
        """Estimate the parameters."""

    @abstractmethod
    def doubts(self, fit: F) -> dict[str, str]:
        """What to warn of after `fit`, by the name of the parameter in doubt."""

    @abstractmethod
    def maximise_likelihood(
        self, estimator: Estimator, *, density: str | None = None, robust: bool = False
    ) -> F:
        """The fit of `MaximumLikelihood`, or with `robust` errors of its quasi form."""

    @property
    @abstractmethod
    def _history(self) -> Sample:
        """The dates of the data, and their step."""

    @property
    @abstractmethod
    def _observed(self) -> Array:
        """What the likelihood is of."""

    @abstractmethod
    def _state(self) -> dict[str, Any]:
        """The `arguments` and the data from which `_from_state` makes this model again."""

    @classmethod
    @abstractmethod
    def _from_state(cls, maker: Maker, saved: dict[str, Any]) -> Self: ...

    @abstractmethod
    def _fingerprint(self) -> Array:
        """Values of the equations, by which to tell that a saved model comes back the same."""

    @property
    def _date(self) -> "pd.Timestamp | None":
        """The day of its curve, or else of its last observation."""
        dates = self._history.dates if self.has_data else None
        return (self.curve and self.curve.date) or (None if dates is None else dates[-1])

    def _steps_in(self, size: Horizon | None, horizon: Horizon | None = None) -> int:
        return steps_ahead(size, horizon, self._history.known_dt if self.has_data else self.dt)

    def _checked_estimator(self, estimator: object) -> Estimator:
        if not isinstance(estimator, Estimator):
            raise SettingError(
                "estimator must be an Estimator. Pass an instance, with its brackets, such as "
                "MaximumLikelihood(). The data go to the model: "
                f"{type(self).__name__}(rates).fit()."
            )
        return estimator

    def _with_warnings(self, fit: F) -> F:
        if not (fit.converged or fit._explains_itself):
            warn(
                f"{fit.estimator!r} did not converge. The data may not identify every parameter: "
                f"try {self._simpler}.",
                ConvergenceWarning,
            )
        for doubt in self.doubts(fit).values():
            warn(doubt, FitWarning)
        return fit
