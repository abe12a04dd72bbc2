"""A scenario set in memory."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

import rfrate
from rfrate.bases.result import Result
from rfrate.core.arrays import Array
from rfrate.core.checks import check_choice, check_level, check_number
from rfrate.core.memory import require_memory
from rfrate.core.progress import track
from rfrate.core.wording import argument
from rfrate.data.units import mark_zero_yields
from rfrate.errors import DataWarning, FitWarning, PricingError, SettingError, SimulationError, warn
from rfrate.scenario_sets import swaptions
from rfrate.scenario_sets.generator import Generator, Request
from rfrate.scenario_sets.martingale import MartingaleTest, verdict, warn_of_limits, yearly_steps
from rfrate.scenario_sets.sources import Source
from rfrate.scenario_sets.statistics import statistics

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_KINDS = ("rate", "yield", "curve", "martingale")


@dataclass(frozen=True, eq=False, repr=False)
class Scenarios(Result):
    """A set of economic scenarios: what `scenarios` returns.

    Its arrays are read-only, and begin today. The arguments listed are also attributes.

    Parameters
    ----------
    short_rate : ndarray
        The rate that discounts, in `units`, with a row for each scenario and a column for each
        date.
    deflators : ndarray
        In the same shape, exp(−∫r dt): today's value on that path of 1 paid on that date.
    yields : ndarray
        Continuously compounded zero yields, in `units`, by scenario, date and maturity.
    name : str
        The name of the model.
    units : {"percent", "decimal"}
        The units of the source.
    """

    short_rate: Array
    deflators: Array
    yields: Array
    name: str
    units: str
    _request: Request
    _test: MartingaleTest | None
    _source: Source | None = None

    def __post_init__(self) -> None:
        for name in ("short_rate", "deflators", "yields"):
            view = np.asarray(vars(self)[name]).view()
            view.flags.writeable = False
            object.__setattr__(self, name, view)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(vars(self).values())  # so that a copy is read-only too

    @property
    def times(self) -> Array:
        """The dates, in years from today."""
        return self._request.times.copy()

    @property
    def maturities(self) -> Array:
        """The maturities of `yields`, in years."""
        return self._request.maturities.copy()

    @property
    def measure(self) -> str:
        """Either "risk-neutral" or "real-world"."""
        return self._request.measure

    @property
    def seed(self) -> int:
        """The seed that gives this set again, also where none was given."""
        return self._request.seed

    def martingale_test(self, level: float = 0.99) -> pd.DataFrame:
        """Test whether the scenarios give back today's prices.

        Maturity 0 tests the deflator, and the others the deflated bond that is bought that year.
        Where a few scenarios carry a mean, the row is not `conclusive`: it has no band, and the
        test warns.

        Parameters
        ----------
        level : float, default 0.99
            The least chance that a right set passes in every row at once.

        Returns
        -------
        DataFrame
            A row for each `year` and `maturity`. `simulated`, the mean over the scenarios, has
            `passed` if it lies within `lower` to `upper` around today's `price`. `z` is their gap,
            in units of `std_error`.
        """
        check_level(level)
        if self._test is None:
            raise PricingError(
                f"This {self.name} has no bond prices to test the scenarios against. Use a "
                "risk-neutral set of a model that prices."
            )
        if self.measure == "real-world":
            warn(
                "Real-world scenarios need not give back today's prices: their gaps are the risk "
                "premium. To check a model, test a set with "
                f"{argument('measure', 'risk-neutral')}.",
                DataWarning,
            )
        return warn_of_limits(self._martingale_table(level))

    def swaption_test(
        self,
        quotes: pd.DataFrame | None = None,
        volatility: str | None = None,
        *,
        level: float = 0.99,
    ) -> pd.DataFrame:
        """The swaption volatilities that the scenarios imply, beside the model's and the market's.

        Parameters
        ----------
        quotes : DataFrame, optional
            The market's, as for `calibrate_to_market`. By default those that the source was
            calibrated to; or else a grid at the money, without a market.
        volatility : {"normal", "black"}, optional
            What `quotes` hold.
        level : float
            The chance that a right set passes in every row.

        Returns
        -------
        DataFrame
            A row for each `expiry` and `tenor`, with the decimal volatilities `market`, `model` and
            `simulated`, and the `std_error` of the last. `matches_model` is whether `simulated`
            lies in a joint band around `model`. `passed` also needs the model's mean volatility to
            be within 5% of the market's. A warning names any quote that it misses by over 15%.
        """
        if self._source is None:
            raise PricingError("This set is from an earlier release. Draw it again, to test it.")
        with warnings.catch_warnings(action="ignore"):  # it warned when it was drawn
            generator = Generator.of(self._source, self._request)
        table = swaptions.swaption_table(generator, self._source, quotes, volatility, level)
        if missed := swaptions.missed_quotes(table):
            warn(f"{missed} Check those quotes, or value no such options on this set.", FitWarning)
        return table

    def statistics(
        self, history: pd.DataFrame | pd.Series | None = None
    ) -> dict[str, pd.DataFrame]:
        """The figures by which a real-world set is judged, for the yields nearest 1 and 20 years.

        Parameters
        ----------
        history : DataFrame or Series, optional
            Yields by date, whose figures stand beside the set's.

        Returns
        -------
        dict of DataFrame
            By title: percentiles by year, in `units`; the shares of negative rates and of
            inversions; and the volatility by level, annualised and in basis points.
        """
        terms, rates = np.r_[0, self.maturities], np.dstack([self.short_rate, self.yields])
        steps = np.r_[0, some_of(yearly_steps(self.times))]
        return statistics(self.times, terms, rates, self.units, steps, history)

    def _martingale_table(self, level: float = 0.99) -> pd.DataFrame:
        assert self._test is not None
        parts = (slice(batch.start, batch.stop) for batch in self._request.batches())
        sums = sum(self._test.sums(self.deflators[part], self.yields[part]) for part in parts)
        return self._test.table(np.asarray(sums), level)

    def to_frame(self) -> pd.DataFrame:
        """The scenarios as one long table.

        Returns
        -------
        DataFrame
            A row for each `scenario`, from 1, and `step`, from 0: `year`, `short_rate`, `deflator`,
            `yield_1y` and so on.
        """
        values = [self.short_rate, self.deflators, *np.moveaxis(self.yields, -1, 0)]
        columns = as_columns(self._request, range(len(self.short_rate)), values)
        table = pd.DataFrame(columns, copy=False).set_index(["scenario", "step"])
        return mark_zero_yields(table, self.units)

    def plot(
        self,
        kind: str = "rate",
        ax: "Axes | None" = None,
        *,
        year: float | None = None,
        maturity: float | None = None,
    ) -> "Axes":
        """Draw a fan of the scenarios, or the martingale test.

        Parameters
        ----------
        kind : {"rate", "yield", "curve", "martingale"}, default "rate"
            The short rate, one yield, the whole curve in one year, or the test.
        ax : Axes, optional
            Where to draw. By default a new figure.
        year : float, optional
            The year of the "curve" chart. By default the last.
        maturity : float, optional
            The years to maturity of the "yield" chart. By default the longest.

        Returns
        -------
        Axes
            The chart.
        """
        from rfrate.plots.scenarios import martingale_chart, scenario_fan
        from rfrate.plots.style import rate_label

        check_choice("kind of plot", kind, _KINDS)
        if (year is not None and kind != "curve") or (maturity is not None and kind != "yield"):
            raise SettingError("year= goes with plot('curve'), and maturity= with plot('yield').")
        title = f"{self.name}, {self.measure}"
        if kind == "martingale":
            return martingale_chart(self.martingale_test(), title=title, ax=ax)
        if kind == "curve":
            step = _place("year", year, self.times)
            terms = np.r_[0, self.maturities]
            order = np.argsort(terms)
            today, then = (np.c_[self.short_rate[:, at], self.yields[:, at]] for at in (0, step))
            _place("maturity", None, self.maturities)
            x, values, lines = terms[order], then[:, order], {"Today": today[0, order]}
            labels = "Maturity (years)", rate_label(self.units, "Zero yield")
            title += f": the curve at year {self.times[step]:g}"
        else:
            x, values, noun = self.times, self.short_rate, "Short rate"
            if kind == "yield":
                column = _place("maturity", maturity, self.maturities)
                values, noun = self.yields[..., column], f"{self.maturities[column]:g}-year yield"
            lines, labels = {"Scenario 1": values[0]}, ("Years", rate_label(self.units, noun))
        return scenario_fan(x, values, lines, labels=labels, title=title, ax=ax)

    def summary(self, history: pd.DataFrame | pd.Series | None = None) -> str:
        """The spread of the rate by year, with the martingale test's verdict or the `statistics`.

        Parameters
        ----------
        history : DataFrame or Series, optional
            Yields by date, whose figures stand beside the set's.

        Returns
        -------
        str
            Text to print.
        """
        lines = [describe(self._request, self.name, self.units), overview(self)]
        if history is not None or self.measure == "real-world":
            lines.append(statistics_text(self.statistics(history)))
        if self._request.is_testable:
            lines.append(verdict(self._martingale_table()))
        return "\n".join(lines)


def draw_set(generator: Generator, source: Source) -> Scenarios:
    """The whole set, in memory."""
    request, economy = generator.request, generator.economy
    dates, columns = len(request.times), len(request.columns)
    try:
        require_memory(request.n_paths, dates * columns)
    except SimulationError:
        raise SimulationError(
            f"{request.n_paths:,} scenarios need {request.n_paths * dates * columns / 2**27:,.1f} "
            "GiB, more memory than is free. Ask for fewer, or write them to a file a batch at a "
            f"time, with {argument('write_scenarios()')}."
        ) from None
    block, batches = np.empty((dates, columns, request.n_paths)), request.batches()
    for batch in track(batches, len(batches), "Drawing scenarios"):
        generator.fill(batch, block[..., batch.start : batch.stop])
    generator.warn_if_implausible(block[..., : request.batch_size])
    values = block.transpose(2, 0, 1)
    arrays = values[..., 0], values[..., 1], values[..., 2:]
    return Scenarios(*arrays, economy.name, economy.units, request, generator.test, source)


def overview(scenarios: Scenarios) -> str:
    """The spread of the short rate, and the mean deflator, at a few dates."""
    shown = np.r_[0, some_of(yearly_steps(scenarios.times))]
    rates = scenarios.short_rate[:, shown]
    low, median, high = np.quantile(rates, [0.025, 0.5, 0.975], axis=0)
    columns = {"mean rate": rates.mean(axis=0), "2.5%": low, "median": median, "97.5%": high}
    columns["mean deflator"] = scenarios.deflators[:, shown].mean(axis=0)
    table = pd.DataFrame({"year": scenarios.times[shown], **columns})
    return table.to_string(index=False, float_format="{:.4g}".format, col_space=9)


def statistics_text(tables: dict[str, pd.DataFrame]) -> str:
    """The tables of `Scenarios.statistics`, each under its title."""
    styles = {"Shares of dates": "{:.1%}", "Volatility by level": "{:.0f} bp"}
    texts = (
        f"\n{title}\n{table.to_string(float_format=styles.get(title, '{:.4g}').format, na_rep='')}"
        for title, table in tables.items()
    )
    return "\n".join(texts)


def settings(request: Request, source: Source, name: str, units: str) -> dict[str, Any]:
    """All that is needed to draw the set again, as plain values."""
    curve = source.curve or source.start_curve
    day = (curve and curve.date) or source.model._date
    about = {"model": name, "measure": request.measure, "units": units, "seed": request.seed}
    about |= {"date": day and f"{day:%Y-%m-%d}", **source.settings, "n_paths": request.n_paths}
    about |= {"years": float(request.times[-1]), "steps_per_year": round(1 / request.times[1], 9)}
    about |= {"maturities": request.maturities.tolist(), "sampling": request.sampling}
    about |= {name: view for name, view in vars(request.views).items() if view is not None}
    return about | {"curve": curve and curve.state, "rfrate": rfrate.__version__}


def some_of(dates: Array) -> Array:
    """The first of `dates`, and about six more, evenly spaced up to the last."""
    return np.union1d(dates[0], dates[:: -max(1, len(dates) // 6)])


def describe(request: Request, name: str, units: str) -> str:
    """A set in a line or two."""
    maturities = ", ".join(f"{years:.3g}" for years in request.maturities)
    return (
        f"{name}: {request.n_paths:,} {request.measure} scenarios to year {request.times[-1]:g}, "
        f"{1 / request.times[1]:g} steps a year, {units}, seed {request.seed}"
        + ("" if request.sampling == "random" else f", {request.sampling} sampling")
        + (f"\nMaturities in years: {maturities}" if maturities else "")
    )


def as_columns(request: Request, batch: range, values: list[Array]) -> dict[str, Array]:
    """The columns of a long table, from an array of scenarios by dates for each of the values."""
    steps = np.arange(len(request.times))
    return {
        "scenario": np.repeat(np.arange(batch.start, batch.stop) + 1, len(steps)),
        "step": np.tile(steps, len(batch)),
        "year": np.tile(request.times, len(batch)),
        **{name: each.flatten() for name, each in zip(request.columns, values, strict=True)},
    }


def _place(name: str, wanted: float | None, offered: Array) -> int:
    """Where `wanted` is among the set's dates or maturities; by default the last."""
    if not len(offered):
        raise SettingError("This set has no yields. Ask rfrate.scenarios for some maturities=.")
    if wanted is None:
        return len(offered) - 1
    nearest = int(np.abs(offered - check_number(name, wanted)).argmin())
    if abs(offered[nearest] - wanted) > 1e-3:
        raise SettingError(
            f"The set has no {name} {wanted:g}. The nearest is {offered[nearest]:g}."
        )
    return nearest
