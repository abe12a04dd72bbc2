"""Equations that jump at a parameter, against a profile by weighted regression."""

import numpy as np
import pandas as pd
import pytest

import rfrate
from rfrate import MaximumLikelihood, Parameter, RfRate

ML = MaximumLikelihood()
LINES = tuple(map(Parameter, ["a1", "b1", "a2", "b2"]))
SIGMA = Parameter("sigma", positive=True)


class TwoRegimes(RfRate):
    parameters = (
        *LINES,
        Parameter("c", lower=4, upper=12),
        SIGMA,
        Parameter("gamma", lower=0, upper=3),
    )
    positive_rates = True

    def drift(self, r, t, p):
        return np.where(r < p.c, p.a1 - p.b1 * r, p.a2 - p.b2 * r)

    def diffusion(self, r, t, p):
        return p.sigma * r**p.gamma


class Pushed(RfRate):
    """The drift is one constant below c, and another above."""

    parameters = (Parameter("below"), Parameter("above"), Parameter("c"), SIGMA)

    def drift(self, r, t, p):
        return np.where(r < p.c, p.below, p.above)

    def diffusion(self, r, t, p):
        return p.sigma


def pushed_rates():
    return Pushed(n_paths=1, dt=0.1, seed=3).simulate((2, -2, 5, 1), 5, 300, substeps=1)[0]


def test_the_maximum_is_that_of_the_profile_on_real_rates(shared_data):
    rates = pd.read_csv(shared_data / "fama_bliss_zero_yields.csv")["1M"]
    fit = TwoRegimes(rates, dt=1 / 12).fit(ML)
    assert fit.density == "euler" and fit.converged
    assert fit.params["c"] == pytest.approx(9.70, abs=0.1)
    assert fit.log_likelihood == pytest.approx(-252.57, abs=0.01)
    assert fit.table.loc["c", "upper"] - fit.table.loc["c", "lower"] > 5


def test_the_estimate_and_its_interval_are_those_of_a_search_of_every_split(tmp_path):
    rates = pushed_rates()
    moves, count = np.diff(rates)[np.argsort(rates[:-1])], len(rates) - 1
    levels, splits = np.sort(rates[:-1]), range(5, count - 4)
    squares = np.array([moves[:n].var() * n + moves[n:].var() * (count - n) for n in splits])
    heights = -count / 2 * (np.log(2 * np.pi * squares / count) + 1)
    kept = np.array(splits)[heights > heights.max() - 7.35 / 2]
    fit = Pushed(rates, dt=0.1).fit(ML)
    assert fit.log_likelihood == pytest.approx(heights.max())
    row = fit.table.loc["c"]
    assert levels[kept[0] - 3] < row["lower"] < levels[kept[0]]
    assert levels[kept[-1] - 1] < row["upper"] < levels[kept[-1] + 2]
    assert fit.table.loc["sigma", "std"] == pytest.approx(
        fit.params["sigma"] / (2 * count) ** 0.5, rel=0.01
    )
    fit.save(tmp_path / "fit.json")
    pd.testing.assert_frame_equal(rfrate.load(tmp_path / "fit.json", Pushed).table, fit.table)
    with pytest.raises(rfrate.ParameterError, match="no standard error"):
        fit.test({"c": 5})


@pytest.mark.filterwarnings("ignore::rfrate.FitWarning")
@pytest.mark.parametrize(
    "estimator",
    [
        rfrate.QuasiMaximumLikelihood(),
        rfrate.LeastSquares(),
        rfrate.MethodOfMoments(),
        rfrate.Bayes(300),
        rfrate.Metropolis(300, 100),
        rfrate.ParticleFilter(300),
    ],
    ids=repr,
)
def test_every_estimator_finds_the_threshold(estimator):
    table = Pushed(pushed_rates(), dt=0.1, seed=1).fit(estimator).table
    assert (abs(table["estimate"] - [2, -2, 5, 1]) < 4 * table["std"]).all()
    assert table.loc["c", "std"] < 0.1


@pytest.mark.parametrize("beside", ["r", "t", "x"])
def test_a_level_at_which_the_drift_only_crosses_zero_is_no_threshold(beside):
    class TwoSpeeds(RfRate):
        parameters = (*map(Parameter, ["level", "slow", "fast", "c"]), SIGMA)
        exogenous = ("x",)

        def drift(self, r, t, p):
            value = {"r": r, "t": t, "x": p.x}[beside]
            return np.where(value < p.c, p.slow, p.fast) * (p.level - value)

        def diffusion(self, r, t, p):
            return p.sigma

    rates = pushed_rates()
    model = TwoSpeeds(rates, dt=0.1, exog={"x": rates[::-1]})
    assert list(model._shape.thresholds) == ["c"]


def test_the_higher_of_two_peaks_in_the_other_parameters_is_found():
    class TwoSpeeds(RfRate):
        parameters = (
            *map(Parameter, ["level", "slow", "fast"]),
            Parameter("c", lower=3, upper=12),
            SIGMA,
        )

        def drift(self, r, t, p):
            return np.where(r < p.c, p.slow, p.fast) * (p.level - r)

        def diffusion(self, r, t, p):
            return p.sigma

    rates = rfrate.load_tbill()[:"2007"]
    r, moves = rates.to_numpy()[:-1], np.diff(rates)
    gaps, left = np.linspace(-40, 40, 801)[:, None] + 0.005 - r, []
    for c in r[(r > 3) & (r < 12)]:
        sides = gaps * (r < c), gaps * (r >= c)
        left.append(moves @ moves - sum((x @ moves) ** 2 / (x * x).sum(axis=1) for x in sides))
    highest = -len(r) / 2 * (np.log(2 * np.pi * np.min(left) / len(r)) + 1)
    assert TwoSpeeds(rates).fit(ML).log_likelihood == pytest.approx(highest, abs=0.01)


def test_a_break_in_time_is_found_too():
    class Broken(Pushed):
        def drift(self, r, t, p):
            return np.where(t < p.c, p.below, p.above)

    moves = np.random.default_rng(1).normal(size=120) + np.repeat([2, -2], [45, 75])
    assert Broken(np.r_[0, moves.cumsum()]).fit(ML).params["c"] == pytest.approx(45, abs=1)


def test_what_the_data_cannot_see_or_a_slope_cannot_follow_draws_a_warning():
    rates = rfrate.load_tbill()
    with pytest.warns(rfrate.FitWarning, match="no limits, and the data cannot see"):
        assert Pushed(rates, seed=1).fit(rfrate.Bayes(200)).draws["c"].max() < rates.max()
    with pytest.warns(rfrate.FitWarning, match="may be an artefact"):
        Pushed(rates, fixed={"c": 6}).fit(MaximumLikelihood("shoji-ozaki"))
