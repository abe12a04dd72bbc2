"""What every result has: a summary, a table and a plot."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn

import pandas as pd

from rfrate.bases.latex import latex_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Immutable:
    """An object whose constructor sets its attributes through `vars(self)`, once and for all."""

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable: {name} cannot be set.")


class Result(ABC):
    """Base class of results. Each has a summary, a table and a plot, and prints as its summary."""

    # Shared in the package: _why_no_prices.

    _why_no_prices: ClassVar[str] = ""  # for a result that users are apt to price with

    @abstractmethod
    def summary(self) -> str | pd.DataFrame:
        """Describe the result in a few lines.

        Returns
        -------
        str
            Text to print.
        """

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """The result's main table.

        Returns
        -------
        DataFrame
            A new table, which may be changed freely.
        """

    @abstractmethod
    def plot(self, *, ax: "Axes | None" = None) -> "Axes | Any":
        """Draw the result's main chart.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default a new figure.

        Returns
        -------
        Axes
            The chart.
        """

    def to_latex(self, caption: str | None = None, label: str | None = None) -> str:
        """The result's main table as LaTeX, for the booktabs package.

        Parameters
        ----------
        caption : str, optional
            Plain text. With a caption or a label, the table is set in a ``table`` environment.
        label : str, optional
            The key by which to refer to it.

        Returns
        -------
        str
            The text, with every sign in its names escaped.
        """
        return latex_table(self.to_frame(), caption, label)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return f"<pre>{escape(str(self.summary()))}</pre>"


class TableResult(Result):
    """A result that is shown as a heading above a table."""

    _most_rows: int | None = 12
    _notes: tuple[str, ...] = ()  # lines below the table

    def summary(self) -> str:
        """Describe the result in a few lines.

        Returns
        -------
        str
            Text to print.
        """
        table = self._shown.to_string(max_rows=self._most_rows, float_format="{:.5g}".format)
        return "\n".join([self._heading, table, *self._notes])

    def _repr_html_(self) -> str:
        return as_html([self._heading], self._shown.to_html(max_rows=self._most_rows), self._notes)

    @property
    @abstractmethod
    def _heading(self) -> str: ...

    @property
    def _shown(self) -> pd.DataFrame:
        return self.to_frame()


def as_html(above: Iterable[str], table: str, below: Iterable[str]) -> str:
    """A `table` for a notebook, between paragraphs of plain text."""
    first, last = ("".join(f"<p>{escape(x)}</p>" for x in each if x) for each in (above, below))
    return f"{first}{table}{last}"
