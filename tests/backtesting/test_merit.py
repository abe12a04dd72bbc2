"""A score depends on the model and the data: not on a name, the rivals or the paths' noise."""

from functools import partial

import numpy as np
import pytest

import rfrate
from examples.three_halves import ThreeHalves
from rfrate import CEV, CIR, MaximumLikelihood, Vasicek
from tests.scenario_sets.sources import Handwritten, curve_fit

pytestmark = pytest.mark.filterwarnings("ignore::rfrate.FitWarning")

RATES = rfrate.load_tbill()[:"2000"]
LAST_ORIGIN = {"window": len(RATES) - 8, "horizon": 8}


def scored_mean(entry, **options):
    result = rfrate.backtest(RATES, {"It": entry}, **LAST_ORIGIN, **options)
    return result.forecasts.query("contender == 'It'")["mean"].to_numpy()


def test_a_score_depends_on_neither_the_name_nor_the_rivals():
    run = partial(rfrate.backtest, RATES, window=60, horizon=4, step=25, seed=1)
    alone, among = run({"CEV": CEV}).table, run({"B": CIR, "A": CEV, "C": CEV}).table
    assert alone.loc["CEV"].tolist() == among.loc["A"].tolist() == among.loc["C"].tolist()


@pytest.mark.parametrize("cls", [Vasicek, CIR, rfrate.MOU, Handwritten])
def test_a_linear_drift_is_scored_on_the_solution_of_its_equation(cls):
    alpha, beta = cls(RATES[:-8]).fit(MaximumLikelihood()).params[:2]
    decay = np.exp(-beta * np.arange(1, 9) / 4)
    expected = alpha / beta + (RATES.iloc[-9] - alpha / beta) * decay
    np.testing.assert_allclose(scored_mean((cls, MaximumLikelihood()), n_paths=20), expected, 1e-6)


@pytest.mark.parametrize(
    "maker",
    [ThreeHalves, rfrate.BlackKarasinski, partial(Vasicek, shocks=rfrate.StudentT())],
)
def test_any_other_mean_is_that_of_many_paths_with_less_noise_than_its_own(maker):
    paths = maker(RATES[:-8], 200_000, seed=1).fit(MaximumLikelihood()).forecast(8).paths
    means = np.array([scored_mean((maker, MaximumLikelihood()), seed=s) for s in range(8)])
    plain_error = paths.std(axis=0) / 1000**0.5
    assert (means.std(axis=0) < plain_error / 3).all()
    assert (np.abs(means.mean(axis=0) - paths.mean(axis=0)) < plain_error / 2).all()


def test_a_curve_model_is_scored_on_the_mean_of_endless_paths():
    table = curve_fit("DynamicNelsonSiegel").model.panel.table.to_frame()
    entry = {"It": (rfrate.DynamicNelsonSiegel, rfrate.DieboldLi())}
    result = rfrate.backtest(table["5 Yr"], entry, window=144, horizon=6, curve=table, n_paths=2)
    model = rfrate.DynamicNelsonSiegel(table[:144], 100_000, seed=1)
    paths = model.fit(rfrate.DieboldLi()).forecast(6)["5 Yr"].paths
    gaps = result.forecasts.query("contender == 'It'")["mean"] - paths.mean(axis=0)
    assert (gaps.abs() < 4 * paths.std(axis=0) / 100_000**0.5).all()


class Lifted(Vasicek):
    def simulate(self, params, first_value, size, **options):
        return np.full((self.n_paths, size), first_value + 1.0)


class Stated(Vasicek):
    def estimate_future_rates(self, size):
        return np.full(size, self.train_sample[-1] + 1.0)


@pytest.mark.parametrize("cls", [Lifted, Stated])
def test_a_subclass_that_makes_its_own_paths_is_scored_on_them(cls):
    np.testing.assert_allclose(scored_mean(cls), RATES.iloc[-9] + 1)
