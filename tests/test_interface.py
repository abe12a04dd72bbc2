"""What every result, fit and source of prices has in common, and the conventions of arguments."""

import importlib
import re
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import rfrate
from rfrate import Bond, HullWhite, Portfolio, Vasicek, YieldCurve
from rfrate._compat import MOVED
from rfrate.cli.app import run as main
from rfrate.core.overrides import is_user_defined

pytestmark = pytest.mark.filterwarnings("ignore::rfrate.RfRateWarning")

YEARS = [0.25, 1, 2, 5, 10, 30]
CURVE = YieldCurve(pd.Series(4.0, YEARS), units="percent")
QUOTES = pd.DataFrame(
    {"expiry": [1, 2, 5], "tenor": [5, 5, 5], "volatility": [0.01, 0.0098, 0.009]}
)


@cache
def yields():
    moves = np.random.default_rng(0).normal(0, 0.03, (400, 6)) @ np.triu(np.ones((6, 6))) / 2
    labels = ["3 Mo", "1 Yr", "2 Yr", "5 Yr", "10 Yr", "30 Yr"]
    table = pd.DataFrame(4 + moves.cumsum(0), pd.bdate_range("2020-01-01", periods=400), labels)
    table.attrs["units"] = "percent"
    return table


def rates():
    return yields()["3 Mo"]


MAKERS = {
    "fit": lambda: Vasicek(rates(), seed=1).fit(),
    "curve fit": lambda: rfrate.DynamicNelsonSiegel(yields(), seed=1).fit(rfrate.DieboldLi()),
    "market": lambda: rfrate.calibrate_to_market(HullWhite(curve=CURVE), QUOTES),
    "forecast": lambda: rfrate.forecast(rates(), horizon="1m", seed=1),
    "curve forecast": lambda: rfrate.forecast(yields(), horizon=10, seed=1),
    "scenarios": lambda: rfrate.scenarios(made("market"), 2, n_paths=200, seed=1),
    "risk": lambda: Bond(5, 0.04).risk(made("curve forecast"), "10d"),
    "curves": lambda: YieldCurve.nelson_siegel(yields().iloc[:5]),
    "backtest": lambda: rfrate.backtest(rates(), [Vasicek], window=300, horizon="2w", seed=1),
    "risk backtest": lambda: rfrate.backtest_risk(Bond(5), yields(), window=300, seed=1),
}


@cache
def made(name):
    return MAKERS[name]()


@pytest.mark.parametrize("name", MAKERS)
def test_every_result_has_a_summary_a_table_and_a_chart(name):
    result, ax = made(name), plt.subplots()[1]
    assert isinstance(result, rfrate.Result)
    assert len(str(result.summary()).splitlines()) > 1
    assert len(result.to_frame())
    assert result.plot(ax=ax) is ax
    assert ax.has_data()
    with pytest.raises(AttributeError):
        result.anything = 1


@pytest.mark.parametrize("name", ["fit", "curve fit", "market", "curve forecast"])
def test_every_source_discounts_as_it_prices_a_zero_coupon_bond(name):
    source = made(name)
    assert isinstance(source, rfrate.BaseFit) == name.endswith("fit")
    expected = [Bond(years, face=1).price(source) for years in (1, 5)]
    assert source.discount([1, 5]) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(("span", "steps"), [("6m", 126), ("10d", 10), ("2w", 10), ("1y", 252)])
def test_a_span_is_so_many_steps(span, steps):
    by_span, by_count = made("fit").forecast(horizon=span), made("fit").forecast(steps)
    assert np.array_equal(by_span.paths, by_count.paths)


def test_two_names_for_one_argument_are_refused():
    with pytest.raises(rfrate.SettingError, match="Give one of them"):
        made("fit").forecast(5, horizon=5)


def test_workers_do_not_change_a_backtest_of_risk():
    shared = rfrate.backtest_risk(Bond(5), yields(), window=300, seed=1, n_jobs=2)
    pd.testing.assert_frame_equal(shared.to_frame(), made("risk backtest").to_frame())


def test_a_rate_may_carry_its_unit():
    assert Bond(5, "4%").price(CURVE, spread="25bp") == Bond(5, 0.04).price(CURVE, spread=0.0025)
    for units, scale in ("percent", 100), ("decimal", 1):
        model = Vasicek(n_paths=5, dt=1 / 12, units=units, seed=1)
        written = model.simulate({"alpha": "0.4%", "beta": 0.1, "sigma": "98.7bp"}, "4%", 6)
        plain = Vasicek(n_paths=5, dt=1 / 12, seed=1).simulate([0.004, 0.1, 0.00987], 0.04, 6)
        assert written == pytest.approx(scale * plain)


def test_a_market_calibration_comes_back_whole(tmp_path):
    made("market").save(tmp_path / "market.json")
    loaded, option = rfrate.load(tmp_path / "market.json"), rfrate.Swaption(2, 5, 0.04)
    assert option.price(loaded) == pytest.approx(option.price(made("market")), rel=1e-12)
    assert loaded.summary() == made("market").summary()


def test_scenarios_take_the_parameters_that_price_prints(tmp_path, capsys):
    curve, book, quotes, saved = (str(tmp_path / x) for x in ("y.csv", "b.csv", "v.csv", "m.json"))
    yields().to_csv(curve)
    QUOTES.to_csv(quotes, index=False)
    (tmp_path / "b.csv").write_text("type,expiry,tenor,strike\nswaption,2,5,4%\n")
    common = [curve, "--units", "percent"]
    assert main(["price", book, *common, "--volatilities", quotes, "--save", saved]) == 0
    calibrated = capsys.readouterr().out
    printed = re.search(r"--params (\S+)", calibrated)[1]
    assert main(["price", book, "--load", saved]) == 0
    assert capsys.readouterr().out.splitlines()[-1] == calibrated.splitlines()[-1]
    sets = []
    for source in [*common, "--model", "hull-white", "--params", printed], ["--load", saved]:
        out = str(tmp_path / f"{len(sets)}.csv")
        options = ["--horizon", "2y", "--paths", "50", "--seed", "1", "--out", out]
        assert main(["scenarios", *source, *options]) == 0
        sets.append(pd.read_csv(out)["deflator"])
    assert sets[0].to_numpy() == pytest.approx(sets[1].to_numpy(), rel=1e-4)


@pytest.mark.parametrize("old", MOVED)
def test_a_former_path_has_the_present_names(old):
    former, present = (importlib.import_module(f"rfrate.{path}") for path in (old, MOVED[old]))
    public = [name for name in vars(present) if not name.startswith("_")]
    assert all(getattr(former, name) is getattr(present, name) for name in public)


def test_an_override_is_known_wherever_its_class_is_defined():
    class Mine(HullWhite):
        __module__ = "rfrate.models.mine"

        def simulate(self, *args, **options):
            return super().simulate(*args, **options)

    assert is_user_defined(Mine(), "simulate")
    assert not is_user_defined(Mine(), "drift")
    assert not is_user_defined(HullWhite(), "simulate")


def test_a_new_instrument_is_its_terms_and_its_value():
    class Perpetual(rfrate.Instrument):
        def _value(self, source, spread):
            years = np.arange(1.0, 2000)
            return source.discount(years) @ spread(years)

    book = Portfolio({Perpetual(): 2})
    assert book.price(lambda years: 1.04**-years) == pytest.approx(2 / 0.04)
