"""What holds for every instrument, whatever falls due before the horizon."""

from dataclasses import dataclass

import numpy as np
import pytest

import rfrate
from rfrate import (
    Bond,
    BondOption,
    CallableBond,
    Cap,
    FloatingRateNote,
    Floor,
    HullWhite,
    Portfolio,
    Swap,
    Swaption,
    YieldCurve,
)
from rfrate.risk.options import by_proxy
from rfrate.risk.revaluation import CurveFutures
from tests.forecasting.made_up import random_curves

TODAY = "2025-03-17"
FLAT = YieldCurve({1: 4.0, 30: 4.0}, units="percent")
STILL = HullWhite(curve=FLAT).engine({"beta": 0.05, "sigma": 1e-7})
TABLE = random_curves(300)
ENGINE = HullWhite(curve=YieldCurve.from_quotes(TABLE, units="percent")).engine([0.05, "1%"])


class Paths(rfrate.PriceSource):
    """Monthly curves that are flat, at `rates`: paths by months, from today."""

    def __init__(self, rates):
        self.rates = np.atleast_2d(rates)

    def discount(self, maturity):
        return FLAT.discount(maturity)

    def _futures(self, horizon, risk_premium):
        def discount(terms, step):
            return np.exp(-self.rates[:, step, None] * terms)

        return CurveFutures(self, discount, np.arange(1, horizon + 1) / 12, len(self.rates))


@dataclass(frozen=True)
class Deposit(rfrate.Instrument):
    """A user's instrument, which shows nothing but its value."""

    maturity: float

    def _value(self, source, spread):
        times = np.array([0.4, self.maturity])
        return float((source.discount(times) * spread(times)).sum())


OPTIONS = [
    Floor(3, "3%"),
    Floor(3, "5%", frequency=2),
    Cap(3, "3%"),
    Cap(0.75, "3%", start=0.1),
    Swaption(0.3, 5, "3%"),
    Swaption(1, 5, "5%", payer=False),
    Swaption(2, 5, "3%"),
    Swaption(0.25, 3, "3%", frequency=4, bermudan=True),
    Swaption(0.5, 3, "5%", bermudan=True),
    BondOption(0.5, 5, 0.8),
    BondOption(0.7, 5, 1.05, "put", coupon="4%"),
]
BONDS = [
    Bond(0.6, "5%"),
    Bond.from_dates(TODAY, "2031-05-15", "3%"),
    Bond.from_dates(TODAY, "2031-03-20", "3%", issue="2025-03-21"),
    FloatingRateNote.from_dates(TODAY, "2030-03-17", "50bp"),
    FloatingRateNote.from_dates(TODAY, "2028-05-01", "20bp", "4.3%", issue="2025-02-20"),
    CallableBond(Bond(5, "7%"), {0.25: 100}),
    CallableBond(Bond(5, "7%"), {0.25: 104, 0.6: 100, 2: 100}),
    CallableBond(Bond(5, "2%"), {0.25: 100, 3: 100}, puts={0.8: 97}),
    CallableBond(Bond(5, "7%"), {2: 100}),
]
OTHERS = [
    Swap(0.2, 4, "3%", frequency=4),
    Swap.from_dates(TODAY, "2030-05-17", "3.5%", True, "4.3%", float_frequency=4),
    Swap.from_dates(TODAY, "2030-05-17", "3.5%", start="2025-07-01", float_frequency=2),
    Deposit(3),
]


@pytest.mark.parametrize("instrument", [*OPTIONS, *BONDS, *OTHERS], ids=repr)
def test_on_paths_that_stand_still_it_grows_like_cash(instrument):
    risk = instrument.risk(Paths(np.full((3, 13), 0.04)), 12, engine=STILL)
    expected = np.full(3, instrument.price(STILL) * np.exp(0.04))
    assert risk.values == pytest.approx(expected, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("option", OPTIONS, ids=repr)
@pytest.mark.parametrize("months", [3, 8])
def test_a_bought_option_is_never_worth_less_than_nothing(option, months):
    moves = np.random.default_rng(1).normal(0, 0.006, (200, months))
    rates = 0.04 + np.c_[np.zeros(200), moves.cumsum(axis=1)]
    values = option.risk(Paths(rates), months, engine=ENGINE).values
    assert values.min() >= 0 and values.max() > 0


@pytest.mark.parametrize("bond", BONDS, ids=repr)
def test_a_spread_found_from_a_price_gives_that_price_back(bond):
    price = bond.clean_price(ENGINE) - 2
    spread = bond.option_adjusted_spread(ENGINE, price, clean=True)
    assert bond.clean_price(ENGINE, spread=spread) == pytest.approx(price)
    assert Portfolio([bond]).price(ENGINE, spread=spread) == pytest.approx(
        bond.price(ENGINE, spread=spread)
    )
    book = Portfolio([bond], prices=[price])
    assert book.table(ENGINE)["spread"].item() == pytest.approx(spread)
    duration = bond.effective_duration(ENGINE, price, clean=True)
    assert book.duration(ENGINE) == pytest.approx(duration, rel=1e-4)


def test_a_floaters_spread_leaves_its_coupons_and_a_shock_moves_them():
    note, quarters = BONDS[3], np.arange(1, 21) / 4
    flows = 100 * (np.exp(0.01) - 1 + 0.005 / 4) + 100 * (quarters == 5)
    spread = note.option_adjusted_spread(FLAT, 98)
    assert flows @ np.exp(-(0.04 + spread) * quarters) == pytest.approx(98)
    assert note.effective_duration(FLAT, 98) == pytest.approx(0.214, abs=5e-4)
    flows[1:] += 100 * (np.exp(0.0125) - np.exp(0.01))
    for holder in note, Portfolio([note]):
        shocked = holder.stress(FLAT, {"up": "1%"})["value"].item()
        assert shocked == pytest.approx(flows @ np.exp(-0.05 * quarters))
        assert holder.key_rate_durations(FLAT).sum() == pytest.approx(note.duration(FLAT))


def test_a_right_is_weighed_without_hindsight():
    """Both paths are at 4% for half a year; then one jumps to 1% and the other to 8%."""
    paths = Paths([[0.04] * 7 + [later] * 6 for later in (0.01, 0.08)])
    bond = CallableBond(Bond(5, "7%"), {0.25: 100})
    assert bond.risk(paths, 12, engine=STILL).values == pytest.approx([101.75 * np.exp(0.03)] * 2)
    assert Swaption(0.25, 5, "5%").risk(paths, 12, engine=STILL).values.tolist() == [0, 0]
    caplet = Cap(1.25, "3%", start=0.25, frequency=1).risk(paths, 12, engine=STILL)
    expected = (np.exp(0.04) - 1.03) * np.exp(-0.25 * np.array([0.01, 0.08]))
    assert caplet.values == pytest.approx(expected)


@pytest.mark.parametrize(
    "make",
    [
        lambda age: Swaption(1 / 12 - age, 10, ENGINE.yield_curve(10).item() / 100 + 0.006),
        lambda age: CallableBond(
            Bond(3 - age, "5%", seasoned=True), {0.05 - age: 100, 1 - age: 100}
        ),
    ],
)
def test_an_option_near_its_expiry_is_as_under_full_revaluation(make):
    future = rfrate.forecast(TABLE, 10, units="percent", seed=1, n_paths=250)
    risk, values = make(0).risk(future, 10, engine=ENGINE), []
    for row in future.paths[:, -1]:
        curve = YieldCurve.from_quotes(dict(zip(TABLE, row, strict=True)), units="percent")
        values.append(make(risk.years).price(HullWhite(curve=curve).engine([0.05, "1%"])))
    for level in 0.02, 0.98:
        full = np.quantile(np.array(values) - risk.price, level)
        assert np.quantile(risk.profits, level) == pytest.approx(full, rel=0.02)


def test_the_paths_that_are_revalued_span_the_moneyness_evenly():
    curves, moneyness = np.random.default_rng(0).normal(size=(1000, 3)), np.arange(1000.0)
    revalued = set()

    def revalue(paths):
        revalued.update(paths)
        return moneyness[paths]

    by_proxy(revalue, curves, moneyness)
    assert revalued >= set(np.ceil(np.linspace(0, 999, 48)))
    assert len(revalued) <= 3 * 48
