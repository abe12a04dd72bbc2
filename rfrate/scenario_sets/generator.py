"""A scenario set that is not yet drawn, and the batches in which it is."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from rfrate.core.arrays import Array
from rfrate.core.checks import check_choice, check_count, check_number
from rfrate.core.seeds import Seed, check_seed
from rfrate.curves.terms import check_term, check_years
from rfrate.data.units import DECIMALS_PER_UNIT
from rfrate.errors import SettingError, SimulationError
from rfrate.scenario_sets.economy import Economy
from rfrate.scenario_sets.martingale import MartingaleTest, yearly_steps
from rfrate.scenario_sets.plausibility import warn_if_implausible, warn_if_out_of_range
from rfrate.scenario_sets.sampling import GROUP_SIZES, Sampler
from rfrate.scenario_sets.sources import Source
from rfrate.scenario_sets.views import Adjustment, Views

MEASURES = ("risk-neutral", "real-world")
_MATURITIES = (1, 2, 5, 10, 20, 30)
_MOST_STEPS = 1_000_000
# These two fix which random numbers a scenario gets. To change them is to change every seeded set.
_PATHS_PER_BATCH = 1000
_ROWS_PER_BATCH = 1_000_000


@dataclass(frozen=True)
class Request:
    """The checked arguments of `scenarios`, from which the set's size is known before any work."""

    times: Array
    maturities: Array
    measure: str
    n_paths: int
    seed: int
    sampling: str = "random"
    views: Views = Views()  # noqa: RUF009  # it is immutable

    @classmethod
    def checked(
        cls,
        years: Any,
        steps_per_year: Any,
        maturities: Any,
        measure: Any,
        n_paths: Any,
        seed: Seed,
        sampling: Any = None,
        floor: Any = None,
        long_run: Any = None,
    ) -> Self:
        """The request. Any seed becomes a number, which workers can share and a user can keep."""
        seed = check_seed(seed)
        return cls(
            _times(years, steps_per_year),
            _maturities(_MATURITIES if maturities is None else maturities),
            check_choice("measure", measure, MEASURES),
            check_count("n_paths", n_paths),
            seed if isinstance(seed, int) else int(np.random.default_rng(seed).integers(2**48)),
            check_choice("sampling", "random" if sampling is None else sampling, GROUP_SIZES),
            Views.checked(floor, long_run, measure),
        )

    @classmethod
    def of(
        cls,
        source: Source,
        years: Any,
        steps_per_year: Any,
        maturities: Any,
        measure: Any,
        n_paths: Any,
        seed: Seed,
        **options: Any,
    ) -> Self:
        """The same, with what is None taken from `source`."""
        maturities = () if maturities is None and not source.has_yields else maturities
        n_paths = source.model.n_paths if n_paths is None else n_paths
        seed = source.model.seed if seed is None else seed
        return cls.checked(years, steps_per_year, maturities, measure, n_paths, seed, **options)

    @property
    def columns(self) -> list[str]:
        """The names of a scenario's values on one date."""
        return ["short_rate", "deflator", *(f"yield_{_label(each)}" for each in self.maturities)]

    @property
    def is_testable(self) -> bool:
        """Whether the set should pass the martingale test, and is large enough to take it."""
        return self.measure == "risk-neutral" and self.n_paths > 1

    @property
    def batch_size(self) -> int:
        """The scenarios in a batch: whole groups, of a number that depends on the dates alone."""
        size = min(_PATHS_PER_BATCH, math.ceil(_ROWS_PER_BATCH / len(self.times)))
        return self.group * math.ceil(size / self.group)

    @property
    def group(self) -> int:
        """The scenarios in a row that depend on each other."""
        return GROUP_SIZES[self.sampling]

    def batches(self) -> list[range]:
        """The scenarios of each batch."""
        every = range(self.n_paths)
        return [every[first : first + self.batch_size] for first in every[:: self.batch_size]]


@dataclass(frozen=True)
class Generator:
    """Draws any batch of a set, on any worker.

    A batch has a random stream of its own, and is always drawn whole. So a scenario depends on the
    seed and its number alone, and a larger set begins with a smaller one.
    """

    request: Request
    economy: Economy
    test: MartingaleTest | None
    sampler: Sampler
    adjustment: Adjustment | None

    @classmethod
    def of(cls, source: Source, request: Request) -> Self:
        """Work out all that the batches share."""
        if source.curve is not None:
            reach = max([request.times[-1], *request.maturities])
            source.curve._warn_if_beyond(reach, "The scenarios or their yields run")
        elif source.start_curve is not None:
            source.start_curve._warn_if_beyond(request.maturities.max(initial=0), "The yields run")
        economy = source.economy(request.measure, request.times, request.maturities)
        sampler, adjustment = Sampler.of(request.sampling, economy.process, economy.name), None
        if source.start_curve is not None or request.views:
            dates = request.times, request.maturities
            adjustment = Adjustment.of(economy, *dates, source.start_curve, request.views)
        if not source.has_prices:
            return cls(request, economy, None, sampler, adjustment)
        steps, maturities = yearly_steps(request.times), np.r_[0.0, request.maturities]
        years = request.times[steps]
        terms, places = np.unique(years[:, None] + maturities, return_inverse=True)
        prices = source.prices_today(terms)[places].reshape(len(years), -1)
        unit = DECIMALS_PER_UNIT[economy.units]
        test = MartingaleTest(steps, years, maturities, prices, unit, request.group)
        return cls(request, economy, test, sampler, adjustment)

    def fill(self, batch: range, out: Array) -> None:
        """Write the scenarios of `batch` to `out`: dates by `Request.columns` by scenarios."""
        with np.errstate(all="ignore"):
            states = self.states(batch, out[:, 1])
            self.economy.short_rate.fill(states, out[:, :1])
            self.economy.yields.fill(states, out[:, 2:])
            if self.adjustment is not None:
                self.adjustment.apply(out)

    def states(self, batch: range, deflators: Array) -> Array:
        """The states of `batch`, dates by factors by scenarios. It writes their `deflators`."""
        request, economy = self.request, self.economy
        entropy = np.random.SeedSequence(request.seed, spawn_key=[batch.start])
        rng = np.random.Generator(np.random.SFC64(entropy))
        with np.errstate(all="ignore"):
            drawn = self.sampler.draw(economy.process, request.batch_size, rng)
            states, integrals = (each[..., : len(batch)] for each in drawn)
            self._require_finite(states.sum(axis=(1, 2)))
            np.multiply(integrals, -DECIMALS_PER_UNIT[economy.units], out=deflators)
            deflators -= economy.known_interest[:, None]
            self._require_finite(np.exp(deflators, out=deflators).sum(axis=1))
        return states

    def warn_if_implausible(self, block: Array) -> None:
        """Check the first batch of a real-world set, as `fill` wrote it."""
        if self.request.measure == "real-world":
            steps = yearly_steps(self.request.times)
            years, views = self.request.times[steps], self.request.views
            rates = np.delete(block[steps], 1, axis=1)  # without the deflators
            warn_if_implausible(self.economy, years, rates, views)
            if self.adjustment is not None:
                warn_if_out_of_range(self.economy, years, rates, views)

    def _require_finite(self, by_date: Array) -> None:
        if not (is_finite := np.isfinite(by_date)).all():
            raise SimulationError(
                f"Some of {self.economy.name}'s scenarios become infinite or undefined at "
                f"{self.request.times[is_finite.argmin()]:.3g} years: the rate runs away, or "
                "leaves the range of its diffusion. Check the parameters' units, the risk premium "
                "and the model's positive_rates, or ask for fewer years."
            )


def _times(years: Any, steps_per_year: Any) -> Array:
    horizon = check_number("years", check_term("years", years), positive=True)
    per_year = check_number("steps_per_year", steps_per_year, positive=True)
    count = horizon * per_year
    if count > _MOST_STEPS:
        raise SettingError(f"{count:,.0f} steps are too many. Lower years or steps_per_year.")
    if count < 0.5 or abs(count - round(count)) > 1e-6:
        raise SettingError(
            f"{horizon:g} years at {per_year:g} steps a year make {count:g} steps. Choose years "
            "and steps_per_year whose product is a whole number."
        )
    return np.arange(round(count) + 1) / per_year


def _maturities(maturities: Any) -> Array:
    if np.size(maturities) == 0:
        return np.empty(0)
    years = check_years("maturity", maturities).ravel()
    if years.min() == 0:
        raise SettingError("A maturity of 0 is the short rate, which every set has. Leave it out.")
    labels = [_label(each) for each in years]
    if repeated := [label for label in labels if labels.count(label) > 1]:
        raise SettingError(f"The maturity {repeated[0]} is given twice. Leave one out.")
    return years


def _label(years: float) -> str:
    months = round(12 * years, 9)
    return f"{months:g}m" if months % 12 and months % 1 == 0 else f"{years:g}y"
