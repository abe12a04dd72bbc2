"""``rfrate curve``."""

import numpy as np
import pandas as pd
import pytest

from rfrate import MaximumLikelihood, Vasicek, YieldCurve, load_tbill, read_curve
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
def test_a_no_arbitrage_model_leaves_no_gap(command, model):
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


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((*SOURCE, "--maturity", "-2"), "-2 is negative"),
        (("dated.csv",), "--units percent"),
        (("undated.csv", "--units", "percent"), "--dt 1/252"),
    ],
)
def test_a_mistake_is_a_line_and_a_failure(workspace, capsys, arguments, message):
    rates = read_curve(FILE)["3 Mo"].rename("rate")
    rates.to_csv("dated.csv")
    rates.to_csv("undated.csv", index=False)
    assert run(["curve", *arguments]) != 0
    assert message in capsys.readouterr().err
