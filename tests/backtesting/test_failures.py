import warnings

import numpy as np
import pandas as pd
import pytest

import rfrate
from rfrate import CIR, FitWarning, MaximumLikelihood, backtest
from tests.backtesting.made_up import SHORT, VASICEK, daily_rates, rows_of

pytestmark = pytest.mark.filterwarnings("ignore::rfrate.FitWarning")


def failing_on(wanted):
    """No change, except that it refuses the last rates that `wanted` picks."""

    def contender(history, size):
        if wanted(history[-1]):
            raise rfrate.EstimationError("Not this window.")
        return history[-1]

    return contender


def test_a_zero_rate_fails_the_windows_that_hold_it_and_no_other_row():
    rates = daily_rates(500)
    rates.iloc[100] = 0
    models = {"V": VASICEK, "CIR": (CIR, MaximumLikelihood())}
    with pytest.warns(FitWarning, match="CIR failed at 6 of 44 origins"):
        result = backtest(rates, models, seed=1, **SHORT)
    table = result.table
    assert table["failed"].to_dict() == {"V": 0, "OLS": 0, "No change": 0, "CIR": 6}
    assert table.index[-1] == "CIR"
    assert list(result.failures["origin"]) == list(rates.index[109:160:10])
    assert result.failures["reason"].str.contains("shift=").all()
    pd.testing.assert_frame_equal(
        table.drop("CIR"), backtest(rates, {"V": VASICEK}, seed=1, **SHORT).table
    )

    common = result.on_common_origins()
    assert len(rows_of(common, "No change")) == len(rows_of(result, "CIR")) == 380
    pd.testing.assert_series_equal(
        common.table.loc["CIR"].drop("failed"), table.loc["CIR"].drop("failed")
    )
    assert result.verdict.startswith("On the 38 of 44 origins where every contender has")
    assert "CIR *" in str(result)


def test_models_that_fail_alike_share_a_note():
    rates = daily_rates(80)
    rates.iloc[5] = 0
    models = {model.__name__: (model, MaximumLikelihood()) for model in (CIR, rfrate.MOU)}
    with pytest.warns(FitWarning, match="CIR and MOU failed at 1 of 2 origins") as caught:
        backtest(rates, models, **SHORT)
    assert len(caught) == 1


def test_skipping_the_hard_origins_wins_nothing():
    rates = np.arange(200.0) ** 3
    result = backtest(rates, {"Shy": failing_on(lambda rate: rate > 100**3)}, **SHORT)
    assert result.table["rmse"].idxmin() == "Shy"
    assert result.table.loc["Shy", "rmse_ratio"] == pytest.approx(1)
    assert result.verdict.startswith("Leaving out Shy for failing too often")


def test_one_that_fails_everywhere_leaves_the_rest():
    models = {"Never": failing_on(lambda rate: True), "NaN": lambda history, size: np.nan}
    result = backtest(daily_rates().to_numpy(), models, **SHORT)
    assert list(result.table["failed"]) == [0, 0, 14, 14]
    assert list(result.table["rmse"].isna()) == [False, False, True, True]
    assert set(result.on_common_origins().table.index) == {"OLS", "No change"}
    assert "Never failed at every origin" in str(result)
    assert "NaN" in result.failures["reason"].iloc[-1]


def test_contenders_that_share_no_origin():
    models = {"Low": failing_on(lambda x: x > 120), "High": failing_on(lambda x: x <= 120)}
    result = backtest(np.arange(200.0), models, **SHORT)
    assert result.verdict.startswith("Leaving out Low and High")
    with pytest.raises(rfrate.DataError, match="no origin"):
        result.on_common_origins()


@pytest.mark.parametrize("jump", [0, 0.25])
def test_a_policy_rate_that_stands_still(jump):
    rates = np.repeat([0.1, 0.1 + jump], 100)
    result = backtest(rates, {"V": VASICEK, "R": rfrate.forecast}, seed=1, **SHORT)
    assert result.table.loc["V", "failed"] >= 8
    assert np.isfinite(result.table.drop("V")).all(axis=None)
    assert result.table.loc["No change", "coverage"] == pytest.approx(13 / 14 if jump else 1)
    assert "nothing beats no change" in result.verdict
    assert "nan" not in str(result)


def test_a_bug_is_raised_with_its_place():
    def buggy(history, size):
        return history.iloc[-1] + float("one")

    with pytest.raises(ValueError, match="could not convert") as caught:
        backtest(daily_rates(), buggy, **SHORT)
    assert caught.value.__notes__ == ["In the backtest of 'buggy' at 2020-03-24."]


def test_warnings_are_counted_and_not_shown():
    def doubtful(history, size):
        for _ in range(3):
            warnings.warn("Doubtful.", stacklevel=1)
        warnings.warn("Routine.", FitWarning, stacklevel=1)
        return 1.0

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = backtest(daily_rates(), doubtful, **SHORT)
        with pytest.raises(UserWarning):
            warnings.warn("The caller's filters are back.", stacklevel=1)
    assert list(result.warnings["reason"]) == ["Doubtful.", "Routine."] * 14
    assert "Warnings: doubtful 14. The first: Doubtful." in str(result)
