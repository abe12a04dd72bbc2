"""A book's value and its risks, as a manager reads them."""

import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from rfrate.bases.result import Result
from rfrate.data.amounts import in_words
from rfrate.risk.result import Risk

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN = [
    "instrument",
    "maturity",
    "clean_price",
    "value",
    "dv01",
    "duration",
    "spread",
]


@dataclass(frozen=True, eq=False, repr=False)
class BookReport(Result):
    """The result of `Portfolio.report`. `rfrate.write_report` makes a page or a workbook of it.

    The arguments are also attributes.

    Parameters
    ----------
    positions : DataFrame
        A row for each holding, with its value, DV01, duration and spread.
    dv01 : Series
        By key maturity, the loss if the zero rate there rises by one basis point.
    stress : DataFrame
        By shock, the `value` and its `change`.
    risk : Risk or None
        The value at risk, if a horizon was given.
    notes : tuple of str
        What a reader should know of the data and the assumptions.
    """

    positions: pd.DataFrame
    dv01: pd.Series
    stress: pd.DataFrame
    risk: Risk | None
    notes: tuple[str, ...] = ()

    @property
    def value(self) -> float:
        """The value today, with accrued interest."""
        return float(self.positions["value"].sum())

    def to_frame(self) -> pd.DataFrame:
        """The headline figures.

        Returns
        -------
        DataFrame
            A row for each figure, with its `amount`. Losses are positive.
        """
        worst = self.stress["change"].idxmin()
        figures = {"Value today": self.value, "DV01": self.dv01.sum()}
        figures[f"Loss in the worst shock ({worst})"] = -self.stress["change"].min()
        figures |= self.risk._losses if self.risk else {}
        table = pd.Series(figures).rename_axis("figure").to_frame("amount")
        table.attrs = dict(self.stress.attrs)
        return table

    def summary(self) -> str:
        """The headline figures and the shocks.

        Returns
        -------
        str
            Text to print.
        """
        tables = self.to_frame().rename_axis(None), self.stress.rename_axis(None)
        texts = [each.to_string(float_format=in_words) for each in tables]
        return "\n\n".join(filter(None, [*texts, self._sizes]))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the change of value in each shock.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default a new figure.

        Returns
        -------
        Axes
            The chart.
        """
        from rfrate.plots.curves import bar_chart

        ax = bar_chart(self.stress["change"], title="Change of value in each shock", ax=ax)
        ax.set_xlabel(textwrap.fill(self._sizes, 80), fontsize="small")
        return ax

    @property
    def _sizes(self) -> str:
        return self.stress.attrs.get("sizes", "")

    def _largest(self, count: int) -> pd.DataFrame:
        """The positions of the largest value or DV01, each as a share of the book's gross."""
        sizes = self.positions[["value", "dv01"]].abs().reset_index(drop=True)
        order = (sizes / sizes.sum()).max(axis=1).sort_values(ascending=False, kind="stable").index
        return self.positions[_SHOWN].iloc[order[:count]]
