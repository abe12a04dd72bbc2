"""Right sets pass the martingale test, and wrong ones fail it."""

import dataclasses

import numpy as np
import pytest

import rfrate
from examples.three_halves import ThreeHalves
from rfrate import CIR, BlackKarasinski, HullWhite, Vasicek
from rfrate.dynamics.transitions import LinearGaussian
from rfrate.scenario_sets.martingale import MartingaleTest
from tests.scenario_sets.sources import (
    CURVE,
    VASICEK,
    ZERO_RATES,
    Handwritten,
    daily_rates,
    hull_white,
    standard_errors,
)

pytestmark = pytest.mark.filterwarnings("ignore::rfrate.FitWarning")


class Seasonal(Handwritten):
    def drift(self, r, t, p):
        return p.alpha * (1 + np.sin(2 * t)) - p.beta * r

    def diffusion(self, r, t, p):
        return p.sigma * (1 + 0.5 * np.cos(t))


def observed(cls, tenor, **options):
    """A model of a rate that is neither the short rate nor on the curve."""
    curve = rfrate.YieldCurve(ZERO_RATES, units="percent")
    model = cls(daily_rates(), units="percent", curve=curve, tenor=tenor, **options)
    return model.fit(rfrate.MaximumLikelihood())


RIGHT = {
    "Hull-White": hull_white,
    "Ho-Lee": lambda: rfrate.HoLee(curve=CURVE).engine({"sigma": 0.008}),
    "Black-Karasinski": lambda: hull_white(BlackKarasinski, sigma=0.25),
    "Black-Karasinski in pieces": lambda: hull_white(
        BlackKarasinski, {1.3: 0.3, 30: 0.02}, {0.7: 0.1, 2.1: 0.4, 30: 0.2}
    ),
    "shifted CIR": lambda: CIR(shift=0.02).engine({**VASICEK, "sigma": 0.2}, -0.005, -0.3),
    "3/2": lambda: ThreeHalves().engine({"alpha": 0.4, "beta": 8, "sigma": 2}, 0.03, -0.1),
    "seasonal": lambda: Seasonal().engine(VASICEK, 0.03, -0.2),
    "Hull-White on a 1-year rate": lambda: observed(HullWhite, 1),
    "Black-Karasinski on a bill": lambda: observed(BlackKarasinski, 0.25, shift=1.0),
    "no noise": lambda: CIR().engine({**VASICEK, "sigma": 1e-9}, 0.01),
}


@pytest.mark.parametrize("name", RIGHT)
def test_right_sets_pass(name):
    table = rfrate.scenarios(RIGHT[name](), 6, 4, [1, 10], n_paths=3000, seed=1).martingale_test()
    assert table.index.tolist() == [(year, term) for year in range(1, 7) for term in (0, 1, 10)]
    assert table["passed"].all()


@pytest.mark.parametrize("name", ["Hull-White", "Black-Karasinski", "Hull-White on a 1-year rate"])
def test_a_set_begins_on_the_curve_and_gives_it_back(name):
    drawn = rfrate.scenarios(RIGHT[name](), 5, 12, [2, 20], n_paths=2000, seed=2)
    unit = 0.01 if drawn.units == "percent" else 1.0
    np.testing.assert_allclose(unit * drawn.short_rate[:, 0], CURVE.short_rate, atol=1e-12)
    np.testing.assert_allclose(unit * drawn.yields[0, 0], CURVE.zero_rate([2, 20]), atol=2e-7)
    assert (drawn.deflators[:, 0] == 1).all()
    assert standard_errors(drawn.deflators[:, 1:], CURVE.discount(drawn.times[1:])).max() < 4
    bonds = drawn.deflators[:, -1] * np.exp(-20 * unit * drawn.yields[:, -1, 1])
    row = drawn.martingale_test().loc[(5, 20)]
    assert row["price"] == pytest.approx(CURVE.discount(25))
    assert row["simulated"] == pytest.approx(bonds.mean())
    assert row["std_error"] == pytest.approx(bonds.std(ddof=1) / 2000**0.5)


class Drifting(HullWhite):
    def drift(self, r, t, p):
        return super().drift(r, t, p) + 0.001


class Misstepping(Vasicek):
    def exact_transition(self, p, dt):
        return LinearGaussian.solving(p.alpha + 0.0002, p.beta, p.sigma, dt)


class Mispricing(Vasicek):
    def bond_price(self, params, r0, maturity, risk_premium=0.0):
        return Vasicek().bond_price(params, r0, maturity, risk_premium - 0.1)


@pytest.mark.parametrize(
    ("make", "n_paths"),
    [
        (lambda: hull_white(Drifting), 3000),
        (lambda: Mispricing().engine(VASICEK, 0.03), 3000),
        (lambda: Misstepping().engine(VASICEK, 0.03), 40_000),
    ],
)
def test_a_wrong_drift_fails(make, n_paths):
    drawn = rfrate.scenarios(make(), 5, 1, [5], n_paths=n_paths, seed=1)
    assert not drawn.martingale_test()["passed"].all()
    assert "FAILED" in repr(drawn)


def test_wrong_yields_fail_where_the_deflators_pass():
    drawn = rfrate.scenarios(hull_white(), 3, 1, [10], n_paths=5000, seed=1)
    passed = dataclasses.replace(drawn, yields=drawn.yields + 0.001).martingale_test()["passed"]
    assert passed.xs(0, level="maturity").all()
    assert not passed.xs(10, level="maturity").any()


def test_a_real_world_set_is_tested_with_a_warning_and_shows_the_premium():
    engine = Vasicek().engine(VASICEK, 0.03, risk_premium=-0.3)
    drawn = rfrate.scenarios(engine, 5, 1, [], "real-world", 2000, seed=1)
    with pytest.warns(rfrate.RfRateWarning, match="risk premium"):
        assert (drawn.martingale_test()["z"] > 5).all()


def test_a_moved_rate_is_tested_against_the_engines_prices():
    engine = HullWhite(curve=CURVE).engine({"beta": 0.05, "sigma": 0.01}, CURVE.short_rate + 0.02)
    assert rfrate.scenarios(engine, 3, 1, [5], seed=1).martingale_test()["passed"].all()


@pytest.mark.parametrize("spread", [0.05, 1.0])
def test_false_alarms_over_many_independent_skewed_rows_are_as_rare_as_stated(spread):
    rng, steps = np.random.default_rng(1), np.arange(20)
    test = MartingaleTest(steps, steps + 1.0, np.zeros(1), np.ones((20, 1)), 1.0)
    alarms = 0
    for _ in range(200):
        deflators = rng.lognormal(-(spread**2) / 2, spread, (1000, 20))
        alarms += not test.table(test.sums(deflators, np.empty((1000, 20, 0))), 0.8)["passed"].all()
    assert abs(alarms - 40) < 3.5 * np.sqrt(200 * 0.8 * 0.2)


def on_flat_curve(cls, beta):
    return cls(curve=rfrate.YieldCurve({1: 0.03, 130: 0.03}, units="decimal")).engine([beta, 0.01])


class SlightlyDrifting(HullWhite):
    def drift(self, r, t, p):
        return super().drift(r, t, p) + 0.0002


@pytest.mark.parametrize("beta", [1e-6, 0.01, 0.1])
def test_two_basis_points_a_year_are_still_found(beta):
    drawn = rfrate.scenarios(
        on_flat_curve(SlightlyDrifting, beta), 100, 1, [], n_paths=10_000, seed=1
    )
    assert "FAILED" in repr(drawn)


def test_it_says_from_which_year_it_cannot_tell():
    drawn = rfrate.scenarios(on_flat_curve(HullWhite, 0.024), 60, 1, [], seed=5)
    with pytest.warns(rfrate.RfRateWarning, match=r"deflator from year 4\d.*Draw about") as caught:
        table = drawn.martingale_test()
    assert table["conclusive"].iloc[:35].all()
    assert not table["conclusive"].iloc[50:].any()
    assert "passed" not in repr(drawn)
    assert str(caught[0].message) in repr(drawn)
