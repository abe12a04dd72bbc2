"""The one rule for reading, over lists that no one file shows."""

import re
import shlex
import warnings

import pandas as pd
import pytest

import rfrate
from annexes.books.run import compare
from rfrate import Bond, DataWarning, ReadError
from rfrate.cli.app import run
from tests.books.lists import FLAT, book, offered, read

ENGINE = rfrate.HullWhite(curve=FLAT).engine({"beta": 0.05, "sigma": 0.01})
# By term, a usual cell and another.
CELLS = {
    "maturity": ("2030-02-15", "2031-02-15"),
    "coupon": ("4.5%", "5%"),
    "fixed_rate": ("3.5%", "3%"),
    "margin": ("20bp", "70bp"),
    "last_fixing": ("4.3%", "4%"),
    "notional": ("5000", "7000"),
    "quantity": ("2", "3"),
    "price": ("99", "97"),
    "dirty_price": ("104", "95"),
    "frequency": ("2", "1"),
    "fixed_frequency": ("2", "1"),
    "float_frequency": ("2", "12"),
    "day_count": ("30/360", "act/360"),
    "fixed_day_count": ("30/360", "act/360"),
    "float_day_count": ("30/360", "act/360"),
    "issue": ("2024-12-02", "2024-12-16"),
    "start": ("2024-12-02", "2024-12-16"),
    "first_coupon": ("2025-02-15", "2025-08-15"),
    "ex_dividend_days": ("1", "40"),
    "payer": ("pay", "receive"),
    "side": ("long", "short"),
    "call_date": ("2027-02-15", "2026-02-15"),
    "tenor": ("5", "7"),
    "expiry": ("1", "2"),
    "strike": ("4%", "5%"),
}
ROWS = {
    "bond": ("maturity", "coupon", "notional", "issue"),
    "frn": ("maturity", "margin", "last_fixing", "notional"),
    "swap": ("maturity", "fixed_rate", "last_fixing", "notional"),
    "swaption": ("expiry", "tenor", "strike"),
    "cash": ("notional",),
}


def outcome(row):
    """The value, or None if the row is refused; and all that is said."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            value = book(pd.DataFrame([row]).to_csv(index=False)).price(ENGINE)
        except ReadError as error:
            return None, str(error)
    return value, " ".join(str(each.message) for each in caught)


def test_random_holdings_agree_with_quantlib():
    table = compare(pd.Timestamp("2025-03-17"), 90, seed=7)
    assert table["gap"].abs().max() < 1e-8
    assert table["gap by days"].abs().max() < 0.04


@pytest.mark.parametrize("kind", ROWS)
def test_a_changed_term_changes_the_value_or_is_named(kind):
    usual = {"type": kind, "maturity": ""} | {term: CELLS[term][0] for term in ROWS[kind]}
    assert outcome(usual)[0]
    for term, cells in CELLS.items():
        (before, _), (after, said) = (outcome(usual | {term: cell}) for cell in cells)
        is_changed = None not in (before, after) and abs(after - before) > 1e-9
        is_named = term.removeprefix("fixed_").removesuffix("_date") in said
        assert is_changed or is_named, (term, said)


@pytest.mark.parametrize("kind", ROWS)
def test_a_name_changes_nothing(kind):
    usual = {"type": kind, "maturity": ""} | {term: CELLS[term][0] for term in ROWS[kind]}
    names = ["Total", "floating hedge", "Bill's zero", "cash", "7% swap", "Average", "2030-01-15"]
    expected = outcome({"name": "A"} | usual)
    assert expected[0]
    assert [outcome({"name": name} | usual) for name in names] == [expected] * len(names)


@pytest.mark.parametrize("name", ["TIPS 2030", "Acme FRN", "FNMA UMBS 30 YR"])
def test_a_name_speaks_only_where_the_type_is_open(name):
    text = f"name,type,maturity,coupon\n{name},{{}},5,4%"
    found, said = read(text.format("Bond"))
    assert found.holdings == ((Bond(5, 0.04), 1),)
    assert "the name suggests another kind" in said
    with pytest.raises(ReadError, match=r"cannot value|floating-rate note"):
        book(text.format("Fixed Income"))


@pytest.mark.parametrize(
    "text",
    [
        "MARKET BASED NOTE",
        "NotesBonds",
        "U.S. Treasuries",
        "Senior Unsecured Corporate Bond",
        "Non-callable bond",
        "10-Year Note",
    ],
)
def test_a_type_of_known_words_is_a_plain_bond(text):
    assert book(f"type,maturity,coupon\n{text},5,4%").holdings == ((Bond(5, 0.04), 1),)


def test_a_type_may_say_who_pays():
    rows = "Receiver swap,5,4%\nPay fixed swap,5,4%\nPay float swap,5,4%"
    assert [x.payer for x, _ in book(f"type,tenor,strike\n{rows}").holdings] == [False, True, False]


def test_a_refusal_asks_everything_and_its_choices_end_it():
    text = "type,maturity,cr,held\nPIK Note,5,4,10\nPfandbrief,5,4,10\nBond,5,4,10\nTIPS,5,1,10"
    with pytest.raises(ReadError) as caught:
        book(text)
    message = str(caught.value)
    for part in "no coupon", "no quantity", "index-linked", "'PIK Note'", "skip_unsupported=True":
        assert part in message
    assert offered(message, "types") == [{"PIK Note": "bond", "Pfandbrief": "bond"}]
    answers = {"columns": {"cr": "coupon", "held": "quantity"}, "types": {"pfandbrief": "bond"}}
    found, said = read(text, skip_unsupported=True, **answers)
    assert found.price(FLAT) == pytest.approx(2000)
    assert "left out 2 of 4 rows" in said
    with pytest.raises(rfrate.SettingError, match="Map it to one of bond"):
        book(text, types={"Pfandbrief": "plain"})


def test_every_faulty_cell_and_row_is_in_one_message():
    with pytest.raises(ReadError, match=r"(?s)row 2 of 'coupon'.*row 3 of 'frequency'"):
        book("maturity,coupon,frequency\n5,four,2\n5,4,often")
    with pytest.raises(ReadError, match=r"(?s)row 2: A swap needs.*like it: row 4.*row 3: This"):
        book("type,tenor,strike,maturity\nswap,5,,\nbond,,4%,5\nswap,7,,")


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("maturity,coupon,par,shares\n2,4%,20000,3", [60_000, 20_000]),
        ("maturity,coupon,nominal,principal\n2,4%,300,500", [300, 500]),
        ("maturity,coupon,held\n2,4%,700", [700, 100]),
    ],
)
def test_each_choice_of_a_refusal_gives_a_whole_reading(text, values):
    with pytest.raises(ReadError) as caught:
        book(text)
    found = [read(text, columns=each)[0].price(FLAT) for each in offered(str(caught.value))]
    assert found == pytest.approx(values)


def test_a_command_takes_a_choice_as_it_is_printed(workspace, capsys):
    (workspace / "curve.csv").write_text("Date,1 Yr,10 Yr\n2025-07-11,4,4\n")
    (workspace / "book.csv").write_text("type,maturity,coupon%\nLand's Pfandbrief,5,0.04\n")
    command = ["price", "book.csv", "curve.csv", "--units", "percent"]
    for status in 1, 0:
        assert run(command) == status
        command += shlex.split(
            re.findall(r"--(?:type|map) (?:'[^']*'|\"'\"|[^\s']+\w)+", capsys.readouterr().err)[-1]
        )
    assert run(command) == 0
    assert "Total value 100.000000" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("head", "right", "wrong"),
    [
        ("accrued", "1.5", "0.75"),
        ("accrued interest", "75", "7500"),
        ("dirty price", "101.5", "100.7"),
        ("market value", "5000", "5400"),
        ("market value (000s)", "5.075", "5075"),
        ("YTM (%)", "4.0", "4.6"),
    ],
)
def test_a_figure_of_the_file_is_compared_by_row(head, right, wrong):
    row = "2030-02-15,4%,5000,100"
    text = f"maturity,coupon,par,price,{head}\n{row},{right}\n{row},{{}}\n{row},{right}"
    assert not read(text.format(right))[1]
    assert "for 1 of 3 holdings, in row 3." in read(text.format(wrong))[1]


@pytest.mark.parametrize(("head", "right", "wrong"), [("MV", 5000, 4500), ("yield", "4%", "6%")])
def test_without_a_price_a_figure_is_compared_on_the_curve(head, right, wrong):
    text = f"maturity,coupon,par,{head}\n5,4%,5000,{right}\n5,4%,5000,{{}}"
    with warnings.catch_warnings(action="error"):
        assert book(text.format(right)).price(FLAT) == pytest.approx(10_000)
    with pytest.warns(DataWarning, match=r"row 3 has .* worth 4,5\d\d.*the curve gives 5,000.00"):
        book(text.format(wrong)).price(FLAT)


def test_one_faulty_figure_leaves_the_others_in_use():
    found, said = read("maturity,coupon,quantity,price,MV\n5,4%,500,99,#DIV/0!\n5,4%,500,99,495")
    assert found.price(FLAT) == pytest.approx(990)
    assert "row 2: 'MV' has no number" in said


def test_market_values_may_serve_as_prices():
    text = "maturity,coupon,par,MV\n2030-02-15,4%,5000,4500"
    values = [book(text, columns={"MV": x}).price(FLAT) for x in ("clean_value", "dirty_value")]
    assert values == pytest.approx([4575, 4500])


def test_the_files_figures_settle_a_unit():
    text = "maturity,coupon (%),accrued\n2030-02-15,{},{}"
    found, said = read(text.format(0.04, 1.5))
    assert found.holdings[0][0].coupon == 0.04
    assert "read as decimals, which agrees best" in said
    found, said = read(text.format(0.04, 0.015))
    assert (found.holdings[0][0].coupon, said) == (0.0004, "")


@pytest.mark.parametrize("cell", ["0.002", "0.2", "20"])
def test_a_bare_margin_has_a_size_that_margins_have(cell):
    found, said = read(f"type,maturity,margin\nFRN,2029-12-31,{cell}")
    assert found.holdings[0][0].margin == 0.002
    assert ("fair reading" in said) == (cell != "0.002")


@pytest.mark.parametrize(
    ("head", "scale"),
    [
        ("Par ($000)", 1e3),
        ("Par in millions", 1e6),
        ("notional_mm", 1e6),
        ("Par ('000 000 000)", 1e9),
        ("Par (USD)", 1),
    ],
)
def test_a_head_is_read_whole(head, scale):
    found, said = read(f"maturity,coupon,{head}\n5,4%,2")
    assert (found.price(FLAT), said) == (pytest.approx(2 * scale), "")


def test_a_scale_that_is_not_understood_is_named():
    assert "brackets are not understood" in read("maturity,coupon,Par (hundreds)\n5,4%,2")[1]


def test_a_total_with_a_maturity_must_add_up():
    text = "name,maturity,coupon,par\nA,2,4%,100\nB,4,4%,300\nTotal,3.5,4%,{}"
    found, said = read(text.format(400))
    assert found.names == ("A", "B")
    assert "left out row 4 as a total" in said
    found, said = read(text.format(500))
    assert found.names == ("A", "B", "Total")
    assert "does not add up" in said


def test_a_vague_head_holds_a_term_only_if_its_cells_could():
    found, said = read("maturity,coupon,basis,side,issue\n5,4%,98.2,asset,T 4 12/29")
    assert found.holdings == ((Bond(5, 0.04), 1),)
    assert "left out 'basis', 'side', 'issue'" in said
    assert book("maturity,coupon,par,side\n5,4%,100,Short").price(FLAT) == pytest.approx(-100)


def test_a_date_of_issue_beside_years_is_named_and_no_cause_for_a_refusal():
    found, said = read("maturity,coupon,Issue Date\n5,4%,2020-01-15")
    assert found.holdings == ((Bond(5, 0.04), 1),)
    assert "left out 'Issue Date' in row 2" in said


def test_a_call_that_has_passed_is_open_until_the_next():
    found, said = read(
        "maturity,coupon,calls\n2027-12-31,5%,2022-12-31:103 2023-12-31:102 2026-06-30:101"
    )
    assert found.holdings[0][0].calls == {0.5: 102, 1.0: 102, 1.5: 101}
    assert "has passed" in said


def test_a_call_at_twice_the_face_draws_a_warning():
    assert "far above the face" in read("maturity,coupon,calls\n5,5%,3:200")[1]


def test_a_position_takes_the_best_name_that_its_row_has():
    text = "CUSIP,Description,maturity,coupon\n'912828AA1',,5,4%\n912828AB2,Note,5,4%\n,,5,4%"
    assert book(text).names == ("912828AA1", "Note", "3")


def test_a_quotation_mark_that_swallows_a_row_is_still_refused():
    with pytest.raises(ReadError, match="never closed"):
        book('name,maturity,coupon\n"A,2030-02-15,4\n"B",2031-02-15,4\n')
