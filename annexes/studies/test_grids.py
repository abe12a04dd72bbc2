"""The whole of three grids of cases, of which the main suite runs a part."""

import pytest
from hypothesis import given, settings

from annexes.sweep.run import MODELS
from tests.data.test_round_trip import assert_read_back, files
from tests.forecasting import test_whole_curve as whole_curve
from tests.models import test_real_rates as real_rates

spells = real_rates.spells


@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(files())
def test_random_files_are_read_back(read, file):
    assert_read_back(read, *file)


@pytest.mark.parametrize("cls", MODELS, ids=lambda cls: cls.__name__)
def test_mode_g_is_never_wrong_in_silence(cls, spells):
    real_rates.test_no_cell_of_the_sweep_is_wrong_in_silence(cls, "G", spells)


@pytest.mark.parametrize("weights", [{"10 Yr": 1, "2 Yr": -1}, whole_curve.FLY])
@pytest.mark.parametrize("noise", [0, 0.02])
@pytest.mark.parametrize("is_gaussian", [True, False])
def test_every_spread_has_the_band_of_its_true_law(weights, noise, is_gaussian, monkeypatch):
    whole_curve.test_a_spread_has_the_band_of_its_true_law(weights, noise, is_gaussian, monkeypatch)
