"""A model that has been calibrated to swaptions."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self, overload

import numpy as np
import pandas as pd

import rfrate
from rfrate.bases.result import Result
from rfrate.bases.source import PriceSource
from rfrate.core.arguments import Maturities, Maturity
from rfrate.core.arrays import Array
from rfrate.dynamics.scaling import with_units
from rfrate.dynamics.scheduled import Piecewise
from rfrate.pricing.engines.engine import Engine
from rfrate.pricing.instruments.swaps import Swaption
from rfrate.pricing.market_calibration.swaption_quotes import SwaptionQuotes
from rfrate.saving.document import MARKET, write_document
from rfrate.saving.models import model_state
from rfrate.saving.values import is_plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The unit in which each kind of volatility is shown, and how many of it make 1.
_SHOWN = {"normal": ("bp", 1e4), "black": ("%", 100.0)}
_VOLATILITIES = ("market", "model", "error")


@dataclass(frozen=True, eq=False, repr=False)
class MarketCalibration(PriceSource, Result):
    """A model fitted to swaption volatilities: what `calibrate_to_market` returns.

    It prices instruments as its `engine` does. The arguments listed are also attributes.

    Parameters
    ----------
    volatility : {"normal", "black"}
        The kind of volatility that was quoted.
    unidentified : tuple
        The names of the parameters that the quotes do not pin down.
    converged : bool
        Whether the search for the estimates ended at an optimum.
    """

    _engine: Engine
    _params: dict[str, Any]
    _columns: dict[str, Array]
    _index: pd.Index
    volatility: str
    unidentified: tuple[str, ...]
    converged: bool
    _frequencies: Array | None = None
    _black_shift: float = 0.0

    @property
    def model(self) -> "rfrate.RfRate":
        """The model that was calibrated."""
        return self._engine.model

    @property
    def params(self) -> pd.Series:
        """The parameters, in the model's units. A bootstrapped `sigma` is a `Piecewise`."""
        return pd.Series(self._params)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each quote: its terms, the `market` and `model` volatilities, and the `error`.

        All are decimals. The error is the model's volatility less the market's.
        """
        return pd.DataFrame(self._columns, self._index)

    @property
    def rmse(self) -> float:
        """The root mean square of the errors, as a decimal."""
        return float(np.sqrt(np.mean(self._columns["error"] ** 2)))

    def engine(self, risk_premium: float = 0.0) -> Engine:
        """The model with the calibrated parameters.

        Parameters
        ----------
        risk_premium : float, default 0.0
            It must be 0, since market prices already include a risk premium.

        Returns
        -------
        Engine
            What any instrument's `price` takes.
        """
        super()._at_premium(risk_premium)
        return self._engine

    @overload
    def discount(self, maturity: Maturity) -> float: ...
    @overload
    def discount(self, maturity: Maturities) -> Array: ...
    def discount(self, maturity: Maturity | Maturities) -> float | Array:
        return self._engine.discount(maturity)

    def to_frame(self) -> pd.DataFrame:
        """The model's volatilities beside the market's, as in `table`.

        Returns
        -------
        DataFrame
            A row for each quote.
        """
        return self.table

    def summary(self) -> str:
        """Describe the parameters, and the model's volatilities beside the market's.

        Returns
        -------
        str
            Text to print.
        """
        unit, scale = _SHOWN[self.volatility]
        table = self._shown.rename(
            columns=lambda name: f"{name}, {unit}" if name in _VOLATILITIES else name
        )
        rates = dict.fromkeys(("strike", "forward"), "{:.3%}".format)
        formats = {"expiry": "{:.3g}".format, "tenor": "{:.3g}".format, **rates}
        lines = [
            self._heading,
            *(
                f"  {name} = {value}" + (" (not identified)" if name in self.unidentified else "")
                for name, value in with_units(self.model, self._params).items()
            ),
            f"Root mean square error: {scale * self.rmse:.3f} {unit}",
            "",
            table.round(10).to_string(
                index=False,
                max_rows=60,
                min_rows=20,
                formatters=formats,
                float_format="{:z.2f}".format,
            ),
        ]
        return "\n".join(lines)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the market's volatilities as dots, and the model's as lines.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default a new figure.

        Returns
        -------
        Axes
            The chart.
        """
        from rfrate.plots.volatilities import volatility_chart

        label = f"{self.volatility.capitalize()} volatility ({_SHOWN[self.volatility][0]})"
        return volatility_chart(self._shown, title=self._heading, label=label, ax=ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the calibration, with its curve and quotes, to a .json file for `rfrate.load`.

        Parameters
        ----------
        path : str or path
            The file to write. It is written whole or not at all.
        """
        params = {
            k: v.to_dict() if isinstance(v, Piecewise) else v for k, v in self._params.items()
        }
        results = {"params": params, "r0": self._engine.r0, "columns": self._columns}
        results |= {"index": self._index.tolist() if is_plain(self._index.tolist()) else None}
        results |= {"found": (self.volatility, self.unidentified, self.converged)}
        results |= {"quoting": (self._frequencies, self._black_shift)}
        body = {"check": self._check, "model": model_state(self.model), "results": results}
        write_document(path, MARKET, body)

    @classmethod
    def _restored(cls, model: "rfrate.RfRate", results: dict[str, Any]) -> Self:
        p, columns = model.as_params(results["params"]), results["columns"]
        index = pd.Index(results["index"] or range(len(columns["error"])))
        params = {name: p[name] for name in results["params"]}
        found = *results["found"], *results["quoting"]
        return cls(model.engine(p, results["r0"]), params, columns, index, *found)

    @property
    def _quotes(self) -> SwaptionQuotes:
        """The quotes that it was calibrated to."""
        table = self.table[["expiry", "tenor", "strike"]].assign(volatility=self._columns["market"])
        table["frequency"] = 1.0 if self._frequencies is None else self._frequencies
        return SwaptionQuotes.of(table, self.volatility, self._black_shift)

    @property
    def _check(self) -> float:
        """A price in basis points, which changes if the model's code does."""
        expiry, tenor, strike = (self._columns[name][0] for name in ("expiry", "tenor", "strike"))
        return 1e4 * Swaption(expiry, tenor, strike).price(self._engine)

    def _at_premium(self, risk_premium: float) -> Engine:
        return self.engine(risk_premium)

    @property
    def _shown(self) -> pd.DataFrame:
        scale = _SHOWN[self.volatility][1]
        return self.table.assign(**{name: scale * self._columns[name] for name in _VOLATILITIES})

    @property
    def _heading(self) -> str:
        count, name = len(self._index), type(self.model).__name__
        return f"{name} calibrated to {count} swaption{'s' if count > 1 else ''}"
