"""What a position may be worth at a horizon."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from rfrate.bases.result import Result
from rfrate.core.arrays import Array
from rfrate.core.checks import check_level
from rfrate.core.wording import argument
from rfrate.data.amounts import in_words
from rfrate.data.frequency import describe_span
from rfrate.errors import RfRateWarning, warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEWEST_IN_TAIL = 5
_FIGURES = ("years", "price", "value_at_risk", "expected_shortfall")


@dataclass(frozen=True, eq=False, repr=False)
class Risk(Result):
    """The simulated value of a position at a horizon: what `Instrument.risk` returns.

    Losses are positive, and count from today's value. The arguments are also attributes.

    Parameters
    ----------
    price : float
        The value today.
    values : ndarray
        The value on each path, with the payments received and their interest. The attribute is
        read-only.
    years : float
        The time to the horizon.
    level : float
        The probability of a loss no greater than `value_at_risk`.
    dv01 : Series, optional
        By key maturity, today's loss if the zero rate there rises by one basis point.
    """

    price: float
    values: Array
    years: float
    level: float
    dv01: pd.Series | None = None

    def __post_init__(self) -> None:
        self.values.flags.writeable = False
        tail = len(self.values) * (1 - check_level(self.level))
        if self.level < 0.5:
            warn(
                f"At a level of {self.level:g}, the value at risk is a gain. For the loss that is "
                f"exceeded with that probability, give {1 - self.level:g}.",
                RfRateWarning,
            )
        if tail < _FEWEST_IN_TAIL - 1e-9:
            warn(
                f"Of {len(self.values):,} paths, {tail:.2g} lie beyond the {100 * self.level:g}% "
                f"value at risk, which is too few to measure it. Raise {argument('n_paths')}.",
                RfRateWarning,
            )

    @property
    def profits(self) -> Array:
        """Each path's value less today's."""
        return self.values - self.price

    @property
    def value_at_risk(self) -> float:
        """The loss that is exceeded with probability 1 − `level`."""
        return float(np.quantile(-self.profits, self.level, method="inverted_cdf"))

    @property
    def expected_shortfall(self) -> float:
        """The mean loss in the worst 1 − `level` of outcomes."""
        threshold = self.value_at_risk
        return threshold + float(np.maximum(-self.profits - threshold, 0).mean()) / (1 - self.level)

    def at_level(self, level: float) -> Self:
        """Measure the same paths at another probability.

        Parameters
        ----------
        level : float
            The probability of a loss no greater than the value at risk.

        Returns
        -------
        Risk
            A new result.
        """
        return replace(self, level=level)

    def to_frame(self) -> pd.DataFrame:
        """The measures of risk as a table.

        Returns
        -------
        DataFrame
            One row of figures, followed by the `dv01` at each key maturity.
        """
        values = self.years, self.price, self.value_at_risk, self.expected_shortfall
        figures = dict(zip(_FIGURES, values, strict=True))
        if self.dv01 is not None:
            figures |= {f"dv01_{years:.3g}y": loss for years, loss in self.dv01.items()}
        return pd.DataFrame(figures, pd.Index([self.level], name="level"))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the distribution of the profit, with the value at risk and the expected shortfall.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default a new figure.

        Returns
        -------
        Axes
            The chart.
        """
        from rfrate.plots.curves import profit_chart

        losses = {f"{name}: {self._amount(loss)}": loss for name, loss in self._losses.items()}
        return profit_chart(self.profits, losses, title=self._heading, ax=ax)

    def summary(self) -> str:
        """Describe the value today, the value at risk and the expected shortfall.

        Returns
        -------
        str
            Text to print.
        """
        figures = {
            "Value today": self.price,
            "Mean profit": self.profits.mean(),
            "Standard deviation": self.profits.std(),
            **self._losses,
        }
        return f"{self._heading}\n{pd.Series(figures).map(self._amount).to_string()}"

    @property
    def _heading(self) -> str:
        return f"Risk over {describe_span(self.years)}, {len(self.values):,} paths"

    @property
    def _losses(self) -> dict[str, float]:
        return {
            f"Value at risk, {100 * self.level:g}%": self.value_at_risk,
            f"Expected shortfall, {100 * self.level:g}%": self.expected_shortfall,
        }

    def _amount(self, amount: float) -> str:
        return in_words(amount, "{:,.2f}" if np.abs(self.values).max() > 1000 else "{:,.4f}")
