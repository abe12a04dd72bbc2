"""The martingale test: a deflated price, averaged over the scenarios, must be today's price."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rfrate.core.arrays import Array
from rfrate.errors import RfRateWarning, warn
from rfrate.scenario_sets.means import FEW_GROUPS, FEWEST_GROUPS, means_of, power_sums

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
    group : the scenarios in a row that depend on each other.
    """

    steps: Array
    years: Array
    maturities: Array
    prices: Array
    unit: float
    group: int = 1

    def sums(self, deflators: Array, yields: Array) -> Array:
        """The `power_sums` of the relative gap to today's price.

        Three more are of the logarithm of the deflated price, to the powers 1 to 3.
        """
        logs = -self.unit * self.maturities[1:] * yields[:, self.steps]
        logs = np.pad(logs, ((0, 0), (0, 0), (1, 0))) - np.log(self.prices)
        logs += np.log(np.maximum(deflators[:, self.steps, None], 1e-300))
        squares = logs * logs
        of_logs = [each.sum(axis=0) for each in (logs, squares, squares * logs)]
        return np.concatenate([power_sums(np.expm1(logs), self.group), of_logs])

    def table(self, sums: Array, level: float = 0.99) -> pd.DataFrame:
        """The result, from the `sums` of all the scenarios. `Scenarios` explains the columns."""
        slack = _NEGLIGIBLE_YIELD * (self.years[:, None] + self.maturities)
        count, mean, error, skewness, lower, upper = means_of(sums[:8], level, slack)
        needed = _scenarios_needed(list(sums[8:] / count), skewness, count)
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
        if self.group > 1:
            table.attrs["groups"] = int(sums[4].flat[0])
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
    rows = failed if len(failed) else tested
    gaps, groups = rows["simulated"] - rows["price"], table.attrs.get("groups", 0)
    shares = gaps / (rows["upper"].where(gaps > 0, rows["lower"]) - rows["price"])
    has_few_groups = FEWEST_GROUPS <= groups <= FEW_GROUPS
    year, maturity = worst = (shares if has_few_groups else rows["z"].abs()).idxmax()
    widest, note = f"{table.loc[worst, 'z']:+.1f} standard errors", ""
    if has_few_groups:
        widest = f"{shares[worst]:.0%} of the way to the band's edge"
        note = (
            f"The standard errors, and so z, rest on {groups} independent groups of scenarios and "
            f"are rough. The band allows for that; over {FEW_GROUPS} groups would narrow it.\n"
        )
    what = f"the {maturity:g}-year bond" if maturity else "the deflator"
    outcome = f"FAILED: {len(failed)} of" if len(failed) else "passed: none of"
    if not (len(failed) or len(tested) == len(table)):
        outcome = "inconclusive in part. Where it can tell, it finds none of"
    return (
        f"Martingale test {outcome} {len(tested)} prices outside the joint {level} band.\n"
        f"The widest gap is {widest}: {what} at year {year:g}.\n{note}{limits(table)}"
    ).rstrip()


def limits(table: pd.DataFrame) -> str:
    """From which year the test cannot tell, and what would help. It is empty if the test can."""
    if not len(rows := table.index[~table["conclusive"]]):
        return ""
    deflators = [year for year, maturity in rows if maturity == 0]
    firsts = [f"the deflator from year {deflators[0]:g}"] if deflators else []
    if rows[0][1]:
        firsts.append(f"the {rows[0][1]:g}-year bond from year {rows[0][0]:g}")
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
