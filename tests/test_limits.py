"""Work that cannot end is refused before it starts, in Python and by the commands."""

import pytest

import rfrate
from rfrate.cli.app import run

VASICEK = {"kappa": 0.5, "theta": 3, "sigma": 1}


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda: rfrate.Bayes(draws=10**9), "Lower draws"),
        (lambda: rfrate.Gibbs(chains=10**6), "or chains"),
        (lambda: rfrate.Metropolis(burn_in=10**9), "burn_in"),
        (lambda: rfrate.ParticleFilter(n_particles=10**9), "Lower n_particles"),
        (lambda: rfrate.Vasicek().simulate(VASICEK, 5, 1, substeps=10**9), "substeps="),
        (lambda: rfrate.forecast(rfrate.load_tbill(), "100000y", n_paths=2), "10,000 years"),
    ],
)
def test_in_python(work, message):
    with pytest.raises(rfrate.RfRateError, match=message):
        work()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit --model vasicek --set draws=1000000000", "Lower draws"),
        ("simulate --params kappa=1,theta=3,sigma=1 --r0 5 --substeps 1000000000", "--substeps"),
        ("forecast --horizon 100000y --paths 2", "--horizon 100000y is over"),
    ],
)
def test_in_a_command(line, message, capsys):
    assert run(line.split()) == 1
    assert message in capsys.readouterr().err
