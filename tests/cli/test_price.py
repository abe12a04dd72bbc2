"""``rfrate price``."""

from pathlib import Path

import pandas as pd
import pytest

import rfrate
from rfrate import Bond, CallableBond, Cap, HullWhite, Swap, Swaption
from rfrate.cli.app import run

EXAMPLES = Path(__file__).parents[2] / "examples"
INSTRUMENTS, VOLATILITIES = (
    str(EXAMPLES / name) for name in ("instruments.csv", "volatilities.csv")
)


@pytest.fixture
def curve(workspace):
    Path("yields.csv").write_text("Date,1 Yr,5 Yr,10 Yr\n2024-02-28,5,4,4\n2024-02-29,5,4.2,4.3\n")
    return rfrate.YieldCurve.from_quotes(rfrate.read_curve("yields.csv", units="percent"))


def price(instruments, *options):
    if "\n" in instruments:
        Path("mine.csv").write_text(instruments)
    name = "mine.csv" if "\n" in instruments else instruments
    return run(["price", name, "yields.csv", "--units", "percent", "--out", "out.csv", *options])


def saved():
    return pd.read_csv("out.csv", index_col="name")


def test_each_row_is_priced_as_in_python(curve, capsys):
    assert price(INSTRUMENTS, "--params", "beta=0.05,sigma=0.01") == 0
    engine, table = HullWhite(curve=curve).engine((0.05, 0.01)), saved()
    same = {
        "note": (Bond.from_dates("2024-02-29", "2034-05-15", 0.04375), 5000),
        "hedge": (Swap(0, 10, 0.04), 1e6),
        "bermudan": (Swaption(3, 7, 0.04, payer=False, bermudan=True), 1e6),
        "cap": (Cap(5, 0.05), -1e6),
    }
    for name, (instrument, size) in same.items():
        assert table.loc[name, "value"] == pytest.approx(size * instrument.price(engine))
    bond = CallableBond(Bond(10, 0.05), {3: 101, 4: 100.5, 5: 100, 6: 100, 7: 100})
    assert bond.price(engine, spread=table.loc["callable", "spread"]) == pytest.approx(99.5)
    assert table.loc["callable", "duration"] == pytest.approx(bond.effective_duration(engine, 99.5))
    assert "assumed to be par" in capsys.readouterr().out


@pytest.mark.parametrize(
    "quotes", ["expiry,5Y,10Y\n2Y,90bp,\n", "Expiry;Tenor;Volatility\n2;5 Yr;0,9%\n"]
)
def test_a_file_of_volatilities_calibrates_the_model(curve, quotes):
    Path("quotes.csv").write_text(quotes)
    options = ["--volatilities", "quotes.csv", "--params", "beta=0.1", "--plot", "fit.png"]
    swap = Swap(2, 5, 0.0)
    assert price(f"type,expiry,tenor,strike\nswaption,2,5,{swap.par_rate(curve)}\n", *options) == 0
    bachelier = curve.discount([3, 4, 5, 6, 7]).sum() * 0.009 * (2 / (2 * 3.14159265359)) ** 0.5
    assert saved()["price"].item() == pytest.approx(bachelier)
    assert Path("fit.png").exists()


def test_fixed_payments_need_no_model_and_a_model_without_a_curve_says_so(curve, capsys):
    assert price("Maturity,Coupon (%),desk\n5 Yr,4.2,XS1\n") == 0
    assert saved()["price"].item() == pytest.approx(100)
    assert "left out 'desk'" in capsys.readouterr().err
    assert price(INSTRUMENTS, "--model", "vasicek", "--volatilities", VOLATILITIES) == 0
    assert "does not reprice the curve" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("type,maturity,strike\ncap,5,4%\n", [], "row 2 holds an option"),
        ("type,maturity,coupon\nbond,5,0.04\nbond,5,4\n", [], "row 3: A coupon of 4"),
        ("type,maturity,strike\nbond,5,0.04\n", [], "row 2: This bond has no strike"),
        ("type,tenor\nswap,5\n", [], "needs its strike"),
        ("type,maturity\nfuture,5\n", [], "Unknown type 'future'"),
        ("expiry,tenor\n5,5\n", [], "This bond has no expiry"),
        ("type,maturity,calls\nbond,5,6:100\n", [], "after the bond matures"),
        ("type,maturity,calls\nbond,5,3\n", [], "a price for each time"),
        ('type,maturity,quantity\nbond,5,"1,000"\n', [], "decimals or thousands"),
        ("type,maturity\n", [], "at least one row"),
        ("type,maturity\nbond,5\n", ["--black"], "--black has no effect"),
        ("type,maturity\nbond,5\n", ["--model", "cir"], "--model has no effect"),
        ("type,maturity\nbond,5\n", ["--model", "dns", "--params", "a=1"], "one-factor model"),
        ("type,maturity\nbond,5\n", ["--out", "mine.csv"], "would be lost"),
    ],
)
def test_a_mistake_is_explained_and_nothing_is_written(curve, capsys, rows, options, message):
    assert price(rows, *options) == 1
    assert message in capsys.readouterr().err
    assert not Path("out.csv").exists()
