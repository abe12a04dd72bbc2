"""``rfrate curve``."""

import numpy as np
import pandas as pd
import pytest

from rfrate import MaximumLikelihood, MultiVasicek, Vasicek, YieldCurve, load_tbill, read_curve
from rfrate.cli.app import run

FILE = "daily-treasury-rates.csv"
SOURCE = (FILE, "--units", "percent", "--since", "2023-01-01")


@pytest.fixture
def command(workspace, capsys):
    def table_and_text(*arguments):
        status = run(["curve", *arguments, "--out", "curve.csv"])
        printed = capsys.readouterr()
        assert status == 0, printed.err
        return pd.read_csv("curve.csv", index_col="maturity"), printed.out

    return table_and_text


def test_the_table_sets_the_model_against_the_market_at_the_best_premium(command):
    table, text = command(*SOURCE, "--estimator", "ml")
    yields = read_curve(FILE, units="percent").loc["2023":]
    market = YieldCurve.from_par_yields(yields.iloc[-1])
    fit = Vasicek(yields["3 Mo"]).fit(MaximumLikelihood())
    # Vasicek's yields are linear in the premium, so a regression gives the best.
    plain, raised = (fit.yield_curve(market.maturities, x).to_numpy() for x in (0, 1))
    wanted, slope = market.zero_rate(market.maturities), raised - plain
    best = plain + slope * (slope @ (wanted - plain)) / (slope @ slope)
    expected = np.column_stack([wanted, best, 100 * (best - wanted)])
    np.testing.assert_allclose(table[["market", "model", "gap_bp"]], expected, atol=1e-4)
    assert all(words in text for words in ("Fitting 3 Mo", "fitted to the market", "2024-12-31"))


def test_a_bayesian_fit_has_a_band_and_a_plot(command, workspace):
    table, _ = command(*SOURCE, "--model", "cir", "--seed", "1", "--plot", "curve.svg")
    assert (np.diff(table[["lower", "model", "upper"]]) > 0).all()
    figure = (workspace / "curve.svg").read_text("utf-8")
    assert all(label in figure for label in ("Model", "Market", "95% band"))


@pytest.mark.parametrize("model", ["ho-lee", "hull-white", "black-karasinski"])
def test_a_no_arbitrage_model_leaves_no_gap(command, model, without_shortcut):
    table, text = command(*SOURCE, "--model", model, "--estimator", "ml", "--column", "1 Yr")
    assert table["gap_bp"].abs().max() < 1e-3
    assert "Fitting 1 Yr" in text


def test_the_curve_may_come_from_another_file_and_is_not_read_past_the_rates(command):
    read_curve(FILE)["3 Mo"].rename("bill").loc[:"2022-06-30"].to_csv("bill.csv")
    options = ("--units", "percent", "--estimator", "ml", "--maturity", "6M", "--maturity", "4")
    table, text = command("bill.csv", "--curve", FILE, *options)
    assert list(table.index) == [0.5, 4]
    assert "Zero yields on 2022-06-30" in text


def test_without_a_market_the_model_stands_alone(command):
    table, _ = command("--estimator", "ml", "--risk-premium", "-0.2")
    fit = Vasicek(load_tbill()).fit(MaximumLikelihood())
    assert list(table) == ["model"]
    np.testing.assert_allclose(table["model"], fit.yield_curve(table.index, -0.2))


SPOT = """Nominal spot curve (%),,,,,
years:,1,5,10,20,40
2024-03-11,4.31,4.2,4.8,5.6,5.5
2024-03-12,4.27,4.2,4.9,5.6,5.4
2024-03-13,4.33,4.2,4.9,5.7,5.5
2024-03-14,4.29,4.3,4.9,5.7,5.5
2024-03-15,4.36,4.3,5.0,5.7,5.5
"""
BILLS = "observation_date,DTB4WK,DTB3,DTB6,DTB1YR\n2023-07-03,5.12,5.21,5.26,5.13\n"
ONE_DATE = (
    "Spot rates,Euro,Sweden\nLLP,20,10\n1,2.2%,2.1%\n2,2.1%,2.15%\n3,2.15%,2.25%\n4,2.2%,2.3%\n"
)


@pytest.mark.filterwarnings("ignore::rfrate.RfRateWarning")
@pytest.mark.parametrize("options", [(), ("--since", "2024-03-14")])
def test_zero_rates_are_not_bootstrapped_however_short_their_history(command, workspace, options):
    (workspace / "spot.csv").write_text(SPOT)
    table, text = command("spot.csv", *options)
    assert table.loc[20, "market"] == pytest.approx(5.7)
    assert "assumed" not in text
    assert "No model is shown" in text


def test_par_is_said_to_be_assumed_unless_the_quotes_are_named(command):
    assert "assumed to be par" in command(*SOURCE, "--method", "spline")[1]
    table, text = command(
        *SOURCE, "--method", "spline", "--quotes", "zero", "--compounding", "annual"
    )
    assert "assumed" not in text
    np.testing.assert_allclose(table["discount"], (1 + table["quote"] / 100) ** -table.index)


def test_a_curve_of_one_date_stands_alone(command, workspace):
    (workspace / "bills.csv").write_text(BILLS)
    table, _ = command("bills.csv", "--units", "percent", "--plot", "bills.svg")
    np.testing.assert_allclose(table["market"], [5.201, 5.317, 5.405, 5.341], atol=6e-4)
    (workspace / "spots.csv").write_text(ONE_DATE)
    table, _ = command("spots.csv", "--series", "Sweden")
    assert table["quote"].tolist() == [2.1, 2.15, 2.25, 2.3]


@pytest.mark.parametrize("method", ["nelson-siegel", "svensson"])
def test_the_markets_curve_may_be_a_fitted_one(command, method):
    row = read_curve(FILE, units="percent").iloc[-1]
    fitted = getattr(YieldCurve, method.replace("-", "_"))(row)
    table, text = command(*SOURCE, "--method", method)
    np.testing.assert_allclose(table["error_bp"], 100 * fitted.errors, atol=1e-6)
    assert "tau1" in text
    table, _ = command(*SOURCE, "--method", method, "--model", "ho-lee", "--estimator", "ml")
    np.testing.assert_allclose(table["model"], fitted.zero_rate(table.index), atol=1e-8)


def test_a_model_of_the_whole_curve_is_fitted_to_the_table(command):
    options = ("--model", "multi-vasicek", "--factors", "1", "--plot", "curve.svg")
    table, _ = command(FILE, "--units", "percent", "--since", "2024-10", *options)
    fit = MultiVasicek(read_curve(FILE, units="percent").loc["2024-10":], n_factors=1).fit()
    np.testing.assert_allclose(table["gap_bp"], -100 * fit.errors.iloc[-1], atol=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((*SOURCE, "--maturity", "-2"), "-2 is negative"),
        ((*SOURCE, "--method", "cubic"), "'svensson'"),
        (("spots.csv",), "Sweden"),
        (("spots.csv", "--series", "Euro", "--model", "cir"), "curve of one date"),
        (("--method", "svensson"), "--method needs yields"),
        (("dated.csv",), "--units percent"),
        (("undated.csv", "--units", "percent"), "--dt 1/252"),
    ],
)
def test_a_mistake_is_a_line_and_a_failure(workspace, capsys, arguments, message):
    rates = read_curve(FILE)["3 Mo"].rename("rate")
    rates.to_csv("dated.csv")
    (workspace / "spots.csv").write_text(ONE_DATE)
    rates.to_csv("undated.csv", index=False)
    assert run(["curve", *arguments]) != 0
    assert message in capsys.readouterr().err


def test_a_span_of_small_rates_keeps_the_files_units(workspace, capsys):
    dates = pd.bdate_range("2020-12-31", periods=301)
    small = 0.03 + 0.0004 * np.random.default_rng(1).normal(size=301).cumsum()
    table = pd.DataFrame({"3 Mo": small, "1 Yr": small + 0.02, "10 Yr": small + 1}, dates)
    table.iloc[0] = 9.0
    table.to_csv("low.csv")
    line = "curve low.csv --since 2021 --units percent --model hull-white --estimator ml"
    assert run(line.split()) == 0, capsys.readouterr().err
    assert "percent, continuously compounded" in capsys.readouterr().out
