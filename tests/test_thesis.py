import numpy as np
import pytest

from annexes.benchmarks.plain_loops import original_merton
from rfrate import Vasicek
from rfrate.thesis import rfRate, rfRateMerton, rfRateVasicek
from tests.cases import BY_NAME

RATES = 100 * BY_NAME["Merton"].rates(50)


def test_the_original_programs_four_figures(treasury):
    train = treasury["1 Mo"]["2019-06-11":"2019-11-01"]
    model = rfRateMerton(train, 1000, np.random.RandomState(100).normal(size=(1000, 101)))
    _, upper, lower = model.estimateFutureRates(0.01, 100, 40)
    expected = [-0.0053482111, 0.0268252130, 1.0188215707, 1.7071586486]
    np.testing.assert_allclose(
        [*model.calibrate(0.01, 100), lower[-1], upper[-1]], expected, 0, 1e-8
    )


@pytest.mark.parametrize("n_calibrations", [1, 5, 300])
def test_merton_is_the_original_algorithm_written_as_loops(n_calibrations):
    normals = np.random.default_rng(1).standard_normal((80, 50))
    ours = rfRateMerton(RATES, 80, normals).estimateFutureRates(0.01, n_calibrations, 9)
    loops = original_merton(list(RATES), normals.tolist(), 0.01, n_calibrations, 9)
    for mine, theirs in zip(ours, loops, strict=True):
        np.testing.assert_allclose(mine, theirs, rtol=1e-11)


def test_vasicek_is_the_new_one_under_the_old_names():
    old = rfRateVasicek(RATES, seed=1)
    params = old.calibrate(mode="E")
    assert isinstance(old, rfRate)
    assert list(params) == list(Vasicek(list(RATES), seed=1).calibrate(mode="M"))
    assert params[2] == params["sigma"]
    assert old.estimateFutureRates(size=4, mode="E")[0].shape == (1000, 4)


@pytest.mark.parametrize("cls", [rfRateMerton, rfRateVasicek])
def test_an_override_under_the_old_spelling_is_called(cls):
    class Wider(cls):
        def naiveEstimates(self):
            return 2 * super().naiveEstimates()

    start = Wider(RATES, seed=1).calibrate(n_calibrations=0, mode="G")
    np.testing.assert_allclose(start, 2 * cls(RATES).naiveEstimates())
