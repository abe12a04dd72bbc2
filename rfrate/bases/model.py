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
    """Base class of `RfRate` and `CurveModel`. To write a model, subclass one of those.

    Parameters
    ----------
    data : Series or array_like
        The history to fit, or None.
    n_paths, dt, units, seed
        As for `RfRate`. Each is also an attribute.

    Attributes
    ----------
    parameters : tuple of Parameter
        The declarations of the parameters, in order.
    names : list of str
        Their names.
    has_data : bool
        Whether there is a history to fit.
    curve : YieldCurve or None
        The curve that the model's drift is fitted to.
    """

    # Shared in the package. Data: _history, _observed, _date, _steps_in. Fitting: _parts,
    # _maximum_under. Saving: _state, _from_state, _fingerprint.

    #: The declarations of the parameters, in order: a tuple of `Parameter`.
    parameters: tuple[Parameter, ...] = ()
    names: Sequence[str]
    seed: Seed = None  #: The source of the model's random numbers.
    curve: "rfrate.YieldCurve | None" = None  #: The curve that the drift is fitted to, if any.
    _parts: Mapping[str, Any] = {}  # the components, by the name of their argument
    _simpler: ClassVar = "a simpler model, a longer history, start= or Bayes()"  # if a fit fails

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
        """Check parameters in any accepted form, and turn them into the `p` that `drift` takes.

        Parameters
        ----------
        params : mapping, Series or sequence
            The values, by name or in order.

        Returns
        -------
        Params
            The checked values.
        """

    @abstractmethod
    def fit(self, estimator: Estimator | None = None) -> F:
        """Estimate the parameters from the model's data.

        Parameters
        ----------
        estimator : Estimator, optional
            How to estimate them. Each kind of model has its default.

        Returns
        -------
        BaseFit
            The estimates, with their uncertainty, forecasts and prices.
        """

    @abstractmethod
    def doubts(self, fit: F) -> dict[str, str]:
        """The warnings that a fit of this model deserves.

        Parameters
        ----------
        fit : F
            The fit to check.

        Returns
        -------
        dict
            Each message, by the name of the parameter that it concerns.
        """

    def _maximum_under(self, density: str | None) -> F:
        """The fit of `MaximumLikelihood(density)`, without its warnings."""
        raise NotImplementedError

    @abstractmethod
    def maximise_likelihood(
        self, estimator: Estimator, *, density: str | None = None, robust: bool = False
    ) -> F:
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
                "estimator must be an Estimator. Pass an instance, such as "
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
