"""Each period of a swap is fixed on the path's own curve."""

import numpy as np
import pytest

import rfrate
from rfrate import MaximumLikelihood, Portfolio, Swap
from tests.scenario_sets.sources import curve_fit, daily_rates


def by_a_loop(swap, clock, discount, growth):
    """Period by period. `growth` takes a payment from its date to the end of `clock`."""
    total, length, horizon = 0.0, 1 / swap.frequency, len(clock) - 1
    for fixing in swap.start + length * np.arange(round(swap.tenor / length)):
        paid = fixing + length
        step = min(int(np.sum(clock <= fixing + 1e-9)) - 1, horizon)
        start, end = (discount(max(date - clock[step], 0), step) for date in (fixing, paid))
        amount = swap.notional * (start / end - 1 - swap.strike * length)
        is_later = paid > clock[-1] + 1e-9
        total += amount * (discount(paid - clock[-1], horizon) if is_later else growth(paid))
    return total if swap.payer else -total


SWAPS = [
    Swap(0, 1, 0.03, True, 4, notional=1e6),
    Swap(0.25, 3, 0.04, False, 2, notional=1e6),
    Swap(0.1, 2, 0.03, True, 4, notional=1e6),
]


@pytest.mark.parametrize("horizon", [1, 3, 4, 6, 11, 12, 15])
def test_on_paths_of_the_whole_curve(horizon):
    future = curve_fit("DynamicNelsonSiegel", n_paths=200).forecast(15)
    clock = np.r_[0, future.times[:horizon]]

    def growth(paid):
        step = int(np.sum(clock <= paid + 1e-9)) - 1
        due, end = (future.discount(max(each - clock[step], 0), step) for each in (paid, clock[-1]))
        return due / end

    expected = [by_a_loop(swap, clock, future.discount, growth) for swap in SWAPS]
    for swap, values in zip(SWAPS, expected, strict=True):
        np.testing.assert_allclose(swap.risk(future, horizon).values, values, atol=1e-5)
    book = Portfolio(zip(SWAPS, [1, 2, -3], strict=True))
    np.testing.assert_allclose(
        book.risk(future, horizon).values, [1, 2, -3] @ np.array(expected), atol=1e-5
    )


@pytest.mark.parametrize("horizon", [9, 15])
def test_a_dated_swap_that_starts_later_has_its_first_rate_fixed_on_the_path(horizon):
    future = curve_fit("DynamicNelsonSiegel", n_paths=200).forecast(15)
    terms = {"start": "2025-09-17", "frequency": 2, "day_count": "30/360", "notional": 1e6}
    dated = Swap.from_dates("2025-03-17", "2028-09-17", 0.04, **terms)
    expected = Swap(0.5, 3, 0.04, True, 2, notional=1e6).risk(future, horizon).values
    np.testing.assert_allclose(dated.risk(future, horizon).values, expected, atol=1e-5)


@pytest.mark.filterwarnings("ignore::rfrate.RfRateWarning")
@pytest.mark.parametrize("horizon", [20, 63, 130, 260])
@pytest.mark.parametrize("swap", SWAPS[:2])
def test_on_paths_of_one_factor(swap, horizon):
    fit = rfrate.Vasicek(daily_rates(), 50, units="percent", seed=1).fit(MaximumLikelihood())
    today, clock = fit.model.train_sample[-1], np.arange(horizon + 1) / 252
    rates = np.insert(fit.model.simulate(fit.params, today, horizon), 0, today, axis=1)

    def discount(term, step):
        return np.array([fit.model.bond_price(fit.params, r, term) for r in rates[:, step]])

    def growth(paid):
        return np.exp(np.trapezoid(rates[:, round(paid * 252) :], dx=1 / 252) / 100)

    expected = by_a_loop(swap, clock, discount, growth)
    np.testing.assert_allclose(swap.risk(fit, horizon).values, expected, atol=1e-5)


def test_a_year_of_a_quarterly_swap_on_treasury_yields(treasury):
    months = treasury.groupby(treasury.index.to_period("M")).tail(1)
    future = rfrate.forecast(months, 12, units="percent", n_paths=4000, seed=1)
    payer = Swap(0, 1, Swap(0, 1, 0.04, True, 4).par_rate(future), True, 4, notional=1e6)
    risk = payer.risk(future, 12, level=0.99)
    assert risk.value_at_risk == pytest.approx(13_100, rel=0.1)
    assert repr(risk).startswith("Risk over 1 year,")

    curve = rfrate.YieldCurve.from_quotes(months[:"2021"], units="percent")
    receiver = Swap(0, 1, Swap(0, 1, 0.01, False, 4).par_rate(curve), False, 4, notional=1e6)
    record = rfrate.backtest_risk(receiver, months[:"2022"], 12, start="2021-12", units="percent")
    assert record.to_frame()["loss"].item() == pytest.approx(10_201, abs=1)
