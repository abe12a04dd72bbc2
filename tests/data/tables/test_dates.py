import calendar

import numpy as np
import pandas as pd
import pytest

from rfrate.data.tables.spellings import date_fields
from rfrate.errors import DataWarning, ReadError

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def dates(read):
    def dates(*cells, **options):
        rates = read("Date;Rate\n" + "".join(f"{cell};1.5\n" for cell in cells), **options)
        return [f"{date:%Y-%m-%d}" for date in rates.index]

    return dates


@pytest.mark.parametrize(
    "cell",
    [
        *["2019-03-25", "2019/3/25", "2019.03.25", "20190325", "25/03/2019", "3/25/2019"],
        *["25.03.19", "25. 3. 2019", "25-Mar-19", "25MAR2019", "25 March 2019", "Mar 25, 2019"],
        *["Monday, March 25th, 2019", "25. März 2019", "25 de marzo de 2019", "25 марта 2019 г."],
        *[
            "2019年3月25日",
            "2019년 3월 25일",
            "H31.3.25",
            "2019M03D25",
            "2019-W13",
            "２０１９-03-25",
        ],
        *["2019-03-25T23:30:00-05:00", "2019-03-25 00:00:00.000Z", "3/25/2019 12:00:00 AM"],
        *["25MAR2019:00:00:00", "43549", "43549.0", "1553472000", "1553472000000"],
    ],
)
def test_spellings_of_a_day(dates, cell):
    assert dates(cell) == ["2019-03-25"]


@pytest.mark.parametrize(
    "cell",
    [
        *["2019-07", "2019/7", "07/2019", "201907", "2019.07", "2019M07", "Jul 2019", "Jul-19"],
        *["2019 JUL", "2019Jul", "juil. 2019", "2019-Q3", "Q3 2019", "3Q19", "2019-S2", "2019:07"],
    ],
)
def test_a_period_is_dated_on_its_first_day(dates, cell):
    assert dates(cell) == ["2019-07-01"]


@pytest.mark.parametrize(
    "names",
    [
        " ".join(calendar.month_name[1:]),
        "Jan Feb Mrz Apr Mai Jun Jul Aug Sep Okt Nov Dez",
        "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
        "ENE FEB MAR ABR MAY JUN JUL AGO SEP OCT NOV DIC",
        "jan fev mar abr mai jun jul ago set out nov dez",
        "gen feb mar apr mag giu lug ago set ott nov dic",
        "sty lut mar kwi maj cze lip sie wrz paź lis gru",
        "Oca Şub Mar Nis May Haz Tem Ağu Eyl Eki Kas Ara",
        "янв фев мар апр май июн июл авг сен окт ноя дек",
    ],
)
def test_month_names(read, names):
    rates = read("".join(f"{name} 2019;{n}.0\n" for n, name in enumerate(names.split(), 1)))
    assert list(rates.index.month) == list(rates) == list(range(1, 13))


def test_one_late_date_settles_the_order(dates):
    assert dates("01/02/2024", "02/02/2024", "13/02/2024")[0] == "2024-02-01"
    assert dates("01/02/2024", "01/03/2024", "01/13/2024")[0] == "2024-01-02"


def test_an_open_order_names_both_choices(dates):
    cells = ("01/02/2024", "01/03/2024", "01/04/2024")
    with pytest.raises(ReadError, match=r"row 2.*ambiguous.*dayfirst=True or dayfirst=False"):
        dates(*cells)
    assert dates(*cells, dayfirst=True)[0] == "2024-02-01"
    assert dates(*cells, dayfirst=False)[0] == "2024-01-02"


def test_an_order_that_makes_no_difference_is_not_asked_for(dates):
    assert dates("01/01/2020", "01/01/2021") == ["2020-01-01", "2021-01-01"]


@pytest.mark.parametrize(("spelling", "order"), [("%d/%m/%Y", "day"), ("%m/%d/%Y", "month")])
def test_first_days_of_months_are_settled_by_their_spacing(dates, spelling, order):
    months = pd.date_range("2020-01", periods=30, freq="MS")
    with pytest.warns(DataWarning, match=f"read {order} first"):
        assert dates(*months.strftime(spelling)) == list(months.strftime("%Y-%m-%d"))


def test_two_digit_years_run_on_across_the_century(dates):
    years = [str(year) for year in range(1954, 2025)]
    assert dates(*(f"15 Jan {year[2:]}" for year in years)) == [f"{y}-01-15" for y in years]


@pytest.mark.parametrize("spelling", ["%y-%m-%d", "%d/%m/%y", "%m/%d/%y"])
def test_three_two_digit_fields(dates, spelling):
    days = pd.bdate_range("2019-12-02", periods=60)
    assert dates(*days.strftime(spelling)) == list(days.strftime("%Y-%m-%d"))


def test_times_are_kept_only_within_a_day(read):
    assert list(read("2024-01-15 09:00,1.1\n2024-01-15 4:30 PM,1.2").index.hour) == [9, 16]
    assert list(read("2024-01-15 09:00,1.1\n2024-01-16 16:30,1.2").index.hour) == [0, 0]


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (["2023-02-28", "2023-02-29"], {}, "row 3: '2023-02-29' is not a date in the calendar"),
        (["2023-12-01", "2023-13-01"], {}, "row 3: '2023-13-01' is not a date"),
        (["13/01/2024", "01/14/2024", "15/01/2024"], {}, "row 3: .* opposite order"),
        (["12/01/2024", "13/01/2024"], {"dayfirst": False}, "row 3: .* cannot be read month first"),
        (["202303", "202304", "202401", "202402"], {}, "may be a quarter"),
        (["Jan 29", "Jan 30", "Jan 31", "Feb 01", "Feb 02"], {}, "has no year"),
        (["2024-11-01", "2024-12-01", "13/01/2024"], {}, "swapped its day and month"),
    ],
)
def test_faults(dates, cells, options, message):
    with pytest.raises(ReadError, match=message):
        dates(*cells, **options)


@pytest.mark.parametrize(
    "cells",
    [
        ["09.2020", "10.2020", "11.2020", "12.2020", "01.2021"],
        ["9.202", "10.202", "11.202", "12.202", "1.2021"],
        ["2020.09", "2020.1", "2020.11", "2020.12", "2021.01"],
    ],
)
def test_months_with_a_point(dates, cells):
    assert dates(*cells) == list(pd.date_range("2020-09", periods=5, freq="MS").astype(str))


@pytest.mark.parametrize(
    "cells",
    [["1990.1", "1991.1"], ["1989.11", "1989.12", "1990.1"], ["1990.1", "1990.2", "1990.3"]],
)
def test_a_point_one_that_may_not_be_october_is_refused(dates, cells):
    with pytest.raises(ReadError, match=r"1990\.[12]"):
        dates(*cells)


def test_rates_that_could_spell_a_month_and_year_stay_rates(read):
    assert list(read("a,b\n5.2018,1.5\n5.2019,1.6\n5.2020,1.7", "a")) == [5.2018, 5.2019, 5.202]


@pytest.mark.parametrize(
    "labels", [("2024-25", "2023-24"), ("2011-12", "2010"), ("FY 2025", "2023/24")]
)
def test_labels_among_the_dates_are_passed_over(read, labels):
    text = "Date of auction,Yield\n1,2\n{},\n2024-04-17,6.8\n2024-04-10,6.7\n{},-\n2024-03-27,6.9"
    rates = read(text.format(*labels))
    assert (list(rates), rates.attrs["skipped"]) == ([6.9, 6.7, 6.8], 0)


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d %H:%M",
        "%m/%d/%y",
        "%d %b %Y",
        "%Y%m%d",
        "%Y-%m-%dT%H:%M:%S-05:00",
        "%d.%m.%Y %I:%M %p",
        "%Y-%m",
    ],
)
def test_many_dates_at_once_are_read_as_one_at_a_time(spelling):
    moments = pd.date_range("1985-01-01", periods=1500, freq="16001min")
    cells = [*moments.strftime(spelling), *moments[:300].strftime("%Y-%m-%d")]
    cells += ["2924-01-01", "2024-13-45", "2024-01-01 25:00", "45322", "", "soon"]
    cells = np.array([cell.replace("/0", "/") for cell in cells], dtype=object)
    in_few = [date_fields(part) for part in np.array_split(cells, 20)]
    together, apart = date_fields(cells), np.concatenate(in_few)
    np.testing.assert_array_equal(together, apart)
