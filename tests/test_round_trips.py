"""Each table of yields that is returned or written is read back as what it is."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import rfrate
from rfrate import HullWhite, MaximumLikelihood, Vasicek, YieldCurve
from rfrate.cli.app import run
from tests.scenario_sets.sources import curve_fit, hull_white

pytestmark = pytest.mark.filterwarnings("ignore::rfrate.RfRateWarning")

YEARS = np.array([1.0, 2, 5, 10])
FILE = "daily-treasury-rates.csv"


@cache
def bills(estimator=None):
    return Vasicek(rfrate.load_tbill()[:"2007"], seed=1).fit(estimator or MaximumLikelihood())


def whole():
    return curve_fit("DynamicNelsonSiegel")


def of_zero_yields(table, row=None):
    """A table with the discount factors that its numbers mean, worked out by hand."""
    values = table if row is None else row
    return table, np.exp(-np.asarray(values, dtype=float) / 100 * YEARS)


def at_years(table):
    return table[["1 Yr", "2 Yr", "5 Yr", "10 Yr"]]


def from_forecast(member):
    future = whole().forecast(3)
    table = {"mean": future.mean, "upper": future.upper, "history": future.history}.get(member)
    row = at_years(future.mean if table is None else table).iloc[-1]
    return of_zero_yields(future.to_frame() if table is None else table, row)


def from_scenarios():
    table = rfrate.scenarios(hull_white(), 1, 1, YEARS, n_paths=2, seed=1).to_frame()
    row = table.filter(like="yield").iloc[-1]
    return of_zero_yields(row, 100 * row)


def from_band():
    band = bills(rfrate.Bayes(200)).yield_band(YEARS, -0.3)
    return of_zero_yields(band, band["yield"])


TABLES = {
    "a fit's yields": lambda: (bills().yield_curve(YEARS, -0.3), bills().bond_price(YEARS, -0.3)),
    "an engine's": lambda: (hull_white().yield_curve(YEARS), hull_white().discount(YEARS)),
    "a band": from_band,
    "a curve fit's": lambda: (whole().yield_curve(YEARS), whole().bond_price(YEARS)),
    "fitted yields": lambda: (whole().fitted, whole().bond_price(YEARS)),
    "expected yields": lambda: of_zero_yields(
        table := whole().expected_yields(2), at_years(table).iloc[-1]
    ),
    "a curve's table": lambda: ((curve := whole().market_curve).to_frame(), curve.discount(YEARS)),
    "a forecast's mean": lambda: from_forecast("mean"),
    "its upper edge": lambda: from_forecast("upper"),
    "its history": lambda: from_forecast("history"),
    "its long table": lambda: from_forecast("to_frame"),
    "a scenario's row": from_scenarios,
}


def by_scenarios(table):
    fit = curve_fit("MultiVasicek", n_factors=1)
    if isinstance(table, pd.DataFrame) and table.index.names != ["maturity"]:
        table = YieldCurve.from_quotes(table)  # its dates follow the fit's last
    drawn = rfrate.scenarios(fit, 1, 1, YEARS, n_paths=1, curve=table)
    return np.exp(-drawn.yields[0, 0] / 100 * YEARS)


def by_nelson_siegel(table):
    found = YieldCurve.nelson_siegel(table)
    curve = found if isinstance(found, YieldCurve) else found[-1]
    places = curve.maturities.searchsorted(YEARS - 1e-9)
    unit = 0.01 if curve.units == "percent" else 1
    return curve.discount(YEARS) * np.exp(-unit * curve.errors.to_numpy()[places] * YEARS)


READERS = {
    "from_quotes": lambda table: YieldCurve.from_quotes(table).discount(YEARS),
    "HullWhite": lambda table: HullWhite(curve=table).engine([0.1, 0.01]).discount(YEARS),
    "nelson_siegel": by_nelson_siegel,
    "scenarios": by_scenarios,
}


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("name", TABLES)
def test_a_returned_table_gives_the_same_discount_factors(name, reader):
    table, expected = TABLES[name]()
    np.testing.assert_allclose(READERS[reader](table), expected, rtol=1e-8)


def test_a_fits_yields_give_back_its_risk_premium():
    yields = bills().yield_curve([1, 2, 5, 10, 20, 30], -0.3)
    assert bills().implied_risk_premium(yields) == pytest.approx(-0.3)


def test_the_constructors_keep_the_recorded_compounding_and_doubt_another_kind():
    row = pd.Series([4.0, 5.0], [1, 2])
    row.attrs = {"units": "percent", "quotes": "zero", "compounding": "annual"}
    assert YieldCurve(row).discount(2) == pytest.approx(1.05**-2)
    with pytest.warns(rfrate.DataWarning, match="recorded as zero rates"):
        YieldCurve.from_par_yields(row)
    with pytest.raises(rfrate.PricingError, match="holds no yields"):
        YieldCurve.from_quotes(YieldCurve(row).to_frame()["discount"])


@pytest.mark.parametrize("suffix", ["csv", "json"])
@pytest.mark.parametrize("options", ["--method spline", "--estimator ml", "--since 2024 --seed 1"])
def test_the_file_of_rfrate_curve_is_the_markets_curve(options, suffix, workspace):
    assert run(f"curve {FILE} --units percent {options} --out curve.{suffix}".split()) == 0
    market = YieldCurve.from_quotes(rfrate.read_curve(FILE, units="percent"))
    again = YieldCurve.from_quotes(rfrate.read_curve(f"curve.{suffix}"))
    np.testing.assert_allclose(again.discount(YEARS), market.discount(YEARS), rtol=1e-12)


@pytest.mark.parametrize("suffix", ["csv", "json"])
@pytest.mark.parametrize(("quotes", "compounding"), [("par", "semiannual"), ("zero", "annual")])
def test_the_file_of_a_joint_forecast_is_quoted_as_its_source(
    quotes, compounding, suffix, workspace
):
    options = f"--units percent --quotes {quotes} --compounding {compounding} --horizon 3"
    assert run(f"forecast {FILE} {options} --out mean.{suffix}".split()) == 0
    yields = rfrate.read_curve(FILE, units="percent", quotes=quotes, compounding=compounding)
    expected = YieldCurve.from_quotes(
        rfrate.forecast(yields, 3).mean.iloc[-1].to_dict(), quotes, "percent", compounding
    )
    again = YieldCurve.from_quotes(rfrate.read_curve(f"mean.{suffix}", units="percent"))
    np.testing.assert_allclose(again.discount(YEARS), expected.discount(YEARS), rtol=1e-9)


def test_a_parquet_set_knows_its_units_and_quotes(tmp_path):
    pytest.importorskip("pyarrow")
    rfrate.write_scenarios(hull_white(), tmp_path / "set.parquet", 1, 1, YEARS, n_paths=2)
    today = pd.read_parquet(tmp_path / "set.parquet").filter(like="yield").iloc[0]
    np.testing.assert_allclose(READERS["from_quotes"](today), hull_white().discount(YEARS))
