import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import rfrate
from rfrate import CEV, CIR, MOU, Parameter, RfRate, Vasicek
from rfrate.dynamics.powers import QuickPowers

SCHEMES = ["exact", "euler", "milstein"]
VASICEK = {"kappa": 0.5, "theta": 0.03, "sigma": 0.02}


def assert_mean_near(values, expected, errors=3.5):
    assert abs(values.mean() - expected) < errors * values.std() / len(values) ** 0.5


@pytest.mark.parametrize("scheme", SCHEMES)
def test_paths_are_not_biased_by_a_floor_at_zero_where_feller_fails(scheme):
    params = {"kappa": 0.1, "theta": 0.1, "sigma": 0.5}
    paths = CIR(n_paths=20_000, dt=1 / 12, seed=1).simulate(params, 0.05, 120, scheme)
    integrals = integrate.trapezoid(np.insert(paths, 0, 0.05, axis=1), dx=1 / 12)
    assert_mean_near(np.exp(-integrals), 0.723687625316)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_no_root_of_a_negative_rate_is_taken(scheme):
    params = {"kappa": 0.2, "theta": 0.041, "sigma": 0.2}
    paths = CIR(n_paths=4000, dt=1 / 250, seed=1).simulate(params, 0.04, 2500, scheme)
    assert np.isfinite(paths).all()
    assert paths.min() >= 0
    assert_mean_near(paths[:, -1], 0.040865)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("steps", [1, 12, 252])
def test_noise_scales_with_the_root_of_the_step(scheme, steps):
    paths = Vasicek(n_paths=40_000, dt=1 / steps, seed=1).simulate(VASICEK, 0.03, steps, scheme)
    assert paths[:, -1].std() == pytest.approx(0.015901, rel=0.012)


def test_substeps_mend_a_step_on_which_euler_would_diverge():
    model, params = MOU(n_paths=4000, dt=1, seed=1), {"kappa": 5, "theta": 0.03, "sigma": 0.3}
    assert_mean_near(model.simulate(params, 0.1, 3)[:, 0], 0.03 + 0.07 * np.exp(-5))
    assert model.simulate(params, 0.1, 3, substeps=1)[:, 0].mean() < 0.001


@pytest.mark.parametrize("cls", [CIR, MOU])
def test_a_path_may_start_at_zero(cls):
    model = cls(n_paths=4000, dt=1 / 12, seed=1)
    paths = model.simulate((0.02, 0.5, 0.1), 0.0, 12, "milstein", substeps=10)
    assert_mean_near(paths[:, -1], 0.04 * (1 - (1 - 0.5 / 120) ** 120))  # the scheme's own mean
    by_default = model.simulate((0.02, 0.5, 0.1), 0.0, 12, "milstein")
    assert by_default[:, -1].mean() == pytest.approx(0.04 * (1 - np.exp(-0.5)), rel=0.03)


@pytest.mark.parametrize(("scheme", "order"), [("euler", 0.5), ("milstein", 1.0)])
def test_strong_order_of_convergence_to_geometric_brownian_motion(scheme, order):
    model, sizes, errors = MOU(), np.array([16, 32, 64, 128, 256]), []
    p = model.as_params((1e-300, 0.1, 0.6))
    for size in sizes:
        normals = np.random.default_rng(1).standard_normal((size, 4000))
        step, r = model.transition(p, scheme, 1 / size), np.ones(4000)
        for row in normals:
            r = step.move(r, 0.0, row.copy())
        errors.append(np.abs(r - np.exp(-0.28 + 0.6 * normals.sum(axis=0) / size**0.5)).mean())
    assert -np.polyfit(np.log(sizes), np.log(errors), 1)[0] == pytest.approx(order, abs=0.07)


@pytest.mark.parametrize("cls", [Vasicek, CIR, MOU])
def test_one_seed_gives_one_result_on_any_number_of_threads(cls, monkeypatch):
    results = []
    for threads in "13":
        monkeypatch.setenv("RFRATE_THREADS", threads)
        results.append(cls(n_paths=40_001, dt=0.01, seed=5).simulate(VASICEK, 0.03, 30))
    np.testing.assert_array_equal(*results)
    assert len(np.unique(results[0])) == results[0].size


def test_an_integer_seed_repeats_and_a_generator_moves_on():
    def twice(seed):
        model = Vasicek(n_paths=3, seed=seed)
        return np.array([model.simulate(VASICEK, 0.03, 2) for _ in range(2)])

    assert (twice(1)[0] == twice(1)[1]).all()
    assert (twice(1) != twice(2)).all()
    first, second = twice(np.random.default_rng(1))
    assert (first != second).all()
    np.testing.assert_array_equal([first, second], twice(np.random.default_rng(1)))


def test_each_path_may_have_its_own_parameters():
    theta = np.linspace(0.01, 0.09, 12_000)
    draws = pd.DataFrame({"kappa": 50.0, "theta": theta, "sigma": 1e-9})
    paths = Vasicek(n_paths=12_000, seed=1).simulate(draws, 0.03, 2)
    np.testing.assert_allclose(paths[:, -1], theta, atol=1e-8)


def test_time_runs_on_from_the_last_observation():
    class Ramp(RfRate):
        parameters = (Parameter("slope"), Parameter("sigma", positive=True))

        def drift(self, r, t, p):
            return p.slope * t

        def diffusion(self, r, t, p):
            return p.sigma

    paths = Ramp([1.0, 2, 3, 4], n_paths=1).simulate((1, 1e-12), 0.0, 2, substeps=1)
    np.testing.assert_allclose(paths[0], [3, 7])


def test_peak_memory_is_little_more_than_the_output():
    model = CEV(n_paths=10_000, dt=1 / 252, seed=1, shift=0.01)
    tracemalloc.start()
    paths = model.simulate((0.02, 0.5, 0.1, 0.7), 0.03, 400)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.3 * paths.nbytes


def test_a_simulation_too_large_for_memory_is_refused():
    with pytest.raises(rfrate.SimulationError, match=r"GiB.*n_paths"):
        Vasicek(n_paths=10**9).simulate(VASICEK, 0.03, 10**6)
    with pytest.raises(rfrate.SimulationError, match="GiB"):
        Vasicek([1.0, 2, 1, 3, 2], n_paths=10**12).calibrate()


def test_paths_that_leave_the_diffusions_domain_are_an_error():
    class Forgetful(CIR):
        positive_rates = False

    with pytest.raises(rfrate.SimulationError, match="positive_rates"):
        Forgetful(seed=1).simulate((0.001, 0.1, 0.5), 0.01, 20)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((VASICEK, 0.03, 0), "size must be a whole number"),
        ((VASICEK, np.nan, 5), "first_value must be a finite number"),
        ((VASICEK, -0.01, 5), "shift="),
        ((VASICEK, 0.03, 5, "heun"), "Unknown scheme 'heun'.*'milstein'"),
        ((VASICEK, 0.03, 5, "exact"), "MOU has no exact transition"),
        (((0.1, 0.2), 0.03, 5), r"Expected 3 parameters \(alpha, beta, sigma\)"),
        (((0.1, 0.2, -1), 0.03, 5), "sigma must be above zero"),
        (((0.1, 0.2, "x"), 0.03, 5), "sigma must be a number"),
        (({"alpha": 1, "beta": 1, "sgima": 1}, 0.03, 5), "unknown parameter 'sgima'"),
        (({"alpha": 1, "kappa": 1, "sigma": 1}, 0.03, 5), "either as alpha and beta"),
        (({**VASICEK, "sigma": [1, 2]}, 0.03, 5), "one for each of the 1000 paths"),
    ],
)
def test_bad_arguments_name_their_fault(arguments, message):
    with pytest.raises(rfrate.RfRateError, match=message):
        MOU().simulate(*arguments)


@pytest.mark.parametrize("gamma", [1.5, 2.5])
def test_a_diffusion_that_outgrows_the_rate_does_not_run_away(gamma):
    """Without drift, 1/r^(γ−1) is a Bessel process, whose square has a non-central χ² law."""
    sigma, power = 0.6 / 0.15 ** (gamma - 1), 2 * (gamma - 1)
    model = rfrate.CEV(n_paths=20_000, dt=0.25, seed=1)
    final = model.simulate((1e-12, 1e-12, sigma, gamma), 0.15, 8)[:, -1]
    time = 2 * (sigma * (gamma - 1)) ** 2
    law = stats.ncx2(2 + 2 / power, 0.15**-power / time, scale=time)
    assert final.mean() == pytest.approx(law.expect(lambda x: x ** (-1 / power)), rel=0.03)
    for level in (0.025, 0.5, 0.975):
        assert np.quantile(final, level) == pytest.approx(law.isf(level) ** (-1 / power), rel=0.08)


@pytest.mark.parametrize("exponent", [0.5, 1.5, 0.7, -0.3, 2.5, 3.0, 2, np.full(5, 0.7)])
def test_quick_powers_are_numpys(exponent):
    base = np.array([-1.5, 0, 1e-9, 0.05, 17])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(base.view(QuickPowers) ** exponent, base**exponent, rtol=1e-14)


@pytest.mark.parametrize("cls", [CIR, MOU, CEV])
def test_the_shorter_euler_step_is_the_general_one(cls):
    class General(cls):
        def linear_form(self):
            return None

    params = (0.02, 0.5, 0.3, 0.6)[: len(cls.parameters)]
    quick, general = (
        each(n_paths=300, dt=0.01, seed=1).simulate(params, 0.04, 100, "euler")
        for each in (cls, General)
    )
    np.testing.assert_allclose(quick, general, atol=1e-10)
