"""The result of a backtest."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rfrate.backtesting import summary
from rfrate.backtesting.baselines import NO_CHANGE
from rfrate.backtesting.record import Record
from rfrate.backtesting.tables import horizon_table, score_table
from rfrate.bases.latex import latex_table
from rfrate.bases.result import Result, as_html
from rfrate.core.arguments import DateLike
from rfrate.core.arrays import Array
from rfrate.core.checks import check_choice
from rfrate.errors import DataError, SettingError

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Result):
    """The scores and forecasts of each contender: what `backtest` returns.

    It is immutable, and works each table out when asked. A contender is scored at the origins where
    it has a forecast, so its figures never depend on its rivals. An origin is labelled by the last
    observation that the forecast could use. With several series, the tables pool them all, and
    ``result["3 Mo"]`` is the backtest of one.

    Parameters
    ----------
    level : float
        The probability of the band behind `coverage`, `width`, `lower` and `upper`.
    """

    _records: tuple[Record, ...]
    level: float

    @property
    def series(self) -> list[str]:
        """The names of the series."""
        return [record.name for record in self._records]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each contender: the best first, and any with failures last.

        `rmse`, `mae`, `crps`, `coverage` and `width` are pooled over origins and steps, and
        `failed` counts origins. `rmse_ratio` and `crps_ratio` divide by no change at the same
        origins, as a geometric mean over several series. `coverage_50` is of the 50% band.
        """
        return score_table(self._records)

    @property
    def methods(self) -> pd.Series:
        """How each model was fitted, and which of a subclass's overrides that called."""
        methods = pd.Series(dict(self._records[0].methods), name="method", dtype=str)
        return methods.rename_axis("contender")

    @property
    def by_series(self) -> pd.DataFrame:
        """The scores of `table`, with a row for each series and contender."""
        tables = {record.name: score_table([record]) for record in self._records}
        return pd.concat(tables, names=["series"])

    @property
    def by_horizon(self) -> pd.DataFrame:
        """The scores of `table`, with a row for each contender and step ahead."""
        return horizon_table(self._records)

    @property
    def forecasts(self) -> pd.DataFrame:
        """A row for each series, contender, origin and step: the forecast beside the `actual`."""
        return _joined(record.forecasts() for record in self._records)

    @property
    def diebold_mariano(self) -> pd.DataFrame:
        """A test of equal `rmse`, and one of equal `crps`, for each contender and baseline.

        A negative `statistic` favours the contender, and `p_value` is two-sided. Both allow for
        forecasts that overlap, and are NaN where there are too few origins for a test.
        """
        return _joined(record.tests() for record in self._records)

    @property
    def failures(self) -> pd.DataFrame:
        """A row for each forecast that could not be made, with the `reason`."""
        return _joined(record.incident_table(failed=True) for record in self._records)

    @property
    def warnings(self) -> pd.DataFrame:
        """A row for each warning that a contender gave, with the `reason`."""
        return _joined(record.incident_table(failed=False) for record in self._records)

    @property
    def verdict(self) -> str:
        """The outcome in a sentence. It ranks contenders on the same origins only."""
        return summary.verdict(self._records, self.level)

    @property
    def params(self) -> dict[str, pd.DataFrame]:
        """By model, its estimates: a row for each origin, and a column for each parameter.

        With several series, the rows are by series and origin.
        """
        fitted = {each.contender for record in self._records for each in record.estimates}
        found = {}
        for name in (name for name in self._records[0].names if name in fitted):
            tables = {record.name: record.params(name) for record in self._records}
            whole = pd.concat({key: x for key, x in tables.items() if len(x)}, names=["series"])
            found[name] = whole if len(tables) > 1 else whole.droplevel("series")
        return found

    def against(self, contender: str) -> pd.DataFrame:
        """Measure every contender against one of them, at the origins where both have a forecast.

        Parameters
        ----------
        contender : str
            Its name, as in `table`.

        Returns
        -------
        DataFrame
            A row for each contender, or for each series and contender if there are several series.
            `rmse_ratio` is its RMSE over that one's, and `p_value` is of the Diebold-Mariano test,
            which is NaN with too few `origins`.

        Examples
        --------
        >>> import rfrate
        >>> rates = rfrate.load_tbill()
        >>> result = rfrate.backtest(rates, [rfrate.CIR], window=40, horizon=4, step=8)
        >>> bool(result.against("OLS").loc["CIR", "rmse_ratio"] < 1)
        True
        """
        check_choice("contender", contender, self._records[0].names)
        tables = {x.name: x.against(contender).sort_values("rmse_ratio") for x in self._records}
        return pd.concat(tables, names=["series"]) if len(tables) > 1 else tables[self.series[0]]

    def on_common_origins(self) -> "Backtest":
        """Restrict the backtest to the origins at which every contender has a forecast.

        Returns
        -------
        Backtest
            A new backtest, without any contender that never has a forecast.
        """
        scored = self._scored.index
        names = [name for name in self._records[0].names if name in scored]
        cut = (record.restricted(names) for record in self._records)
        records = tuple(record for record in cut if len(record.splits.origins))
        if not records:
            raise DataError(
                "There is no origin at which every contender has a forecast. "
                "Leave out those that fail most, which `table` counts."
            )
        return Backtest(records, self.level)

    def to_frame(self) -> pd.DataFrame:
        """The scores, as in `table`.

        Returns
        -------
        DataFrame
            A row for each contender.
        """
        return self.table

    def to_latex(self, caption: str | None = None, label: str | None = None) -> str:
        shown = summary.shown_table(self._records)
        if not self.table["failed"].any():
            return latex_table(shown.drop(columns="Failed"), caption, label)
        note = "* Scored only at the origins where it did not fail."
        return latex_table(shown, caption, label, notes=[note])

    def summary(self) -> str:
        """Describe the scores, the verdict and any failures or warnings.

        Returns
        -------
        str
            Text to print.
        """
        return summary.summarise(self._records, self.level)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each contender's RMSE at each step ahead, over that of no change.

        From a single origin such ratios are noise, so it draws the forecasts themselves.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default a new figure.

        Returns
        -------
        Axes
            The chart.
        """
        from rfrate.plots.backtest import error_by_horizon, means_chart

        if summary.count_origins(self._records) == 1:
            rows = self.forecasts
            means = rows.pivot(index="date", columns="contender", values="mean")
            actual = rows.groupby("date")["actual"].first()
            return means_chart(means[self._scored.index], actual, self._records[0].sample.units, ax)
        ratios = self.by_horizon["rmse_ratio"].unstack("contender")
        return error_by_horizon(ratios[self._scored.index], NO_CHANGE, ax)

    def plot_coverage(self, ax: "Axes | None" = None) -> "Axes":
        """Draw how often each contender's bands held, beside how often they should.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default a new figure.

        Returns
        -------
        Axes
            The chart.
        """
        from rfrate.plots.backtest import coverage_chart

        table = self._scored
        return coverage_chart({0.5: table["coverage_50"], self.level: table["coverage"]}, ax)

    def plot_params(self, contender: str) -> Array:
        """Draw a model's estimates at each origin, which shows how stable they are.

        Parameters
        ----------
        contender : str
            The model's name, as in `params`.

        Returns
        -------
        ndarray
            The Axes of each parameter.
        """
        from rfrate.plots.coefficients import estimates_by_origin_chart
        from rfrate.plots.style import heading

        if len(self._records) > 1:
            raise SettingError(
                f"Choose a series first: result[{self.series[0]!r}].plot_params(...)."
            )
        if not (params := self.params):
            raise SettingError("No contender has estimates. Enter a model, such as Vasicek.")
        axes = estimates_by_origin_chart(params[check_choice("model", contender, params)])
        heading(axes, f"{contender}: estimates at each origin")
        return axes

    def plot_fan(
        self, contender: str, origin: DateLike | int | None = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw one forecast of one contender, and what then happened.

        Parameters
        ----------
        contender : str
            Its name, as in `table`.
        origin : date, str or int, optional
            The origin's date, or its position in a series without dates. By default the last.
        ax : Axes, optional
            Where to draw. By default a new figure.

        Returns
        -------
        Axes
            The chart.
        """
        from rfrate.plots.fan import fan_chart

        if len(self._records) > 1:
            raise SettingError(f"Choose a series first: result[{self.series[0]!r}].plot_fan(...).")
        record = self._records[0]
        column = record.names.index(check_choice("contender", contender, record.names))
        row = _row_at(record, column, origin)
        stop, steps = record.splits.origins[row], record.splits.steps
        recent = np.arange(max(stop - max(3 * len(steps), 20), 0), stop)
        mean, *edges, _ = record.scores[:, column, row]
        ax = fan_chart(
            pd.Series(record.sample.values[recent], record.labels(recent)),
            pd.Series(mean, record.labels(record.splits.targets[row])),
            {0.5: np.array(edges[2:]), self.level: np.array(edges[:2])},
            actual=record.actual[row],
            title=f"{contender} at {record.sample.place(stop - 1)}",
            units=record.sample.units,
            ax=ax,
        )
        if record.sample.dates is None:
            ax.set_xlabel("Observation")
        return ax

    def _repr_html_(self) -> str:
        records = self._records
        above = summary.title(records), summary.design(records)
        below = summary.legend(records, self.level), *summary.notes(records), self.verdict
        return as_html(above, summary.shown_table(records).to_html(), below)

    def __getitem__(self, series: Any) -> "Backtest":
        position = self.series.index(check_choice("series", str(series), self.series))
        return Backtest((self._records[position],), self.level)

    @property
    def _scored(self) -> pd.DataFrame:
        return self.table.dropna(subset="rmse")


def _joined(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    every = list(tables)
    return pd.concat([table for table in every if len(table)] or every[:1], ignore_index=True)


def _row_at(record: Record, column: int, origin: Any) -> int:
    """The contender's last forecast that was made no later than `origin`."""
    made = record.made[column]
    if origin is not None:
        try:
            made = made & (record.labels(record.splits.origins - 1) <= origin)
        except TypeError:
            raise SettingError(f"origin {origin!r} is not like those in `forecasts`.") from None
    if not made.any():
        when = "" if origin is None else f" at or before {origin}"
        raise SettingError(f"{record.names[column]} has no forecast{when}. See `failures`.")
    return int(np.flatnonzero(made)[-1])
