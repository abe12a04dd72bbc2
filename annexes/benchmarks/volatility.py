"""Fits with GARCH and Student's t, beside the arch package and beside the plain model."""

from collections.abc import Iterator

import pandas as pd

from annexes.benchmarks.timing import Row, side_by_side
from rfrate import GARCH, DampedTrend, MaximumLikelihood, Merton, StudentT, Vasicek


def volatility(yields: pd.DataFrame) -> Iterator[Row]:
    from arch import arch_model
    from statsforecast.models import AutoARIMA

    rates = yields["10 Yr"].dropna()
    basis_points = 100 * rates.diff().dropna()  # in percent, arch stops short of the maximum

    def ours() -> float:
        model = Merton(100 * rates, volatility=GARCH(), shocks=StudentT())
        return model.fit(MaximumLikelihood()).log_likelihood

    def theirs() -> float:
        return arch_model(basis_points, dist="t").fit(disp="off").loglikelihood

    assert abs(ours() - theirs()) < 5
    yield Row("Maximum likelihood, Merton + GARCH + t", "arch", *side_by_side(ours, theirs), 1.5)

    bills = yields["3 Mo"].dropna()
    windows = [bills.iloc[end - 1000 : end] for end in range(1000, len(bills), 800)]

    def default_fits(**parts: object) -> None:
        for window in windows:
            Vasicek(window, seed=1, **parts).fit()

    times = side_by_side(lambda: default_fits(volatility=GARCH(), shocks=StudentT()), default_fits)
    work = f"Default fit, Vasicek + GARCH + t, {len(windows)} windows of 1,000 days"
    yield Row(work, "plain Vasicek", *times, 20, at_most=True)

    heavy = {"volatility": GARCH(), "shocks": StudentT()}
    with_trend, without, arima = side_by_side(
        lambda: default_fits(trend=DampedTrend(), **heavy),
        lambda: default_fits(**heavy),
        lambda: [AutoARIMA().fit(window.to_numpy()) for window in windows],
        rounds=3,
    )
    yield Row("The same with a trend", "without it", with_trend, without, 2, at_most=True)
    yield Row("The same with a trend", "statsforecast's AutoARIMA", with_trend, arima, 5)
