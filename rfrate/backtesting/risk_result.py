"""The record of a value at risk: its breaches, and whether they are too many or come in runs."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from rfrate.backtesting.coverage import coverage_tests
from rfrate.bases.result import Immutable, Result
from rfrate.errors import SettingError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = ["portfolio", "date", "value", "value_at_risk", "expected_shortfall", "loss"]
_FORMATS = {"expected": "{:.1f}", "rate": "{:.2%}", "loss / shortfall": "{:.2f}"}
_FORMATS |= dict.fromkeys(["kupiec", "independence", "christoffersen"], "{:.3f}")


class RiskBacktest(Immutable, Result):
    """The record of a value at risk: what `backtest_risk` returns. Losses are positive.

    It is immutable. The keyword arguments are also attributes.

    Parameters
    ----------
    rows : sequence
        The figures of each origin and portfolio.
    failures : mapping
        The error at each origin that has no value at risk.
    name : str
        What made the forecasts.
    horizon : int
        The steps that a loss spans.
    step : int
        The steps between origins.
    level : float
        The probability of a loss no greater than the value at risk.
    """

    name: str
    horizon: int
    step: int
    level: float
    _table: pd.DataFrame
    _failures: dict[pd.Timestamp, str]

    def __init__(
        self,
        rows: Sequence[tuple[Any, ...]],
        failures: Mapping[pd.Timestamp, str],
        *,
        name: str,
        horizon: int,
        step: int,
        level: float,
    ) -> None:
        table = pd.DataFrame(rows, columns=_COLUMNS)
        # A riskless position's loss equals its value at risk, but for rounding.
        table["breach"] = table["loss"] > table["value_at_risk"] + 1e-12 * table["value"].abs()
        vars(self).update(name=name, horizon=horizon, step=step, level=level)
        vars(self).update(_table=table, _failures=dict(failures))

    def to_frame(self) -> pd.DataFrame:
        """The record as a table, with a row for each origin and portfolio.

        Returns
        -------
        DataFrame
            The market `value`, the `value_at_risk` and `expected_shortfall` measured on that date,
            the `loss` that followed, and whether it was a `breach`.
        """
        return self._table.set_index(["date", "portfolio"])

    @property
    def breaches(self) -> pd.DataFrame:
        """The rows of `to_frame` whose loss went beyond the value at risk."""
        return self.to_frame().query("breach").drop(columns="breach")

    @property
    def failures(self) -> pd.Series:
        """The error at each origin that has no value at risk."""
        return pd.Series(self._failures, dtype=object, name="error").rename_axis("date")

    def summary(self) -> pd.DataFrame:
        """Count and test the breaches of each portfolio. A small p-value is a failure.

        `kupiec` tests the number of breaches, `independence` whether one makes the next likelier,
        and `christoffersen` both at once. Where losses overlap, the tests use origins a horizon
        apart.

        Returns
        -------
        DataFrame
            A row for each portfolio. Its ``loss / shortfall`` is the mean ratio at the breaches,
            which should be near 1.
        """
        rows, stride = {}, -(-self.horizon // self.step)
        for name, own in self._by_portfolio().items():
            beyond = own[own["breach"]]
            rows[name] = {
                "origins": len(own),
                "breaches": len(beyond),
                "expected": len(own) * (1 - self.level),
                "rate": len(beyond) / len(own),
                "loss / shortfall": (beyond["loss"] / beyond["expected_shortfall"]).mean(),
                **coverage_tests(own["breach"].to_numpy()[::stride], 1 - self.level),
            }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("portfolio")

    def plot(self, ax: "Axes | None" = None, *, portfolio: str | None = None) -> "Axes | Any":
        """Draw the losses under the value at risk, by date.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default a new figure.
        portfolio : str, optional
            The name of the portfolio to draw. By default all.

        Returns
        -------
        Axes or ndarray
            The chart, or an array of panels for several portfolios.
        """
        from rfrate.plots.breaches import breach_chart
        from rfrate.plots.style import new_grid

        tables = self._by_portfolio()
        if portfolio is not None and portfolio not in tables:
            raise SettingError(f"No portfolio {portfolio!r}. Choose from {', '.join(tables)}.")
        names = list(tables) if portfolio is None else [portfolio]
        if len(names) == 1:
            return breach_chart(tables[names[0]], self.level, name=names[0], ax=ax)
        if ax is not None:
            raise SettingError("One Axes holds one portfolio. Name it with portfolio=.")
        axes = new_grid(len(names), 1, (9, 2.5), sharex=True)[:, 0]
        for name, each in zip(names, axes, strict=True):
            breach_chart(tables[name], self.level, name=name, ax=each, legend=name == names[0])
        return axes

    def __repr__(self) -> str:
        return f"{self._heading}\n{self._formatted.to_string()}\n{self._notes}"

    def _repr_html_(self) -> str:
        from html import escape

        heading, notes = escape(self._heading), escape(self._notes)
        return f"<p>{heading}</p>{self._formatted.to_html()}<p>{notes}</p>"

    def _by_portfolio(self) -> dict[str, pd.DataFrame]:
        groups = self._table.set_index("date").groupby("portfolio", sort=False)
        return {str(name): rows for name, rows in groups}

    @property
    def _formatted(self) -> pd.DataFrame:
        table = self.summary().rename_axis(None)
        texts = {name: table[name].map(_FORMATS[name].format) for name in _FORMATS}
        return table.assign(**texts).replace("nan", "")

    @property
    def _heading(self) -> str:
        first, last = self._table["date"].iloc[[0, -1]]
        return (
            f"{self.name}: {100 * self.level:g}% value at risk over {self.horizon} "
            f"step{'s' if self.horizon > 1 else ''}, "
            f"at origins from {first:%Y-%m-%d} to {last:%Y-%m-%d}"
        )

    @property
    def _notes(self) -> str:
        notes = "The last three are p-values: for the number of breaches, their runs, and both."
        if self._failures:
            notes += f" {len(self._failures)} origins failed; see .failures."
        return notes
