"""Large amounts are shown in millions or billions, and saved whole."""

import pandas as pd
import pytest

from rfrate.data.amounts import in_words
from rfrate.report.document import Section


@pytest.mark.parametrize(
    ("amount", "text"),
    [
        (999_999, "999,999.00"),
        (-12_345_678, "-12.346 million"),
        (999_999_999, "1.000 billion"),
        (4.2e12, "4.200 trillion"),
    ],
)
def test_an_amount_in_words(amount, text):
    assert in_words(amount) == text


def test_a_column_of_a_page_has_one_scale_which_its_head_names():
    table = pd.DataFrame({"Value": [2.5e9, -4e7], "DV01": [1250.0, 3], "Quantity": [2e7, 1]})
    shown = Section("Positions", table, dict.fromkeys(table, "{:,.0f}")).shown
    assert shown.to_dict("list") == {
        "Value (millions)": ["2,500.000", "-40.000"],
        "DV01": ["1,250", "3"],
        "Quantity": ["20,000,000", "1"],
    }
