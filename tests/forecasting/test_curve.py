import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from rfrate import DataError, DataWarning, forecast, read_rates
from rfrate.data.sample import Sample
from rfrate.forecasting.aligned_curve import align_curve
from rfrate.forecasting.forwards import forward_weights

YEARS = {"1 Mo": 1 / 12, "3 Mo": 0.25, "6 Mo": 0.5, "1 Yr": 1.0, "10 Yr": 10.0}


@pytest.fixture
def curve():
    """A market that knows the rate's drift, which fades at 12 a year, and asks a premium."""
    random = np.random.default_rng(0)
    drift = lfilter([0.6], [1, -np.exp(-12 / 252)], random.standard_normal(1500))
    short = 5 + (drift / 252 + 0.02 * random.standard_normal(1500)).cumsum()
    yields = {
        label: short + drift / 12 * (1 + np.expm1(-12 * t) / (12 * t)) + 0.3 * np.sqrt(t)
        for label, t in YEARS.items()
    }
    return pd.DataFrame(yields, pd.bdate_range("2000-01-03", periods=1500))


def paths(rates, curve):
    return forecast(rates, 20, curve=curve, seed=1, n_paths=50).paths


def test_forward_weights_give_the_textbook_forwards():
    weights = forward_weights(np.array([1.0, 2.0, 5.0]), 1.0, np.array([0, 0.5, 1, 3, 9]))
    assert_allclose(weights @ [3, 4, 4.6], [3, (3 + 5) / 2, 2 * 4 - 3, (5 * 4.6 - 2 * 4) / 3, 5])


def test_an_informed_curve_lowers_the_error(curve):
    # With perfect foresight, each yield is the mean of the daily rates to come.
    daily = pd.Series(0.05 * np.random.default_rng(1).standard_normal(1800).cumsum())
    days = {"1 Mo": 21, "2 Mo": 42, "3 Mo": 63, "1 Yr": 252}
    means = {label: daily.rolling(n).mean().shift(1 - n) for label, n in days.items()}
    curve = pd.DataFrame(means)[:1500].set_axis(curve.index)
    rates = curve["1 Mo"]

    def error(curve):
        ends = range(300, 1480, 20)
        return np.linalg.norm([paths(rates[:n], curve).mean(0) - rates[n : n + 20] for n in ends])

    assert error(curve) < 0.6 * error(None)


def test_a_standing_slope_is_a_premium_and_no_forecast(curve):
    rates = pd.Series(0.02 * np.random.default_rng(1).standard_normal(1500).cumsum(), curve.index)
    steep = pd.DataFrame({label: rates + 2 * (t - 1 / 12) for label, t in YEARS.items()})
    # The forwards alone would have the rate rise by 0.3.
    assert paths(rates, steep).mean(0)[-1] == pytest.approx(rates.iloc[-1], abs=0.05)


@pytest.mark.parametrize("later", [np.nan, 0.0, 1e6])
def test_nothing_after_the_last_rate_is_used(curve, later):
    curve.loc[curve.index[890:900], "6 Mo"] = np.nan
    curve["2 Mo"] = np.where(np.arange(1500) < 900, np.nan, 1.0)
    rates = curve["3 Mo"][:900].copy()
    expected = paths(rates, curve[:900])
    assert_array_equal(paths(rates, curve), expected)
    curve.iloc[900:] = later
    assert_array_equal(paths(rates, curve), expected)


def test_a_later_row_does_not_stand_in_for_a_missing_last_one(curve):
    rates = curve["3 Mo"][:900]
    assert_array_equal(paths(rates, curve.drop(rates.index[-1])), paths(rates, curve[:899]))


def test_time_zones_are_compared_as_instants(curve):
    rates = curve["3 Mo"][:900].tz_localize("Asia/Tokyo")
    new_york = curve.tz_localize("America/New_York")
    assert_array_equal(paths(rates, new_york), paths(rates, new_york[:899]))


@pytest.mark.parametrize("curve_unit", [1, 0.01, 100])
@pytest.mark.parametrize("rate_unit", [1, 0.01])
@pytest.mark.parametrize("is_column", [True, False])
def test_units_are_reconciled(curve, curve_unit, rate_unit, is_column):
    rates = curve["3 Mo"] if is_column else curve.pop("1 Mo") - 0.2
    assert_allclose(paths(rates * rate_unit, curve * curve_unit) / rate_unit, paths(rates, curve))


def test_a_rate_near_zero_under_a_steep_curve_keeps_its_units(curve):
    floor = pd.DataFrame({"3 Mo": curve["1 Mo"] / 100, "10 Yr": curve["10 Yr"]})
    aligned = align_curve(floor, Sample.of(floor["3 Mo"] + 0.01))
    assert_array_equal(aligned.yields, floor)
    assert aligned.nearest == 0


@pytest.mark.parametrize("label", YEARS)
def test_a_column_is_its_own_nearest_maturity(curve, label):
    aligned = align_curve(curve, Sample.of(curve[label].rename(None)))
    assert aligned.maturities[aligned.nearest] == YEARS[label]


def test_order_and_spelling_do_not_matter(curve):
    other = curve.iloc[::-1, ::-1].set_axis(["10Y", "1Y", 0.5, "3M", "1M"], axis=1)
    other.index = other.index.strftime("%Y-%m-%d")
    assert_allclose(paths(curve["3 Mo"], other), paths(curve["3 Mo"], curve))


def test_gaps_are_filled_within_each_row(curve):
    gappy = curve.mask(np.random.default_rng(0).random(curve.shape) < 0.3)
    gappy = gappy[gappy.count(axis=1) >= 2]
    expected = gappy.rename(columns=YEARS).interpolate("index", axis=1, limit_direction="both")
    assert_allclose(align_curve(gappy, Sample.of(curve["1 Yr"][gappy.index])).yields, expected)


def test_an_empty_row_is_a_day_without_a_curve(curve):
    rates, holidays = curve["3 Mo"].copy(), curve.index[[0, 70, -1]]
    expected = paths(rates, curve.drop(holidays))
    curve.loc[holidays] = np.nan
    assert_array_equal(paths(rates, curve), expected)


def test_todays_curve_alone_tilts_the_forecast(curve):
    rates = curve["1 Mo"]
    today = curve[-1:] * 0 + rates.iloc[-1] + [0, 0.5, 1, 1.5, 2]
    assert (paths(rates, today).mean(0) > paths(rates, None).mean(0)).all()


@pytest.mark.parametrize("rows", [slice(0, 0), slice(0, 500), slice(900, None)])
def test_a_curve_that_does_not_reach_the_last_rate_is_left_out(curve, rows):
    rates = curve["3 Mo"][:900]
    with pytest.warns(DataWarning, match="made without it"):
        assert_array_equal(paths(rates, curve[rows]), paths(rates, None))


def test_a_column_that_is_no_maturity_is_left_out(curve):
    with pytest.warns(DataWarning, match="'Source'"):
        made = paths(curve["3 Mo"], curve.assign(Source="bank"))
    assert_array_equal(made, paths(curve["3 Mo"], curve))


def test_a_curve_of_zeros_does_little_harm(curve):
    rates = curve["3 Mo"]
    assert_allclose(paths(rates, curve * 0), paths(rates, None), atol=0.1)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda curve: curve["1 Yr"], "must be a DataFrame"),
        (lambda curve: curve[["1 Yr"]], "two or more maturities"),
        (lambda curve: curve.reset_index(drop=True), "needs a date"),
        (lambda curve: curve.assign(**{"2 Yr": "n/a"}), "other than numbers"),
        (lambda curve: pd.concat([curve, curve[:1]]), "2000-01-03 more than once"),
    ],
)
def test_a_bad_curve_is_explained(curve, spoil, message):
    with pytest.raises(DataError, match=message):
        paths(curve["3 Mo"], spoil(curve))


def test_a_curve_needs_dated_rates(curve):
    with pytest.raises(DataError, match="DatetimeIndex"):
        paths(list(curve["3 Mo"]), curve)


def test_a_curve_of_lasting_noise_loses_its_say(curve):
    # One history's ratio varies by a percent either way, so the bound is on the mean of five.
    def harm(seed, persistence=0.97):
        random = np.random.default_rng(seed)
        rates = pd.Series(3 + 0.01 * random.standard_normal(1500).cumsum(), curve.index)
        shocks = random.standard_normal(curve.shape)
        noise = lfilter([0.05 * np.sqrt(1 - persistence**2)], [1, -persistence], shocks, axis=0)
        noisy = (0 * curve + noise).add(rates, axis=0).assign(**{"3 Mo": rates})
        ends = range(400, 1480, 30)
        errors = (
            np.linalg.norm([paths(rates[:n], given).mean(0) - rates[n : n + 20] for n in ends])
            for given in (noisy, None)
        )
        return np.divide(*errors)

    assert np.mean([harm(seed) for seed in range(5)]) < 1.01


def test_the_euro_curve_does_the_swiss_rate_no_harm(shared_data):
    rates = read_rates(shared_data / "downloads" / "six_saron.csv", "SARON")
    euro = pd.read_csv(shared_data / "euro_aaa_zero_yields.csv", index_col=0, parse_dates=True)

    def error(curve):
        ends = range(250, len(rates) - 40, 30)
        means = {n: forecast(rates[:n], 40, curve=curve, n_paths=2).mean.to_numpy() for n in ends}
        return np.linalg.norm([mean - rates[n : n + 40] for n, mean in means.items()])

    assert error(euro) < 1.01 * error(None)


def test_bill_discounts_have_the_forwards_of_their_zero_yields(curve):
    days = np.array([28, 91, 182, 364])
    discounts = curve.iloc[:, :4]
    aligned = align_curve(discounts, Sample.of(curve["3 Mo"], units="percent"), "discount")
    assert_allclose(aligned.zero_yields, -np.log(1 - discounts * days / 36_000) * 36_500 / days)
    as_par, as_bills = (
        forecast(curve["3 Mo"], 20, curve=discounts, units="percent", quotes=quotes).mean
        for quotes in ("par", "discount")
    )
    assert not np.allclose(as_par, as_bills)
    with pytest.warns(DataWarning, match="units are unknown"):
        forecast(curve["3 Mo"], 20, curve=discounts, quotes="zero", compounding="annual")
