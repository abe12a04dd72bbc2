"""Small files in the layouts that were once misread, each with its right result."""

import numpy as np
import pytest

from rfrate import Bond, BondOption, FloatingRateNote, ReadError, Swap
from tests.books.lists import CONTINUOUS, FLAT, book, offered, read

DAY = "2025-07-11"


def dated(maturity, coupon, **terms):
    return Bond.from_dates(DAY, maturity, coupon, **terms)


@pytest.mark.parametrize(
    ("name", "holdings"),
    [
        ("named_floating", [(dated("2034-05-15", 0.015), 10)]),
        ("bond_option", [(BondOption(1, 5, 0.85), 1)]),
        ("face_1000", [(Bond(30, face=1000), 5)]),
        ("named_total", [(Bond(10, 0.04), 10), (Bond(5, 0.04), 10)]),
        ("side_column", [(Bond(10, 0.04), -5), (Bond(5, 0.04), 5)]),
        ("par_in_millions", [(Bond(5, 0.04), 20_000)]),
        ("numeric_cusip", [(dated("2028-06-30", 0.01875), 1), (dated("2036-08-15", 0), 1)]),
        (
            "line_break_in_name",
            [(dated("2034-05-15", 0.04375), 50), (dated("2029-03-01", 0.051), 20)],
        ),
    ],
)
def test_a_file_is_read_without_a_word(name, holdings):
    found, said = read(f"{name}.csv", DAY)
    assert (list(found.holdings), said) == (holdings, "")


@pytest.mark.parametrize(
    ("name", "holdings", "remark"),
    [
        (
            "lone_maturity",
            [(Bond(0.0833333333333333), 1), (Bond(10, 0.04), 5)],
            "row 2 has no coup",
        ),
        ("swap_extra_column", [(Swap(0, 10, 0.04, notional=1e6), 1)], "left out 'ccp'"),
        (
            "maturity_years_beside_date",
            [(dated("2026-06-30", 0.01375), 1), (dated("2027-12-31", 0.0225), 1)],
            "left out 'maturity'",
        ),
        (
            "gilts_coupon_in_name",
            [(dated("2032-06-07", 0.0425), 1), (dated("2033-07-31", 0.00875), 1)],
            "rows 2, 3 are taken from their names",
        ),
        (
            "effective_date_ahead",
            [
                (dated("2046-02-01", 0.049), 1e4),
                (dated("2035-07-14", 0.051, issue="2025-07-14"), 5e3),
            ],
            "another market value than ours for 1 of 2 holdings, in row 2",
        ),
    ],
)
def test_a_file_is_read_with_a_remark(name, holdings, remark):
    found, said = read(f"{name}.csv", DAY)
    assert list(found.holdings) == holdings
    assert remark in said


def test_a_price_is_in_the_units_of_the_face_if_the_bond_can_be_worth_it():
    assert book("face_1000.csv").price(FLAT) == pytest.approx(1200)
    found, said = read("maturity,coupon,face,quantity,price\n30,0,1000,5,24")
    assert found.price(FLAT) == pytest.approx(1200)
    assert "taken as per 100" in said


@pytest.mark.parametrize(
    ("name", "taken", "readings"),
    [
        ("high_decimal_coupons", 26, [26, 0.26]),
        ("coupon_percent_head_decimal_cells", 0.4, [0.4, 40]),
        ("market_value_thousands", 20, [2000, 20, 20_000]),
    ],
)
def test_each_fair_reading_is_named_and_can_be_chosen(name, taken, readings):
    def interest(found):
        bond, quantity = found.holdings[0]
        return pytest.approx(quantity * bond.face * bond.coupon)

    found, said = read(f"{name}.csv", DAY)
    assert interest(found) == taken
    for columns, expected in zip(offered(said), readings, strict=True):
        chosen, said_then = read(f"{name}.csv", DAY, columns=columns)
        assert interest(chosen) == expected
        assert "fair reading" not in said_then


def test_a_quantity_is_par_if_the_market_values_say_so():
    found, said = read("quantity_is_par.csv", None)
    assert found.price(CONTINUOUS) == pytest.approx(2_950_000, rel=1e-3)
    assert "'Quantity' is read as a par amount" in said


def test_a_stated_dirty_price_names_its_row_and_the_remedy_mends_it(tmp_path):
    found, said = read("stated_dirty_price.csv", None)
    assert "dirty price than ours for 1 of 4 holdings, in row 5" in said
    assert "95.130 for our 96.038" in said
    assert "odd first coupon" in said
    text = "maturity,coupon,price,dirty price,issue\n2043-10-22,4.75,95,95.130,2025-07-01"
    found, said = read(text, DAY)
    assert (found.price(FLAT), said) == (pytest.approx(95.130, abs=5e-4), "")


@pytest.mark.parametrize(
    ("name", "kind"),
    [("tip_singular", "index-linked: 2 rows"), ("inverse_floater", "inverse or capped floater")],
)
def test_a_kind_that_we_cannot_value_is_refused_without_a_remedy_that_fails(name, kind):
    with pytest.raises(ReadError, match=kind) as caught:
        book(f"{name}.csv", DAY)
    assert "skip_unsupported" not in str(caught.value)


def test_all_unknown_columns_are_asked_of_at_once():
    with pytest.raises(
        ReadError, match="'kytreasno', 'tdaccint', 'tdyld', 'itype', 'itax'"
    ) as error:
        book("many_unknown_columns.csv", DAY)
    found, said = read("many_unknown_columns.csv", DAY, columns=offered(str(error.value))[-1])
    assert found.holdings == ((dated("2027-08-15", 0.06375), 1), (dated("2026-10-31", 0.01625), 1))
    assert not said


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("swap_short_first_period.csv", 276_249),
        ("swap_two_frequencies.csv", 15_494),
        (
            "type,start,maturity,strike,notional,day_count\nswap,2028-03-17,2033-03-17,3%,1e7,30/360",
            425_883,
        ),
        (
            "type,Eff Date,Tenor,Fixed Rate,Par,DCC\nForward swap,2028-03-17,5Y,3,1e7,30/360",
            425_883,
        ),
    ],
)
def test_a_swap_has_quantlibs_value(text, value):
    found, said = read(text, "2025-03-17")
    assert (found.price(CONTINUOUS), said) == (pytest.approx(value, abs=500), "")


def test_a_forward_swap_in_years_runs_from_its_start_to_its_maturity():
    factors = np.exp(-0.04 * np.arange(3, 9))
    expected = factors[0] - factors[-1] - 0.03 * factors[1:].sum()
    for end in "8", "2032-12-31":
        found = book(f"type,start,maturity,strike\nswap,3,{end},3%")
        assert found.price(CONTINUOUS) == pytest.approx(expected)


def test_a_floaters_present_coupon_includes_its_margin():
    found = book("type,maturity,coupon,margin\nFRN,2030-02-15,4.8%,50bp")
    note = FloatingRateNote.from_dates("2024-12-31", "2030-02-15", 0.005, 0.043)
    assert found.holdings[0][0].accrued_interest == pytest.approx(4.8 / 4 * 46 / 92)
    assert found.price(FLAT) == pytest.approx(note.price(FLAT))


def test_a_bond_has_matured_on_its_day_of_maturity_and_not_before():
    text = "maturity,coupon\n2024-12-31,4%\n2025-01-01,4%"
    found, said = read(text, skip_unsupported=True)
    assert "matured: 1 row, in row 2" in said
    assert found.price(FLAT) == pytest.approx(102 / 1.02 ** (1 / 184))
