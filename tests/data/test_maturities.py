import numpy as np
import pytest

from rfrate.data.maturities import maturity_in_years, maturity_or_none
from rfrate.errors import DataError

MATURITIES = {
    1 / 365: ["ON", "O/N", "Overnight", "1D", "SOFR"],
    1 / 8: ["1.5 Month"],
    1 / 4: ["3 Mo", "13 Wk", "DGS3MO", "DTB3", "TB3MS", "BC_3MONTH", "RIFLGFCM03_N.B", "0,25"],
    1 / 2: ["6M", "six-month bill", "0,5 Jahr(e) RLZ", "6 mois", 0.5, "EUR006M Index"],
    1.5: ["1Y6M", "18 months"],
    10: [
        *["10 Yr", "10y", "DGS10", "SVENY10", "10年", "10 años", 10, np.int64(10), " 10 "],
        "Market yield on U.S. Treasury securities at 10-year  constant maturity",
    ],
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
