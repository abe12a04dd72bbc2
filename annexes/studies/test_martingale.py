"""Over a century, the martingale test seldom raises a false alarm."""

import pytest

import rfrate
from rfrate import HullWhite
from tests.scenario_sets.test_martingale import on_flat_curve

pytestmark = pytest.mark.filterwarnings("ignore::rfrate.FitWarning")


@pytest.mark.filterwarnings("ignore:The test cannot tell")
@pytest.mark.parametrize("beta", [1e-6, 0.01, 0.1])
def test_right_sets_pass_over_a_century(beta):
    engine = on_flat_curve(HullWhite, beta)
    tests = [
        rfrate.scenarios(engine, 100, 1, [30], seed=seed).martingale_test() for seed in range(30)
    ]
    assert sum(not each["passed"].all() for each in tests) <= 1
