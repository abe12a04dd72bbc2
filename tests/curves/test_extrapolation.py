"""Curves that tend to an ultimate forward rate, beside EIOPA's published figures."""

import warnings

import numpy as np
import pytest
from scipy.integrate import quad

import rfrate
from rfrate import YieldCurve

EIOPA_2021 = dict(
    zip(
        [*range(1, 13), 15, 20],
        [
            -0.585,
            -0.395,
            -0.245,
            -0.145,
            -0.084,
            -0.026,
            0.030,
            0.087,
            0.146,
            0.203,
            0.249,
            0.297,
            0.392,
            0.448,
        ],
        strict=True,
    )
)
SWAPS = [
    2.176,
    2.2621,
    2.3795,
    2.48,
    2.569,
    2.651,
    2.732,
    2.8,
    2.8631,
    2.927,
    2.979,
    3.027,
    3.0779,
    3.143,
    3.233,
    3.25,
    3.2431,
    3.206,
    3.131,
]
EXAMPLE = dict(zip([*range(1, 14), 15, 20, 25, 30, 40, 50], np.array(SWAPS) - 0.1, strict=True))
WEIGHTS = {20: 0.33, 25: 0.12, 30: 0.48, 40: 0.04, 50: 0.03}
QUOTED = "par", "percent", "annual"
CURVES = {
    "Smith-Wilson": YieldCurve.smith_wilson(EXAMPLE, *QUOTED, ufr=0.033, last_liquid=20),
    "successor": YieldCurve.from_quotes(EXAMPLE, *QUOTED).extrapolate("3.3%", 20, 0.11, WEIGHTS),
}


def test_eiopas_euro_curve():
    curve = YieldCurve.smith_wilson(EIOPA_2021 | {30: 0.5}, *QUOTED, ufr=0.036, last_liquid=20)
    rates = curve.zero_rate([20, 30, 40, 60, 100, 150], compounding="annual")
    print(f"EIOPA's curve: alpha {curve.params['alpha']:.6f}, rates {np.round(rates, 4)}")
    assert curve.params["alpha"] == pytest.approx(0.132807, abs=1e-6)
    assert rates == pytest.approx([0.456, 1.073, 1.622, 2.260, 2.793, 3.061], abs=0.001)
    assert curve.skipped == ("30Y",)
    zeros = dict(enumerate(curve.zero_rate(np.arange(1, 21), compounding="annual"), 1))
    again = YieldCurve.smith_wilson(zeros, "zero", "percent", "annual", ufr=0.036)
    assert again.discount(70) == pytest.approx(curve.discount(70), rel=1e-8)


def test_the_successors_worked_example():
    curve = CURVES["successor"]
    assert curve.params["last_forward"] == pytest.approx(0.0322488713, abs=1e-10)
    rates = curve.zero_rate([50, 60, 150], compounding="annual")
    assert rates == pytest.approx([3.260, 3.266, 3.287], abs=0.0005)


@pytest.mark.parametrize("curve", CURVES.values(), ids=CURVES)
def test_it_reprices_its_swaps_and_its_forwards_add_up(curve):
    liquid = [years for years in EXAMPLE if years <= 20]
    assert curve.par_yield(liquid, frequency=1) == pytest.approx([EXAMPLE[x] for x in liquid])
    for function, integral in [
        (curve.spline.forward, -curve.spline.log_discount(45)),
        (curve.spline.log_discount, curve.spline.log_discount_area(45)),
    ]:
        assert quad(function, 0, 45, points=range(21), limit=200)[0] == pytest.approx(integral)


def remembering(model):
    """`model`, which works out each step's drift once: Sobol sampling takes every step 4 times."""
    work_out, known = model._curve_alpha, {}

    def curve_alpha(years, p, dt):
        if np.ndim(years):
            return work_out(years, p, dt)
        if (step := (float(years), dt, *p)) not in known:
            known[step] = work_out(years, p, dt)
        return known[step]

    model._curve_alpha = curve_alpha
    return model


@pytest.mark.parametrize("curve", CURVES.values(), ids=CURVES)
@pytest.mark.parametrize(
    ("model", "sigma"), [(rfrate.HullWhite, 0.007), (rfrate.BlackKarasinski, 0.2)]
)
def test_models_follow_it_far_out_without_a_warning(curve, model, sigma):
    engine = remembering(model(curve=curve)).engine({"beta": 0.08, "sigma": sigma})
    assert engine.equation_discount([25, 70]) == pytest.approx(curve.discount([25, 70]), rel=1e-6)
    drawn = rfrate.scenarios(engine, 60, 2, [10], n_paths=1024, seed=1, sampling="sobol")
    assert drawn.martingale_test()["passed"].all()


@pytest.mark.parametrize("curve", CURVES.values(), ids=CURVES)
def test_it_is_saved_with_a_fit(curve, tmp_path):
    rates = 2.05 + 0.02 * np.sin(np.arange(60.0)).cumsum()
    model = rfrate.HoLee(rates, curve=curve, dt=1 / 252, units="percent")
    model.fit(rfrate.MaximumLikelihood()).save(tmp_path / "fit.json")
    loaded = rfrate.load(tmp_path / "fit.json").model.curve
    assert loaded.discount([3.3, 90]).tolist() == curve.discount([3.3, 90]).tolist()
    assert repr(loaded) == repr(curve)


@pytest.mark.parametrize(
    "options",
    [{"ufr": 3.3}, {"first_smoothing_point": 60}, {"weights": {20: 0.5}}, {"weights": {21: 1}}],
)
def test_bad_settings_are_refused(options):
    with pytest.raises(rfrate.SettingError):
        YieldCurve.from_quotes(EXAMPLE, *QUOTED).extrapolate(**options)


def test_a_last_liquid_point_beyond_the_quotes_draws_a_warning():
    with pytest.warns(rfrate.DataWarning, match="last quote up to it is of 10"):
        rfrate.YieldCurve.smith_wilson({1: 2.0, 10: 2.5}, "zero", "percent", last_liquid=20)


@pytest.mark.parametrize(("last_liquid", "point"), [(10, 60), (30, 70)])
def test_the_forward_rate_converges_at_60_years_or_40_after_the_last_liquid(last_liquid, point):
    quotes = {1: 1.0, 10: 1.2, 30: 1.0}
    curve = YieldCurve.smith_wilson(quotes, "zero", "percent", ufr=0.036, last_liquid=last_liquid)
    before, after = np.log(curve.discount([point - 0.001, point + 0.001]))
    assert np.log(1.036) - (before - after) / 0.002 == pytest.approx(1e-4, rel=1e-4)


def test_the_last_liquid_forward_rate_is_by_default_that_of_the_year_before_the_point():
    zeros = YieldCurve({18: 2.0, 19: 2.1, 20: 2.3, 21: 2.2}, units="percent")
    curve = zeros.extrapolate("3.3%", 20)
    assert curve.params["last_forward"] == pytest.approx(20 * 0.023 - 19 * 0.021)


@pytest.mark.parametrize("curve", CURVES.values(), ids=CURVES)
@pytest.mark.parametrize(
    "measure",
    [
        lambda bond, source: bond.duration(source),
        lambda bond, source: bond.effective_duration(source),
        lambda bond, source: bond.key_rate_durations(source),
        lambda bond, source: bond.stress(source, {"up": "1%"}),
        lambda bond, source: rfrate.Portfolio([bond]).table(source),
    ],
)
def test_risk_beyond_the_last_liquid_point_draws_a_warning(curve, measure):
    for source in curve, rfrate.HullWhite(curve=curve).engine({"beta": 0.08, "sigma": 0.007}):
        with pytest.warns(rfrate.DataWarning, match="year 50, beyond .* of 20 years.*not rebuild"):
            measure(rfrate.Bond(50), source)
        with warnings.catch_warnings(action="error"):
            measure(rfrate.Bond(20), source)
            rfrate.Bond(50).price(source)
