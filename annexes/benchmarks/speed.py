"""Each piece of work beside a peer, or beside the least that it could cost."""

import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from pymle import models as pymle

import rfrate
from annexes.benchmarks import peers, plain_loops
from annexes.benchmarks.timing import Row, side_by_side
from examples.three_halves import ThreeHalves
from rfrate import CEV, CIR, MaximumLikelihood, Merton, Vasicek
from rfrate.core.threads import thread_count

DT = 1 / 252
SHAPE = (10_000, 1260)
VASICEK = {"kappa": 0.5, "theta": 0.03, "sigma": 0.01}
PUBLISHED = Path(__file__).parents[1] / "interrate" / "data"


def calibration(yields: pd.DataFrame) -> Iterator[Row]:
    rates = yields["1 Mo"]["2019-06-11":"2019-11-01"].tolist()
    normals = np.random.default_rng(1).standard_normal((1000, len(rates)))
    loops = partial(plain_loops.merton, rates, normals.tolist(), 0.01, 100, 40)
    np.testing.assert_allclose(Merton(rates, 1000, normals).calibrate(), loops()[0], rtol=1e-6)

    def ours(cls: type[rfrate.RfRate], mode: str) -> tuple:
        return tuple(cls(rates, 1000, normals, seed=1).estimate_future_rates(mode=mode))

    merton, vasicek, plain = side_by_side(
        partial(ours, Merton, "G"), partial(ours, Vasicek, "M"), loops, rounds=3
    )
    yield Row("Merton 'G' and forecast", "plain Python loops", merton, plain, 500)
    yield Row("Vasicek 'M' and forecast", "Merton 'G'", vasicek, merton, 20, at_most=True)


def likelihood(yields: pd.DataFrame) -> Iterator[Row]:
    rates = yields["10 Yr"].dropna().to_numpy()
    for cls, density, target in ((Vasicek, "exact", 100), (CIR, "exact", 10), (CEV, "euler", 30)):

        def ours(cls: type[rfrate.RfRate] = cls, density: str = density) -> float:
            return cls(rates, dt=DT).fit(MaximumLikelihood(density)).log_likelihood

        theirs = partial(peers.pymle_fit, cls.__name__, density, rates, DT)
        assert ours() >= theirs().log_like - 1e-6
        work = f"Maximum likelihood, {cls.__name__}, {density}"
        yield Row(work, "pymle", *side_by_side(ours, theirs, rounds=3), target)


def simulation(_: pd.DataFrame) -> Iterator[Row]:
    def ours(cls: type[rfrate.RfRate], params: object, scheme: str | None) -> np.ndarray:
        return cls(n_paths=SHAPE[0], dt=DT, seed=1).simulate(params, 0.03, SHAPE[1], scheme)

    job = (list(VASICEK.values()), 0.03, DT, SHAPE)
    rivals = {
        "pymle": partial(peers.pymle_paths, pymle.OrnsteinUhlenbeck(), *job, "Euler"),
        "pyesg": partial(peers.pyesg_paths, *job),
        "QuantLib": partial(peers.quantlib_paths, *job),
    }
    exact = partial(ours, Vasicek, VASICEK, None)
    mine, floor, *theirs = side_by_side(exact, _draw_normals, *rivals.values())
    best, name = min(zip(theirs, rivals, strict=True))
    yield Row("Simulation, Vasicek, exact", f"{name}, the fastest of three", mine, best, 4)
    yield Row("Simulation, Vasicek, exact", "the normals alone", mine, floor, 1.5, at_most=True)
    for cls, params, rival, their_params in (
        (CIR, (0.015, 0.5, 0.05), pymle.CIR(), (0.5, 0.03, 0.05)),
        (CEV, (0.015, 0.5, 0.1, 0.7), pymle.CEV(), (0.5, 0.03, 0.1, 0.7)),
        (ThreeHalves, (0.6, 20, 1.0), pymle.Threehalf(), (20, 0.03, 1.0)),
    ):
        other = partial(peers.pymle_paths, rival, their_params, 0.03, DT, SHAPE, "Euler")
        times = side_by_side(partial(ours, cls, params, "euler"), other)
        yield Row(f"Simulation, {cls.__name__}, Euler", "pymle", *times, 3)


def _draw_normals() -> None:
    def draw(part: np.ndarray) -> None:
        np.random.Generator(np.random.SFC64()).standard_normal(out=part)

    with ThreadPoolExecutor(thread_count()) as pool:
        list(pool.map(draw, np.array_split(np.empty(SHAPE), thread_count())))


def gibbs(_: pd.DataFrame) -> Iterator[Row]:
    for cls, name in ((Vasicek, "ou"), (CEV, "cev")):
        rates = pd.read_csv(PUBLISHED / f"interrate_{name}.csv")["r"].to_numpy()
        ours = partial(cls(rates, seed=1).fit, rfrate.Gibbs())
        table = ours().table
        theirs = partial(peers.emcee_chain, rates, table["estimate"], table["std"] / 10)
        sampler = theirs()
        their_ess = 32 * 2500 / sampler.get_autocorr_time(discard=500, tol=0).max()
        mine, other = side_by_side(ours, theirs, rounds=2)
        work = f"Gibbs, {cls.__name__}, per 10,000 of least ESS"
        yield Row(work, "emcee", 1e4 * mine / table["ess"].min(), 1e4 * other / their_ess, 50)


def backtests(yields: pd.DataFrame) -> Iterator[Row]:
    rates = yields["3 Mo"].dropna()

    def loop_of_pymle() -> list[float]:
        values, errors = rates.to_numpy(), []
        for origin in range(250, len(values) - 39, 20):
            params = peers.pymle_fit("Vasicek", "exact", values[origin - 250 : origin], DT).params
            job = (params, values[origin - 1], DT, (1000, 40), "Euler")
            paths = peers.pymle_paths(pymle.OrnsteinUhlenbeck(), *job)
            errors.append(np.mean((paths[1:].mean(axis=1) - values[origin : origin + 40]) ** 2))
        return errors

    def ours(models: object, n_jobs: int) -> pd.DataFrame:
        return rfrate.backtest(rates, models, seed=1, n_jobs=n_jobs).table

    times = side_by_side(partial(ours, (Vasicek, MaximumLikelihood()), 1), loop_of_pymle, rounds=2)
    yield Row("Backtest, Vasicek by maximum likelihood", "a loop of pymle", *times, 30)
    times = side_by_side(partial(ours, None, 2), partial(ours, None, 1), rounds=2)
    yield Row("The default backtest on 2 workers", "1 worker", *times, 1.6)


def start_up(_: pd.DataFrame) -> Iterator[Row]:
    def python(*arguments: str) -> partial:
        command = [sys.executable, *arguments]
        return partial(subprocess.run, command, check=True, stdout=subprocess.DEVNULL)

    works = {
        "`import rfrate`": python("-c", "import rfrate"),
        "`from rfrate import Vasicek`": python("-c", "from rfrate import Vasicek"),
        "`rfrate --help`": python("-m", "rfrate", "--help"),
    }
    pandas, *times = side_by_side(python("-c", "import pandas"), *works.values())
    for name, time in zip(works, times, strict=True):
        yield Row(name, "`import pandas`", time, pandas, 1.5, at_most=True)
