import numpy as np
import pytest

from rfrate.data.maturities import maturity_in_years, maturity_label, maturity_or_none
from rfrate.errors import DataError

MATURITIES = {
    1 / 365: ["ON", "O/N", "Overnight", "1D", "SOFR"],
    1 / 8: ["1.5 Month"],
    1 / 4: [
        *["3 Mo", "13 Wk", "DGS3MO", "DTB3", "TB3MS", "BC_3MONTH", "RIFLGFCM03_N.B", "0,25"],
        *["M3", "month_3", "X3.Mo", "ZC025YR", "FZCY25D", "thirteen-week", "¼ year", "U2_3M"],
        "CLOSE_13WK_2",
    ],
    1 / 2: [
        *["6M", "six-month bill", "0,5 Jahr(e) RLZ", "6 mois", 0.5, "EUR006M Index", "1/2 Year"],
        *[".5Y", "twenty-six weeks", "BBSIS.D.I.ZST.ZI.EUR.S1311.B.A604.R005X.R.A.A._Z._Z.A"],
    ],
    1.5: [
        *["1Y6M", "18 months", "year_1_month_6", "1½ Year", "1 1/2 years", "1-1/2 Yr", "M18"],
        *["1 year and 6 months", "Spot rate, 1-year 6-month maturity (YC.B.U2.4F.SR_1Y6M)"],
    ],
    10: [
        *["10 Yr", "10y", "DGS10", "SVENY10", "10年", "10 años", 10, np.int64(10), " 10 "],
        *["BD.CDN.10YR.DQ.YLD", "ZC1000YR", "Year 10", "10 лет", "2024_10Y", "10J0"],
        "Market yield on U.S. Treasury securities at 10-year  constant maturity",
    ],
    25: ["twenty-five year"],
    150: ["150Y"],
}


@pytest.mark.parametrize(
    ("label", "years"), [(label, years) for years, group in MATURITIES.items() for label in group]
)
def test_labels(label, years):
    assert maturity_in_years(label) == pytest.approx(years)


@pytest.mark.parametrize(
    "label",
    ["Date", "Volume", "T10Y3M", "10Y-2Y", "25th Percentile", "2019", "0M", "Quoted on basis", ""],
)
def test_text_that_is_no_maturity(label):
    assert maturity_or_none(label) is None


@pytest.mark.parametrize("label", [0, -1.0, np.nan, np.inf, True, None, "soon"])
def test_the_error_gives_examples(label):
    with pytest.raises(DataError, match=r"not a maturity.*'3 Mo'"):
        maturity_in_years(label)


@pytest.mark.parametrize(
    "label",
    [
        *["1-3 Year", "3 to 5 years", "5y5y", "3x6M", "10Y+", "over 10 years", "<1Y", "1_5_year"],
        *["1Y6", "1/3 Year", "one and a half years", "1 year and a half", "1 Year 1/2", "1Y18M"],
        *["1 week 2 months", "DPCERA3M086SBEA", "M2SL", "CP3Mx", "Year 2019"],
    ],
)
def test_a_label_that_can_be_read_only_in_part_is_refused(label):
    assert maturity_or_none(label) is None


@pytest.mark.parametrize("label", ["1D", "91D", "2W", "1M", "1.5M", "6M", "1Y", "2.5Y", "30Y"])
def test_a_label_is_written_as_it_is_read(label):
    assert maturity_label(maturity_in_years(label)) == label
