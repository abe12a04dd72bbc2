"""Shocks, spreads that are held, and options in the value at risk."""

import numpy as np
import pytest

import rfrate
from rfrate import Bond, CallableBond, Cap, HullWhite, Portfolio, Swaption, YieldCurve
from tests.forecasting.made_up import random_curves

PARAMS = {"beta": 0.05, "sigma": 0.01}
TABLE = random_curves(500)
CURVE = YieldCurve.from_quotes(TABLE, units="percent")
ENGINE = HullWhite(curve=CURVE).engine(PARAMS)


def test_the_basel_shocks_have_the_published_sizes():
    shocks = rfrate.basel_shocks(0.01, 0.01, "100bp")
    sizes = {name: round(1e4 * shock(3.5), 1) for name, shock in shocks.items()}
    assert list(sizes.values()) == [100, -100, 25.4, -1.6, 41.7, -41.7]


def test_default_basel_sizes_are_said_to_be_superseded():
    with pytest.warns(rfrate.RfRateWarning, match="250 bp parallel, 300 bp short.*superseded"):
        report = Portfolio([Bond(4)]).report(CURVE, rfrate.basel_shocks("250bp"))
    assert "250 bp parallel" in report.stress.attrs["sizes"]
    assert "superseded" in str(report)
    assert "150 bp long" in report.plot().get_xlabel()


def test_each_form_of_shock_moves_the_zero_rate():
    shocks = {"up": "1%", "twist": {"10Y": -0.005, 2: 0.005}, "own": lambda years: years / 1e3}
    table, today = Bond(4).stress(CURVE, shocks), Bond(4).price(CURVE)
    assert table["value"].tolist() == pytest.approx(today * np.exp(-4 * np.r_[0.01, 0.0025, 0.004]))
    assert table["change"].tolist() == pytest.approx(list(table["value"] - today))
    for bad in {"up": 1}, {}, [0.01], {"twice": {1: 0, "1Y": 0}}:
        with pytest.raises(rfrate.SettingError):
            Bond(4).stress(CURVE, bad)


def test_a_market_price_sets_a_spread_that_every_shock_keeps():
    bonds = Bond(7, 0.05), CallableBond(Bond(8, 0.055), {2: 100, 4: 100}), Bond(2, 0.03)
    book = Portfolio([(bond, 10) for bond in bonds], prices=[97, 96, None])
    assert book.price(ENGINE) == pytest.approx(1930 + 10 * bonds[2].price(CURVE))
    spreads = [
        bonds[0].option_adjusted_spread(CURVE, 97),
        bonds[1].option_adjusted_spread(ENGINE, 96),
        0,
    ]
    expected = sum(
        10 * x.price(ENGINE, spread=s - 0.02) for x, s in zip(bonds, spreads, strict=True)
    )
    for table in (
        book.stress(ENGINE, {"down": -0.02}),
        book.stress(CURVE, {"down": -0.02}, engine=ENGINE),
    ):
        assert table["value"].item() == pytest.approx(expected)
    assert book.table(ENGINE)["spread"].tolist()[:2] == pytest.approx(spreads[:2])


def test_the_value_at_risk_keeps_the_spread_and_earns_it():
    future = rfrate.forecast(TABLE, 10, units="percent", seed=1)
    spread = Bond(5).option_adjusted_spread(CURVE, 70)
    held, plain = Portfolio([Bond(5)], prices=[70]).risk(future, 10), Bond(5).risk(future, 10)
    assert held.price == pytest.approx(70)
    assert held.values == pytest.approx(plain.values * np.exp(-spread * (5 - held.years)))


@pytest.mark.parametrize(
    "make",
    [
        lambda age: CallableBond(
            Bond(9 - age, 0.05, seasoned=True), {t - age: 100 for t in (1, 3, 5)}
        ),
        lambda age: Swaption(0.25 - age, 5, 0.05, payer=False),
        lambda age: Cap(3 - age, 0.045, start=0.25 - age),
    ],
)
def test_options_are_revalued_as_on_each_paths_own_curve(make):
    future = rfrate.forecast(TABLE, 10, units="percent", seed=1, n_paths=300)
    risk = make(0).risk(future, 10, level=0.98, engine=ENGINE)
    aged, values = make(risk.years), []
    for row in future.paths[:, -1]:
        curve = YieldCurve.from_quotes(dict(zip(TABLE, row, strict=True)), units="percent")
        values.append(aged.price(HullWhite(curve=curve).engine(PARAMS)))
    full = rfrate.Risk(make(0).price(ENGINE), np.array(values), risk.years, 0.98)
    assert risk.price == pytest.approx(full.price)
    assert risk.value_at_risk == pytest.approx(full.value_at_risk, rel=0.02)
    assert risk.dv01.sum() == pytest.approx(1e-4 * risk.price * make(0).duration(ENGINE), rel=0.01)


def test_a_call_within_the_horizon_caps_the_value():
    future = rfrate.forecast(TABLE, 40, units="percent", seed=1, n_paths=100)
    bond = CallableBond(Bond(9, 0.12), {0.1: 100})
    risk = bond.risk(future, 40, engine=ENGINE)
    growth = future.discount(0.1 - future.times[24], 25) / future.discount(15 / 252, 25)
    assert risk.values == pytest.approx(101.2 * growth)
