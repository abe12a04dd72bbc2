import io

import numpy as np
import pytest
from scipy import stats

import rfrate
from rfrate import MaximumLikelihood, Merton
from tests.cases import BY_NAME, DT

RATES = BY_NAME["Merton"].rates(100)


@pytest.mark.parametrize("level", [0.5, 0.95])
def test_the_band_is_that_of_the_known_law(level):
    fit = Merton(RATES, n_paths=100_000, seed=1).fit(MaximumLikelihood())
    alpha, sigma = fit.params
    law = stats.norm(RATES.iloc[-1] + alpha * 9 * DT, sigma * (9 * DT) ** 0.5)
    last = fit.forecast(9, level).to_frame().iloc[-1]
    np.testing.assert_allclose(last, [law.mean(), *law.interval(level)], atol=0.03 * law.std())


def test_a_plain_list_gives_arrays_and_numbered_steps():
    forecast = Merton(list(RATES), seed=1).estimate_future_rates(size=3)
    assert isinstance(forecast.mean, np.ndarray)
    assert list(forecast.to_frame().index) == [1, 2, 3]
    assert "3 steps, 1,000 paths, 95% band" in repr(forecast)
    assert "<table" in forecast._repr_html_()


def test_a_forecast_cannot_be_changed():
    forecast = Merton(list(RATES), seed=1).estimate_future_rates(size=3)
    with pytest.raises(AttributeError):
        forecast.level = 0.5
    with pytest.raises(ValueError, match="read-only"):
        forecast.paths[0, 0] = 1
    forecast.upper[0] = -1
    assert forecast.upper[0] > 0


def test_the_fan_chart_shows_the_forecast_and_keeps_a_name_as_text():
    forecast = Merton(RATES.rename(r"$\nonsense$"), seed=1).estimate_future_rates(size=5)
    ax = forecast.plot(actual=np.full(5, 0.05))
    ax.figure.savefig(io.BytesIO())  # as mathematics, the name would not parse
    lines = {line.get_label(): line.get_ydata() for line in ax.lines}
    np.testing.assert_allclose(lines["Mean"][1:], forecast.mean)
    assert list(lines["Actual"][1:]) == [0.05] * 5
    assert len(ax.collections) == 3


def test_a_level_in_percent_is_explained():
    with pytest.raises(rfrate.SettingError, match=r"such as 0\.95"):
        Merton(RATES).fit(MaximumLikelihood()).forecast(3, 95)
