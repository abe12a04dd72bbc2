"""What the fits of one rate and of the whole curve have in common."""

import os
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self, TypeVar, overload

import numpy as np
import pandas as pd

import rfrate
from rfrate.bases.estimator import Estimator
from rfrate.bases.intervals import normal_intervals
from rfrate.bases.result import Immutable, Result, as_html
from rfrate.bases.source import PriceSource
from rfrate.core.arguments import Maturities, Maturity
from rfrate.core.arrays import Array
from rfrate.core.checks import check_choice
from rfrate.core.overrides import built_in, is_built_in
from rfrate.data.horizons import Horizon
from rfrate.errors import SettingError
from rfrate.saving.document import FIT, write_document
from rfrate.saving.models import model_state

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Model = TypeVar("Model", bound="rfrate.BaseModel")
# By kind, a function that draws on the Axes that it is given, or on new ones.
Charts = dict[str, Callable[[Any], Any]]


@built_in
class BaseFit(Immutable, PriceSource, Result, Generic[Model]):
    """Base class of `Fit` and `CurveFit`. A fit is immutable, and works figures out when asked.

    The first four arguments are also attributes.

    Parameters
    ----------
    model : BaseModel
        The model, with its data.
    estimator : Estimator
        The estimator that made the estimates.
    converged : bool
        Whether the search for the estimates ended at an optimum.
    on_bound : sequence
        The names of the parameters that ended on a bound of their range.
    **own : dict
        Further attributes, for a subclass.
    """

    # Shared in the package: _covariance, _at_maximum, _is_applied, _explains_itself, _restored.

    model: Model
    estimator: Estimator
    converged: bool
    on_bound: tuple[str, ...]

    _is_applied = False  # whether the estimates are those of other data
    _kind: ClassVar[str]  # as a saved fit names it
    _explains_itself: ClassVar = False  # whether it has said why it did not converge
    # The default chart, that for one Axes, and the charts that fill a figure of their own.
    _usual_charts: ClassVar[tuple[str, str]]
    _panel_charts: ClassVar[tuple[str, ...]]

    def __init__(
        self,
        model: Model,
        estimator: Estimator,
        converged: bool,
        on_bound: Sequence[str],
        **own: Any,
    ) -> None:
        vars(self).update(model=model, estimator=estimator, **own)
        vars(self).update(converged=bool(converged), on_bound=tuple(on_bound))

    @property
    @abstractmethod
    def params(self) -> pd.Series:
        """The estimates, by name."""

    @property
    def draws(self) -> pd.DataFrame | None:
        """The posterior draws of a Bayesian fit; otherwise None."""
        return None

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance of the estimates."""
        return pd.DataFrame(self._covariance.copy(), self.model.names, self.model.names)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each parameter: `estimate`, `std`, and the 95% interval `lower` to `upper`."""
        return normal_intervals(self.model, self.params.to_numpy(), self._covariance)

    @property
    def density(self) -> str:
        """The density behind the likelihood."""
        return "exact"

    @property
    @abstractmethod
    def log_likelihood(self) -> float:
        """The log-likelihood of the data, at `params`."""

    @property
    def n_params(self) -> int:
        """The number of parameters that were estimated."""
        return len(self.model.names)

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2k − 2·log-likelihood. Lower is better."""
        return 2 * self.n_params - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """Schwarz's criterion, k·ln n − 2·log-likelihood, for n transitions or curves."""
        return self.n_params * float(np.log(len(self.model._observed))) - 2 * self.log_likelihood

    @abstractmethod
    def forecast(
        self, size: Horizon | None = None, level: float = 0.95, *, horizon: Horizon | None = None
    ) -> "rfrate.Forecast | rfrate.CurveForecast":
        """Simulate on from the last observation.

        Parameters
        ----------
        size : int or str, optional
            The number of steps ahead, or a span such as "10d", "2w", "6m" or "1y".
        level : float, default 0.95
            The probability inside the band.
        horizon : int or str, optional
            Another name for `size`. Give one of the two.

        Returns
        -------
        Forecast or CurveForecast
            The paths, with their mean and their band.

        Examples
        --------
        >>> import rfrate
        >>> forecast = rfrate.CIR(rfrate.load_tbill(), seed=1).fit().forecast("2y", level=0.9)
        >>> forecast.to_frame().shape
        (8, 3)
        """

    @overload
    def bond_price(self, maturity: Maturity, risk_premium: float = 0.0) -> float: ...
    @overload
    def bond_price(self, maturity: Maturities, risk_premium: float = 0.0) -> Array: ...
    @abstractmethod
    def bond_price(
        self, maturity: Maturity | Maturities, risk_premium: float = 0.0
    ) -> float | Array:
        """The price at the last observation of a zero-coupon bond that pays 1.

        Parameters
        ----------
        maturity : float, str or sequence
            Years from today, a label such as "3 Mo", or several of either.
        risk_premium : float, default 0.0
            The market price of risk λ of a one-factor model. Below zero, it raises long yields.

        Returns
        -------
        float or ndarray
            A price for each maturity.
        """

    @abstractmethod
    def yield_curve(
        self, maturities: Maturity | Maturities, risk_premium: float = 0.0
    ) -> pd.Series:
        """The model's continuously compounded zero yields at the last observation.

        Parameters
        ----------
        maturities : float, str or sequence
            Years from today, or labels such as "3 Mo".
        risk_premium : float, default 0.0
            The market price of risk λ of a one-factor model. Below zero, it raises long yields.

        Returns
        -------
        Series
            The yields by maturity, in the data's units.
        """

    @abstractmethod
    def diagnostics(self) -> pd.DataFrame:
        """Check the model against its errors.

        Returns
        -------
        DataFrame
            The figures, which depend on the kind of fit.
        """

    @overload
    def discount(self, maturity: Maturity) -> float: ...
    @overload
    def discount(self, maturity: Maturities) -> Array: ...
    def discount(self, maturity: Maturity | Maturities) -> float | Array:
        return self.bond_price(maturity)

    def to_frame(self) -> pd.DataFrame:
        """The estimates with their uncertainty, as in `table`.

        Returns
        -------
        DataFrame
            A row for each parameter.
        """
        return self.table

    def plot(self, kind: str | None = None, ax: "Axes | None" = None) -> "Axes | Any":
        """Draw a chart of the fit.

        Parameters
        ----------
        kind : str, optional
            A fit of one rate has "residuals", "qq" and "pit", "errors" for those three together,
            "volatility", "trend", and "coefficients": the drift and the diffusion over the data's
            moves. A Bayesian fit adds "pairs", chains add "trace" and "pacf", and the particle
            filter adds "path". A fit of the whole curve has "curve", "loadings", "factors" and
            "errors", and "all" for the four. By default the combined chart, or on `ax` its first
            panel.
        ax : Axes, optional
            Where to draw a chart of one panel. By default a new figure.

        Returns
        -------
        Axes or ndarray
            The chart, or an array of its panels.
        """
        charts = self._charts()
        kind = self._usual_charts[ax is not None] if kind is None else kind
        if check_choice("kind of plot", kind, charts) in self._panel_charts and ax is not None:
            raise SettingError(f"The chart {kind!r} has several panels. Leave out ax=.")
        return charts[kind](ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, with its data, to a .json file that `rfrate.load` opens.

        Parameters
        ----------
        path : str or path
            The file to write. It is written whole or not at all.
        """
        if not is_built_in(type(self)):
            raise SettingError(
                f"{type(self).__name__} is your own kind of fit, and a saved fit holds no code. "
                "Use pickle, or have the estimator return a Fit or a PosteriorFit."
            )
        write_document(path, FIT, self._document())

    def notes(self) -> list[str]:
        """The remarks that this kind of fit adds to its summary.

        Returns
        -------
        list
            A line for each.
        """
        return []

    def summary(self) -> str:
        """Describe the model, the data, the estimates with their errors, and the fit's quality.

        Returns
        -------
        str
            Text to print.
        """
        heading, body, remarks = self._summary_parts()
        return "\n".join([*heading, "", *body, "", *self._closing(remarks)])

    def _repr_html_(self) -> str:
        heading, _, remarks = self._summary_parts()
        table = self._shown.to_html(float_format="{:.5g}".format, na_rep="")
        return as_html(heading, table, self._closing(remarks))

    def _closing(self, remarks: list[str]) -> list[str]:
        time = "years" if self.model._history.known_dt else "steps"
        lines = [f"Intervals are 95%. Time is in {time}.", *remarks]
        if not self.converged:
            lines.append("The fit has not converged.")
        return [*lines, *self.model.doubts(self).values()]

    @property
    def _shown(self) -> pd.DataFrame:
        return self.table

    def __repr__(self) -> str:
        figures = ", ".join(f"{name}={value:.4g}" for name, value in self._headline.items())
        return f"<{self._title}: {figures}>"

    @property
    def _date(self) -> pd.Timestamp | None:
        return self.model._date

    @property
    def _title(self) -> str:
        return f"{self.model.label} fitted by {self.estimator!r}"

    @property
    def _headline(self) -> Any:
        return self.params

    @property
    @abstractmethod
    def _covariance(self) -> Array: ...

    @abstractmethod
    def _charts(self) -> Charts: ...

    @abstractmethod
    def _summary_parts(self) -> tuple[list[str], list[str], list[str]]:
        """The lines above the tables, the tables, and the lines below."""

    @property
    def _at_maximum(self) -> Any:
        """The fit of greatest likelihood for the same model and density."""
        if self.estimator.maximises_likelihood and not self._is_applied:
            return self
        return self.model._maximum_under(None if self.density == "custom" else self.density)

    def _document(self) -> dict[str, Any]:
        return {
            "kind": self._kind,
            "log_likelihood": self.log_likelihood,
            "estimator": self.estimator._state(),
            "model": model_state(self.model),
            "results": self._results(),
        }

    def _results(self) -> dict[str, Any]:
        """Plain numbers and names, from which `_restored` makes this fit again."""
        return {
            "params": self.params.to_dict(),
            "covariance": self._covariance.tolist(),
            "converged": self.converged,
            "on_bound": list(self.on_bound),
        }

    @classmethod
    @abstractmethod
    def _restored(cls, model: Model, estimator: Estimator, results: dict[str, Any]) -> Self: ...
