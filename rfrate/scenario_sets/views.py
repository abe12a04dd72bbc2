"""What a user imposes on a real-world set: today's curve, long-run levels and a floor.

The first two add a known amount to each yield, by date and maturity, and so leave its volatility.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from rfrate.core.arrays import Array
from rfrate.core.wording import argument
from rfrate.curves.terms import check_years
from rfrate.curves.yield_curve import YieldCurve
from rfrate.data.slips import check_usual_rate
from rfrate.data.units import DECIMALS_PER_UNIT
from rfrate.errors import SettingError
from rfrate.scenario_sets.economy import Economy
from rfrate.scenario_sets.sampling import Sampler, normal_draws

GAP_SPEED = np.log(2)  # a year, at which the model's error on today's curve fades
_LONG_RUN_SPEED = np.log(2) / 5
_SOFTNESS = 0.005  # how far above its limit a yield is left as it is
# A long bond pays for the chance that rates leave the floor. So its yield stays this far above it.
_CLEARANCE, _CLEARANCE_YEARS = 0.01, 20
_PILOT_PATHS = 1000

ByMaturity = dict[float, float]


@dataclass(frozen=True)
class Views:
    """`floor` and `long_run`, as decimals by maturity. A single floor is kept as one decimal."""

    floor: float | ByMaturity | None = None
    long_run: ByMaturity | None = None

    @classmethod
    def checked(cls, floor: Any, long_run: Any, measure: str) -> Self:
        """The arguments of `scenarios`."""
        if measure != "real-world" and not (floor is None and long_run is None):
            raise SettingError(
                f"{argument('floor' if long_run is None else 'long_run')} would break the prices "
                "that a risk-neutral set must give back. Leave it out, or use "
                f"{argument('measure', 'real-world')}."
            )
        levels = _checked("long_run", long_run)
        return cls(_checked("floor", floor), {0.0: levels} if isinstance(levels, float) else levels)

    def __bool__(self) -> bool:
        return self.floor is not None or self.long_run is not None


@dataclass(frozen=True)
class Adjustment:
    """Rates become `limits` + a soft maximum of zero and their `shifts`ed distance from those.

    The arrays run over the short rate and the maturities, in the set's units; `shifts` by date too.
    """

    times: Array
    unit: float
    shifts: Array
    limits: Array | None = None
    softness: Array | None = None

    @classmethod
    def of(
        cls,
        economy: Economy,
        times: Array,
        maturities: Array,
        curve: YieldCurve | None,
        views: Views,
    ) -> Self:
        """What starts `economy` on `curve`, if there is one, and imposes the `views`."""
        unit, terms = DECIMALS_PER_UNIT[economy.units], np.r_[0.0, maturities]
        medians = _medians(economy, len(times), len(terms), _PILOT_PATHS if views.long_run else 2)
        today = medians[0]
        if curve is not None:
            today = curve.zero_rate(terms) * DECIMALS_PER_UNIT[curve.units] / unit
        shifts, lowest = np.outer(np.exp(-GAP_SPEED * times), today - medians[0]), today
        if views.long_run:
            levels = _interpolated(views.long_run, terms) / unit
            shifts = levels + np.outer(np.exp(-_LONG_RUN_SPEED * times), today - levels) - medians
            lowest = np.minimum(today, levels)
        if views.floor is None:
            return cls(times, unit, shifts)
        floors = _interpolated(views.floor, terms) / unit
        if (room := lowest - floors).min() <= 0:
            at = room.argmin()
            raise SettingError(
                f"The {f'{terms[at]:g}-year yield' if at else 'short rate'} starts at, or tends "
                f"to, {unit * lowest[at]:.2%}, which is not above the floor of "
                f"{unit * floors[at]:.2%}. Lower {argument('floor')}."
            )
        if not isinstance(views.floor, Mapping):
            clearance = _CLEARANCE / unit * np.minimum(terms / _CLEARANCE_YEARS, 1)
            floors = floors + np.minimum(clearance, room / 2)
        return cls(times, unit, shifts, floors, np.minimum(_SOFTNESS / unit, lowest - floors))

    def apply(self, block: Array) -> None:
        """Change a `block` as `Generator.fill` writes it: dates by columns by scenarios."""
        before = block[:, 0].copy()
        for term, column in enumerate([0, *range(2, block.shape[1])]):
            rates = block[:, column]
            rates += self.shifts[:, term, None]
            if self.limits is not None and self.softness is not None:
                limit, width = self.limits[term], self.softness[term]
                is_low = rates < limit + width
                rates[is_low] = limit + width * np.exp((rates[is_low] - limit) / width - 1)
        added = block[:, 0] - before
        interest = (added[1:] + added[:-1]).cumsum(axis=0) * (self.unit * self.times[1] / 2)
        block[1:, 1] *= np.exp(-interest)


def _medians(economy: Economy, n_dates: int, n_terms: int, n_paths: int) -> Array:
    """Dates by terms. Antithetic pairs make them exact for a Gaussian model."""
    count = normal_draws(economy.process).per_path if n_paths > 2 else 0
    sampler, rng = Sampler("antithetic" if count else "random", count), np.random.default_rng(0)
    with np.errstate(all="ignore"):
        states, rates = (
            sampler.draw(economy.process, n_paths, rng)[0],
            np.empty((n_dates, n_terms, n_paths)),
        )
        economy.short_rate.fill(states, rates[:, :1])
        economy.yields.fill(states, rates[:, 1:])
    return np.median(rates, axis=-1)


def _interpolated(levels: float | ByMaturity, terms: Array) -> Array:
    """Linear in log(1 + maturity) between the given ones, and flat beyond."""
    years, rates = np.array(sorted(levels.items() if isinstance(levels, dict) else [(0, levels)])).T
    return np.interp(np.log1p(terms), np.log1p(years), rates)


def _checked(name: str, given: Any) -> float | ByMaturity | None:
    if isinstance(given, Mapping | pd.Series):
        pairs = dict(given.items())
        years = check_years(f"A maturity of {name}", list(pairs)).tolist()
        if len(set(years)) < len(years):
            raise SettingError(f"{name} has one maturity twice. Keep one.")
        return {
            term: check_usual_rate(name, rate)
            for term, rate in zip(years, pairs.values(), strict=True)
        }
    return None if given is None else check_usual_rate(name, given)
