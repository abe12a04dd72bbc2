"""``rfrate risk``."""

from pathlib import Path

import pandas as pd
import pytest

import rfrate
from rfrate import Bond, Portfolio
from rfrate.cli.app import run

FILE = "daily-treasury-rates.csv"
HOLDINGS = "maturity,coupon,quantity\n2,0.04,430\n10Y,0.04,-100\n"
PORTFOLIO = Portfolio({Bond(2, 0.04): 430, Bond(10, 0.04): -100})


@pytest.fixture
def command(workspace, capsys):
    def status_and_text(*arguments, holdings=HOLDINGS):
        Path("holdings.csv").write_text(holdings)
        usual = ["--units", "percent", "--since", "2024", "--seed", "1", "--out", "out.csv"]
        status = run(["risk", "holdings.csv", FILE, *usual, *arguments])
        return status, "".join(capsys.readouterr())

    return status_and_text


def yields():
    return rfrate.read_curve(FILE, units="percent").loc["2024":]


def test_the_figures_are_those_of_the_library(command):
    status, text = command("--horizon", "1w", "--window", "100", "--plot", "risk.png")
    risk = PORTFOLIO.risk(rfrate.forecast(yields()[-100:], 5, seed=1), 5, level=0.99)
    assert status == 0, text
    assert pd.read_csv("out.csv")["value_at_risk"].item() == pytest.approx(risk.value_at_risk)
    assert "assumed to be par" in text
    assert "Key rate" in text
    assert Path("risk.png").exists()


def test_the_backtest_is_that_of_the_library(command):
    status, text = command("--backtest", "--start", "2024-11", "--step", "15", "--window", "60")
    record = rfrate.backtest_risk(PORTFOLIO, yields(), start="2024-11", step=15, window=60, seed=1)
    assert status == 0, text
    assert str(record) in text
    for name in "loss", "value_at_risk":
        assert list(pd.read_csv("out.csv")[name]) == pytest.approx(list(record.to_frame()[name]))


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--model ho-lee --estimator ml", "HoLee on 10 Yr, on"),
        ("--model vasicek --column 5Y --estimator ml --backtest --step 60", "Vasicek on 5 Yr: 99%"),
        ("--model nelson-siegel --estimator diebold-li", "DynamicNelsonSiegel, on 2024-12-31"),
    ],
)
def test_a_model_takes_the_forecasts_place(command, options, expected):
    status, text = command(*options.split())
    assert status == 0, text
    assert expected in text


def test_a_saved_fit_gives_the_same_risk(command, capsys):
    command("--model", "nelson-siegel", "--estimator", "diebold-li", "--save", "fit.json")
    assert run(["risk", "holdings.csv", "--load", "fit.json", "--out", "again.csv"]) == 0
    pd.testing.assert_frame_equal(pd.read_csv("again.csv"), pd.read_csv("out.csv"))


def test_a_swap_at_par_has_a_dv01_and_no_duration(command):
    curve = rfrate.YieldCurve.from_quotes(yields())
    strike = (1 - curve.discount(2)) / curve.discount([1, 2]).sum()
    status, text = command(holdings=f"type,tenor,strike,notional\nswap,2,{strike:.17f},1000000\n")
    assert status == 0, text
    assert "DV01" in text
    assert "Duration" not in text


@pytest.mark.parametrize(
    ("arguments", "holdings", "message"),
    [
        ([], HOLDINGS + "5,4.5,1\n", "row 4: A coupon of 4.5"),
        ([], "type,maturity,strike\ncap,5,0.04\n", "no fixed payments"),
        (["--save", "fit.json"], HOLDINGS, "no one fit"),
        (["--step", "5"], HOLDINGS, "--backtest"),
        (["--model", "vasicek", "--column", "4Y"], HOLDINGS, "one --column"),
        (["--column", "5Y"], HOLDINGS, "two or more maturities"),
        (["--out", "holdings.csv"], HOLDINGS, "holdings.csv"),
    ],
)
def test_bad_input_is_explained(command, arguments, holdings, message):
    status, text = command(*arguments, holdings=holdings)
    assert status == 1
    assert message in text
    assert Path("holdings.csv").read_text() == holdings


BOOK = """Name,Type,Notional,Coupon,Maturity,Clean Price,Call Date,Pay/Receive
=1+1,Bond,"10,000,000",4.50%,11/15/2033,99.25,,
<b>x</b>,FRN,"3,000,000",0.15%,04/30/2027,100.02,,
{=A1},Callable,"4,000,000",5.00%,06/15/2032,99.80,06/15/2027,
http://x,Swap,"8,000,000",3.80%,03/20/2030,,,Receive
"""


def test_a_book_goes_to_a_page_and_a_workbook_with_the_total_of_price(command):
    from openpyxl import load_workbook

    params, shocks = ["--params", "beta=0.05,sigma=1%"], ["--stress", "basel", "--stress", "up=1%"]
    reports = ["--report", "risk.html", "--report", "risk.xlsx"]
    status, text = command(*params, *shocks, *reports, "--paths", "500", holdings=BOOK)
    assert status == 0, text
    assert (
        run(["price", "holdings.csv", FILE, "--units", "percent", *params, "--out", "p.csv"]) == 0
    )
    total = pd.read_csv("p.csv")["value"].sum()
    assert pd.read_csv("out.csv")["price"].item() == pytest.approx(total)
    page, book = Path("risk.html").read_text(), load_workbook("risk.xlsx")
    assert f"worth {total / 1e6:,.3f} million" in page
    assert "&lt;b&gt;x" in page
    assert [cell.data_type for cell in book["Positions"]["A"]] == ["s"] * 5
    assert book["Shocks"].max_row == 1 + 7


def test_a_callable_without_a_volatility_takes_the_historys_and_says_so(command):
    status, text = command("--stress", "twist=2:50bp,10:-50bp", "--paths", "500", holdings=BOOK)
    assert status == 0, text
    assert "not the market's" in text
    assert "twist" in text


@pytest.mark.parametrize(
    ("stress", "sizes"),
    [("basel", (200, 300, 150)), ("basel=1%,2.5%,75bp", (100, 250, 75))],
)
@pytest.mark.usefixtures("without_charts")
def test_every_output_names_the_sizes_of_the_basel_shocks(command, stress, sizes):
    from openpyxl import load_workbook

    reports = ["--report", "risk.html", "--report", "risk.xlsx"]
    status, text = command("--stress", stress, "--ufr", "3%", *reports)
    assert status == 0, text
    notes = str(list(load_workbook("risk.xlsx")["Notes"].values))
    for output in text, Path("out.csv").read_text(), Path("risk.html").read_text(), notes:
        assert "{} bp parallel, {} bp short and {} bp long".format(*sizes) in output
        assert ("superseded" in output) == (stress == "basel")


def test_key_rates_are_labelled_by_maturity(command):
    status, text = command(holdings="maturity,coupon,quantity\n1M,0,100\n10,0,100\n")
    assert status == 0, text
    assert [line.split()[0] for line in text.split("Key rate")[1].splitlines()[1:4]] == [
        "1M",
        "10Y",
        "All",
    ]
