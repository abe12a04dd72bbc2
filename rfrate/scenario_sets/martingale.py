"""The martingale test: a deflated price, averaged over the scenarios, must be today's price."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rfrate.core.arrays import Array
from rfrate.core.checks import check_level
from rfrate.errors import RfRateWarning, SettingError, warn

# A gap under 0.01 bp of yield is within the error of a numerical price. It matters only where the
# scenarios have almost no noise.
_NEGLIGIBLE_YIELD = 1e-6
# A price is beyond the test once a lognormal mean of its spread is more skewed than this. A few
# scenarios then carry the mean, and the sample shows neither its error nor its skewness.
_MOST_SKEWNESS = 0.35
_FEWEST_SCENARIOS = 100  # a smaller set has a wide band, but not for that reason


@dataclass(frozen=True)
class MartingaleTest:
    """What is tested, in a form that takes the scenarios a batch at a time.

    Attributes
    ----------
    steps, years : the dates of the test.
    maturities : of the bonds bought on those dates. The first is zero: the deflator itself.
    prices : years by maturities: today's price of 1 paid after the two together.
    unit : one unit of the yields, as a decimal.
    """

    steps: Array
    years: Array
    maturities: Array
    prices: Array
    unit: float

    def sums(self, deflators: Array, yields: Array) -> Array:
        """The sums over scenarios of the relative gap to today's price, to the powers 0 to 3.

        Three more are of the logarithm of the deflated price, to the powers 1 to 3.
        """
        logs = -self.unit * self.maturities[1:] * yields[:, self.steps]
        logs = np.pad(logs, ((0, 0), (0, 0), (1, 0))) - np.log(self.prices)
        logs += np.log(np.maximum(deflators[:, self.steps, None], 1e-300))
        gaps = np.expm1(logs)
        squares, log_squares = gaps * gaps, logs * logs
        powers = [np.ones_like(gaps), gaps, squares, squares * gaps]
        powers += [logs, log_squares, log_squares * logs]
        return np.array([each.sum(axis=0) for each in powers])

    def table(self, sums: Array, level: float = 0.99) -> pd.DataFrame:
        """The result, from the `sums` of all the scenarios. `Scenarios` explains the columns."""
        from scipy.special import stdtrit

        count, (mean, second, third, *of_logs) = sums[0].flat[0], sums[1:] / sums[0]
        if count < 2:
            raise SettingError("The martingale test needs two scenarios or more. Raise n_paths.")
        variance = np.maximum(second - mean**2, 0)
        error = np.maximum(np.sqrt(variance / (count - 1)), np.finfo(float).eps)
        # Where rounding is all that is left of the third moment, the skewness counts as zero.
        cubed_spread = np.where(variance > 1e-8 * second, variance**1.5, np.inf)
        skewness = (third - 3 * mean * variance - mean**3) / np.maximum(cubed_spread, 1e-300)
        # Šidák's bound: whatever the rows' correlation, all pass with at least the chance `level`.
        tail = -np.expm1(np.log(check_level(level)) / mean.size) / 2
        limit = -stdtrit(count - 1, tail)
        slack = _NEGLIGIBLE_YIELD * (self.years[:, None] + self.maturities)
        lower = error * _skewed_quantile(-limit, skewness / count**0.5) - slack
        upper = error * _skewed_quantile(limit, skewness / count**0.5) + slack
        needed = _scenarios_needed(of_logs, skewness, count)
        is_conclusive = needed <= max(count, _FEWEST_SCENARIOS)
        lower, upper = np.where(is_conclusive, lower, -1), np.where(is_conclusive, upper, np.inf)
        columns = {
            "price": self.prices,
            "simulated": self.prices * (1 + mean),
            "std_error": self.prices * error,
            "z": mean / error,
            "lower": self.prices * np.maximum(1 + lower, 0),
            "upper": self.prices * (1 + upper),
            "passed": (lower <= mean) & (mean <= upper),
            "conclusive": is_conclusive,
        }
        rows = pd.MultiIndex.from_product([self.years, self.maturities], names=["year", "maturity"])
        table = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, rows)
        table.attrs = {"level": level, "scenarios_needed": float(needed.max())}
        return table


def yearly_steps(times: Array) -> Array:
    """The step nearest to each whole year, and the last."""
    years = np.append(np.arange(1, times[-1]), times[-1])
    return np.unique(np.maximum(np.rint(years / times[1]), 1).astype(int))


def verdict(table: pd.DataFrame) -> str:
    """The table of a test in a sentence or two."""
    failed, level = table[~table["passed"]], f"{100 * table.attrs['level']:g}%"
    if not len(tested := table[table["conclusive"]]):
        return f"Martingale test inconclusive.\n{limits(table)}"
    year, maturity = worst = (failed if len(failed) else tested)["z"].abs().idxmax()
    what = f"the {maturity:g}-year bond" if maturity else "the deflator"
    outcome = f"FAILED: {len(failed)} of" if len(failed) else "passed: none of"
    if not (len(failed) or len(tested) == len(table)):
        outcome = "inconclusive in part: none of"
    return (
        f"Martingale test {outcome} {len(tested)} prices outside the joint {level} band.\n"
        f"The widest gap is {table.loc[worst, 'z']:+.1f} standard errors: {what} at year {year:g}."
        f"\n{limits(table)}"
    ).rstrip()


def limits(table: pd.DataFrame) -> str:
    """From which year the test cannot tell, and what would help. It is empty if the test can."""
    if not len(rows := table.index[~table["conclusive"]]):
        return ""
    deflators = [year for year, maturity in rows if maturity == 0]
    firsts = [f"the deflator from year {deflators[0]:g}"] if deflators else []
    firsts += [f"the {rows[0][1]:g}-year bond from year {rows[0][0]:g}"] * bool(rows[0][1])
    needed = table.attrs["scenarios_needed"]
    more = f"about {float(f'{needed:.1g}'):,.0f} scenarios" if needed < 1e7 else "more scenarios"
    return (
        f"The test cannot tell for {', or '.join(firsts)}: a few scenarios carry those means, so "
        f"values there are unreliable too. Draw {more}, or use fewer years, shorter maturities or "
        "more mean reversion."
    )


def warn_of_limits(table: pd.DataFrame) -> pd.DataFrame:
    """`table`, with a warning if some of its rows are beyond the test."""
    if note := limits(table):
        warn(note, RfRateWarning)
    return table


def _scenarios_needed(moments: list[Array], seen: Array, count: float) -> Array:
    """How many bring the skewness of a mean within bounds, from the moments of the logarithms.

    Those are measured well where the prices' own are not. Where the logarithms lean to the left,
    as those of a positive rate's deflator do, no tail is hidden, and the skewness `seen` serves.
    """
    mean, second, third = moments
    variance = np.maximum(second - mean**2, 1e-300)
    lean = (third - 3 * mean * variance - mean**3) / np.maximum(variance**1.5, 1e-300)
    growth = np.exp(np.minimum(variance, 100))
    leans_left = lean < -max(0.5, 5 * np.sqrt(6 / count))  # five standard errors of a skewness
    return np.where(leans_left, seen**2, (growth + 2) ** 2 * (growth - 1)) / _MOST_SKEWNESS**2


def _skewed_quantile(quantile: float, skewness: Array) -> Array:
    """The quantile of a studentised mean of that skewness, by Hall's cubic transformation.

    Deflators are skewed: most samples lack the rare large ones, and so have both too low a mean and
    too small a standard error.
    """
    shifted = quantile - skewness / 6
    root = np.cbrt(1 + skewness * shifted)
    return 3 * shifted / (root * root + root + 1)
