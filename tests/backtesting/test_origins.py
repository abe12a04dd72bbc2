"""Chosen origins, the estimates at each, and one contender against another."""

import numpy as np
import pandas as pd
import pytest

import rfrate
from rfrate import MaximumLikelihood, Vasicek, backtest

pytestmark = pytest.mark.filterwarnings("ignore::rfrate.FitWarning")
RATES = rfrate.load_tbill()
MODELS = {"Plain": (Vasicek, MaximumLikelihood())}
SPLIT = {"window": 40, "horizon": 4, "seed": 1}


def test_an_origin_is_the_last_observation_up_to_its_date():
    result = backtest(RATES, MODELS, origins=["2000-02-20", "1980"], **SPLIT)
    params = result.params["Plain"]
    assert params.index.tolist() == [pd.Timestamp("1980-10-01"), pd.Timestamp("2000-01-01")]
    assert params.iloc[0].equals(Vasicek(RATES[:"1980"][-40:]).fit(MaximumLikelihood()).params)
    rolling = backtest(RATES, MODELS, step=1, **SPLIT).forecasts
    same = rolling[rolling["origin"].isin(params.index)].reset_index(drop=True)
    pd.testing.assert_frame_equal(result.forecasts, same)
    assert result.plot_params("Plain")[1].lines[0].get_ydata().tolist() == params["beta"].tolist()
    by_position = backtest(RATES.to_numpy(), MODELS, origins=[87], **SPLIT)
    assert by_position.params["Plain"].index.tolist() == [87]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"origins": ["1960"]}, "has 8 observations .* needs 40"),
        ({"origins": ["2009"]}, "0 after it"),
        ({"origins": ["1990-02-01", "1990-03-01"]}, "Keep one"),
        ({"origins": [100]}, "no date"),
        ({"origins": ["1990"], "step": 3}, "place of step"),
    ],
)
def test_an_origin_that_cannot_be_used_is_refused(options, message):
    with pytest.raises(rfrate.RfRateError, match=message):
        backtest(RATES, MODELS, **SPLIT, **options)


def test_against_measures_by_any_contender():
    result = backtest(RATES, MODELS, step=4, **SPLIT)
    rmse, table = result.table["rmse"], result.against("Plain")
    assert table["rmse_ratio"].to_dict() == pytest.approx((rmse / rmse["Plain"]).to_dict())
    tests = result.diebold_mariano.set_index(["contender", "baseline", "score"])["p_value"]
    assert table.loc["OLS", "p_value"] == pytest.approx(tests["Plain", "OLS", "rmse"])
    both = backtest(pd.DataFrame({"a": RATES, "b": np.sqrt(RATES)}), MODELS, step=4, **SPLIT)
    pd.testing.assert_frame_equal(both.against("Plain").loc["a"], table)
    assert both.params["Plain"].loc["a"].equals(result.params["Plain"])
