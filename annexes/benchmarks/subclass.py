"""A model typed as a subclass, and the built-in ones, beside pymle and release 1.2.0."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import pandas as pd

from annexes.benchmarks import peers, typed_models
from annexes.benchmarks.speed import DT
from annexes.benchmarks.timing import Row, side_by_side
from rfrate import MaximumLikelihood

ROOT = Path(__file__).parents[2]
RELEASE = "899eda4"
JOBS = {
    "Default fit": "{}(rates, seed=1).fit()",
    "Backtest": "rfrate.backtest(rates, [{}], step=200, seed=1)",
    "Maximum likelihood": "{}(rates).fit(rfrate.MaximumLikelihood())",
}


def subclass(yields: pd.DataFrame) -> Iterator[Row]:
    rates = yields["10 Yr"].dropna().to_numpy()

    def ours(count: int = len(rates)) -> float:
        return typed_models.TypedCEV(rates[:count], dt=DT).fit(MaximumLikelihood()).log_likelihood

    theirs = partial(peers.pymle_fit, "CEV", "ait-sahalia", rates, DT)
    assert ours() >= theirs().log_like - 0.01
    long, short, peer = side_by_side(ours, partial(ours, len(rates) // 10), theirs, rounds=3)
    yield Row("Maximum likelihood, CEV as a subclass", "pymle's Aït-Sahalia", long, peer, 10)
    yield Row("Maximum likelihood, CEV as a subclass", "a tenth of the rates", long, short, 2, True)
    yield from _beside_the_release(yields)


def _beside_the_release(yields: pd.DataFrame) -> Iterator[Row]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        archive = subprocess.check_output(["git", "archive", RELEASE, "rfrate"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yields[["7 Yr", "10 Yr"]].to_csv(file := folder / "yields.csv")
        timers = [stack.enter_context(_timer(home, file)) for home in (ROOT, folder)]

        def timed(now: str, then: str | None = None) -> list[float]:
            rounds = 3 if "backtest" in now else 25
            pairs = list(zip(timers, (now, then or now), strict=True))
            turns = [[_seconds(*pair) for pair in pairs] for _ in range(rounds)]
            return [min(times) for times in zip(*turns, strict=True)]

        for job, target in ("Default fit", 5), ("Backtest", 2):
            times = timed(JOBS[job].format("TypedCEV"))
            yield Row(f"{job}, CEV as a subclass", "release 1.2.0", *times, target)
        times = timed(
            "TowardTarget(rates, exog={'target': target}, seed=1).fit()",
            JOBS["Default fit"].format("TypedVasicek"),
        )
        yield Row("Default fit, with another series", "1.2.0's typed Vasicek", *times, 2, True)
        for name in "Vasicek", "CIR", "CEV", "MOU":
            for job, line in JOBS.items():
                times = timed(line.format(f"rfrate.{name}"))
                yield Row(f"{job}, {name}", "release 1.2.0", *times, 1.5, at_most=True)


def _timer(home: Path, file: Path) -> subprocess.Popen:
    """A process with the rfrate of the folder `home`."""
    command = [sys.executable, "-P", typed_models.__file__, file]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(home)}, text=True, **pipes)


def _seconds(timer: subprocess.Popen, line: str) -> float:
    print(line, file=timer.stdin, flush=True)
    return float(timer.stdout.readline())
