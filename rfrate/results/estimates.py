"""The estimates of several fits side by side, as a paper sets them."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rfrate.bases.fit import BaseFit
from rfrate.bases.latex import latex_table
from rfrate.bases.result import TableResult
from rfrate.results.comparison import Fits, by_name, compare

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The rows below the estimates: by their names in `to_frame`, as they are shown.
_FIGURES = {
    "log_likelihood": ("Log-likelihood", "{:.2f}"),
    "aic": ("AIC", "{:.2f}"),
    "bic": ("BIC", "{:.2f}"),
    "n_observations": ("Observations", "{:,.0f}"),
    "lr": ("Likelihood ratio", "{:.2f}"),
    "df": ("Restrictions", "{:.0f}"),
    "p_value": ("p-value", "{:.3f}"),
}


def estimates_table(fits: Fits, against: str | None = None) -> "EstimatesTable":
    """Set the estimates of several fits side by side, with their standard errors.

    Parameters
    ----------
    fits : mapping or iterable
        The fits. A mapping's keys name the columns.
    against : str, optional
        As for `compare`: the fit against which each of the others is tested.

    Returns
    -------
    EstimatesTable
        A result that prints as a table, and has `to_latex` and `to_frame`.

    Examples
    --------
    >>> import rfrate
    >>> models = rfrate.CEV(rfrate.load_tbill()), rfrate.CIR(rfrate.load_tbill())
    >>> table = rfrate.estimates_table([each.fit(rfrate.MaximumLikelihood()) for each in models])
    >>> table.to_frame().loc["beta"].round(2).to_dict()
    {'CEV': 0.02, 'CIR': 0.04}
    """
    named = by_name([fits] if isinstance(fits, BaseFit) else fits, "estimates_table")
    tables = {name: fit.table for name, fit in named.items()}
    order = list(dict.fromkeys(name for table in tables.values() for name in table.index))
    estimates, stds = (
        pd.DataFrame({name: table[column] for name, table in tables.items()}).reindex(order)
        for column in ("estimate", "std")
    )
    rows = [(x.log_likelihood, x.aic, x.bic, len(x.model._observed)) for x in named.values()]
    figures = pd.DataFrame(rows, list(named), list(_FIGURES)[:4])
    if against is not None:
        tests = compare(named, against)[["lr", "df", "p_value"]]
        figures = figures.join(tests.drop(against))
    return EstimatesTable(estimates, stds, figures.T.astype(float), tuple(_notes(named)))


def _notes(fits: Mapping[str, BaseFit]) -> Iterator[str]:
    """What a reader must know to trust a column."""
    estimators = {name: repr(fit.estimator) for name, fit in fits.items()}
    usual = Counter(estimators.values()).most_common(1)[0][0]
    yield f"Fitted by {usual}."
    for name, fit in fits.items():
        if estimators[name] != usual:
            yield f"{name}: fitted by {estimators[name]}."
        if fit._is_applied:
            yield f"{name}: estimated on other rates."
        if not fit.converged:
            yield f"{name}: the fit did not converge."
        if fit.on_bound:
            yield f"{name}: {', '.join(fit.on_bound)} on a bound."


@dataclass(frozen=True, eq=False, repr=False)
class EstimatesTable(TableResult):
    """What `estimates_table` returns: a column for each fit."""

    _estimates: pd.DataFrame
    _stds: pd.DataFrame
    _figures: pd.DataFrame
    _notes: tuple[str, ...]

    _most_rows = None

    def to_frame(self) -> pd.DataFrame:
        """The figures as numbers.

        Returns
        -------
        DataFrame
            A row for each parameter, such as `beta`, and one for its standard error, `beta (std)`.
            Then `log_likelihood`, `aic`, `bic`, `n_observations`, and any test as in `compare`. A
            parameter that a model lacks is NaN, and a fixed one has a standard error of zero.
        """
        rows: dict[str, pd.Series] = {}
        for name in self._estimates.index:
            rows |= {name: self._estimates.loc[name], f"{name} (std)": self._stds.loc[name]}
        return pd.concat([pd.DataFrame(rows).T, self._figures])

    def to_latex(self, caption: str | None = None, label: str | None = None) -> str:
        rules, notes = [2 * len(self._estimates)], [f"{self._heading}.", *self._notes]
        return latex_table(self._shown, caption, label, rules, notes)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw how far each fit's AIC lies above the lowest.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default a new figure.

        Returns
        -------
        Axes
            The chart.
        """
        from rfrate.plots.coefficients import criteria_chart

        return criteria_chart(self._figures.loc["aic"], ax)

    @property
    def _heading(self) -> str:
        held = "; one without is fixed" if (self._stds == 0).any(axis=None) else ""
        return f"Estimates, with standard errors in brackets{held}"

    @property
    def _shown(self) -> pd.DataFrame:
        labels: list[str] = []
        rows: list[Any] = []
        for name in self._estimates.index:
            pairs = map(_written, self._estimates.loc[name], self._stds.loc[name])
            labels += [name, ""]
            rows += zip(*pairs, strict=True)
        for name, values in self._figures.iterrows():
            label, form = _FIGURES[name]
            cells = ["" if np.isnan(value) else form.format(value) for value in values]
            labels.append(label)
            rows.append(["<0.001" if cell == "0.000" else cell for cell in cells])
        return pd.DataFrame(rows, labels, self._estimates.columns)


def _written(estimate: Any, std: Any) -> tuple[str, str]:
    """An estimate and its standard error, both to the third digit of that."""
    if not 0 < std < np.inf:
        return "" if np.isnan(estimate) else f"{estimate:g}", ""
    decimals = max(2 - math.floor(math.log10(std)), 0)
    if decimals > 7 or std > 1e6:
        return f"{estimate:.3e}", f"({std:.2e})"
    return f"{estimate:.{decimals}f}", f"({std:.{decimals}f})"
