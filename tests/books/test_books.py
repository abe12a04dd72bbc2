"""Joined books, and the report on a book."""

import pickle

import numpy as np
import pandas as pd
import pytest

import rfrate
from annexes.books.run import HEADS, random_rows
from rfrate import Bond, Portfolio
from rfrate.report.book import book_document
from tests.books.lists import CONTINUOUS, FLAT, TODAY, book, read


def test_a_joined_book_is_worth_the_sum_of_its_parts():
    rng, parts = np.random.default_rng(3), [Portfolio({Bond(10, 0.05): 1000}, prices=[104])]
    for is_priced in True, False, True:
        table = pd.DataFrame(random_rows(pd.Timestamp(TODAY), 6, rng))
        if is_priced:
            table["price"] = np.where(table["type"] == "FRN", 99.0, np.nan)
        parts.append(read(table.rename(columns=HEADS).to_csv(index=False))[0])
    shocks, whole = {"none": 0, "up": "1%"}, sum(parts)
    expected = sum(part.stress(CONTINUOUS, shocks) for part in parts)
    pd.testing.assert_frame_equal(whole.stress(CONTINUOUS, shocks), expected)
    assert str(whole.settlement) == TODAY


def test_a_joined_book_keeps_prices_names_and_places():
    first = Portfolio({Bond(10, 0.05): 1000}, prices=[90])
    joined = first + book("name,type,maturity,strike\nCollar,cap,5,4%")
    assert (joined.prices, joined.names) == ((90, None), ("1", "Collar"))
    assert (first + first).price(FLAT) == pytest.approx(180_000)
    with pytest.raises(rfrate.PricingError, match="the file, row 2"):
        joined.table(FLAT)
    with pytest.raises(rfrate.PricingError, match=r"Join them with \+"):
        Portfolio([first, first])
    assert pickle.loads(pickle.dumps(joined)).places == ("Holding 1", "the file, row 2")


@pytest.mark.parametrize(
    "other",
    [
        book("maturity,coupon\n2030-02-15,4%", "2025-01-02"),
        Portfolio([Bond.from_dates("2025-01-02", "2030-02-15")]),
        Portfolio([rfrate.Swap.from_dates("2025-01-02", "2030-01-02", 0.04)]),
        Portfolio([Bond(5)], settlement="2025-01-02"),
    ],
)
def test_books_of_different_days_are_not_joined(other):
    with pytest.raises(rfrate.PricingError, match="2024-12-31 and 2025-01-02"):
        book("maturity,coupon\n2030-02-15,4%") + other


@pytest.mark.usefixtures("without_charts")
def test_a_report_lists_the_rows_that_were_left_out(tmp_path):
    (tmp_path / "fund.csv").write_text("type,maturity,coupon,par\nBond,5,4,100\nTIPS,5,1,250")
    found, _ = read(str(tmp_path / "fund.csv"), skip_unsupported=True)
    rfrate.write_report(found.report(FLAT), tmp_path / "fund.html")
    page = (tmp_path / "fund.html").read_text()
    assert "fund.csv: left out 1 of 2 rows, with an amount of 250 (index-linked" in page
    assert str(tmp_path) not in page


def test_the_worst_shock_is_the_largest_loss():
    report = Portfolio([Bond(10)]).report(CONTINUOUS, {"down": "-3%", "up": "1%", "more": "2%"})
    loss = 100 * (np.exp(-0.4) - np.exp(-0.6))
    assert report.to_frame().loc["Loss in the worst shock (more)", "amount"] == pytest.approx(loss)
    assert f"The worst shock, more, loses {loss:.4f}." in book_document(report).verdict


def test_the_report_gives_the_chance_of_a_loss_beyond_the_value_at_risk(workspace):
    yields = rfrate.read_curve("daily-treasury-rates.csv", units="percent")[-120:]
    future = rfrate.forecast(yields, 5, n_paths=400, seed=1)
    report = Portfolio([Bond(10)]).report(future, horizon=5, level=0.95)
    sentence = f"a loss exceeds {report.risk.value_at_risk:.4f} with a chance of 5%."
    assert sentence in book_document(report).verdict


def test_a_workbook_that_cannot_be_written_is_explained(tmp_path, monkeypatch):
    def full_disk(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("xlsxwriter.workbook.ZipFile", full_disk)
    with pytest.raises(rfrate.SettingError, match=r"Cannot write .*book.xlsx.*No space left"):
        rfrate.write_report(Portfolio([Bond(5)]).report(FLAT), tmp_path / "book.xlsx")
    assert not list(tmp_path.iterdir())
