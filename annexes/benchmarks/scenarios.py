"""A scenario set beside the least that it could cost and beside QuantLib, and a file's memory."""

import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import psutil

import rfrate
from annexes.benchmarks.timing import Row, side_by_side
from rfrate.core.arrays import Array

N_PATHS, YEARS, STEPS = 10_000, 30, 360
MATURITIES = [0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30]
BETA, SIGMA = 0.05, 0.01
PEER_PATHS = 100  # QuantLib draws one path at a time, so its time is scaled up from these

# Watching a whole process also counts what pyarrow holds outside Python.
WRITE = f"""
import sys, rfrate
curve = rfrate.YieldCurve({{1: 0.04, 30: 0.045}}, units="decimal")
engine = rfrate.HullWhite(curve=curve).engine({{"beta": {BETA}, "sigma": {SIGMA}}})
rfrate.write_scenarios(engine, sys.argv[1], maturities={MATURITIES}, n_paths=int(sys.argv[2]))
"""


def scenarios(yields: pd.DataFrame) -> Iterator[Row]:
    curve = rfrate.YieldCurve.from_quotes(yields.iloc[-1])

    def ours() -> rfrate.Scenarios:
        model = rfrate.HullWhite(curve=curve, units="decimal")
        engine = model.engine({"beta": BETA, "sigma": SIGMA})
        return rfrate.scenarios(engine, YEARS, 12, MATURITIES, n_paths=N_PATHS, seed=1)

    peer = partial(quantlib_set, curve, PEER_PATHS)
    np.testing.assert_allclose(peer()[2][0, 0], ours().yields[0, 0], atol=1e-4)
    own, least, theirs = side_by_side(ours, draw_and_fill, peer, rounds=3)
    work = "Hull-White scenarios, 10,000 by 360 by 10 maturities"
    yield Row(work, "drawing its normals and filling its arrays", own, least, 3, at_most=True)
    yield Row(work, "QuantLib", own, theirs * N_PATHS / PEER_PATHS, 50)
    peaks = map(peak_bytes, (3 * N_PATHS, 3 * N_PATHS // 10))
    yield Row("Writing 30,000 scenarios to Parquet", "3,000", *peaks, 1.2, True, "MB")


def draw_and_fill() -> list[Array]:
    """Two normals for each step, by NumPy's quickest generator, and one pass over the output."""
    rng = np.random.Generator(np.random.SFC64(1))
    normals = rng.standard_normal((2, N_PATHS, STEPS))
    shapes = [(), (), (len(MATURITIES),)]
    return [normals, *(np.full((N_PATHS, STEPS + 1, *shape), 1.0) for shape in shapes)]


def quantlib_set(curve: rfrate.YieldCurve, n_paths: int) -> tuple[Array, Array, Array]:
    """QuantLib's paths and bond prices. The deflators and the logarithms are left to NumPy."""
    import QuantLib as ql

    days = np.r_[np.arange(0, 366, 5), 365 * np.arange(2, 62)]
    dates = [ql.Date(1, 1, 2025) + int(day) for day in days]
    discounts = ql.DiscountCurve(dates, curve.discount(days / 365).tolist(), ql.Actual365Fixed())
    handle = ql.YieldTermStructureHandle(discounts)
    price = ql.HullWhite(handle, BETA, SIGMA).discountBond
    uniforms = ql.UniformRandomSequenceGenerator(STEPS, ql.UniformRandomGenerator(1))
    normals = ql.GaussianRandomSequenceGenerator(uniforms)
    process = ql.HullWhiteProcess(handle, BETA, SIGMA)
    generator = ql.GaussianPathGenerator(process, YEARS, STEPS, normals, False)
    times = np.linspace(0, YEARS, STEPS + 1).tolist()
    rates, prices = [], []
    for _ in range(n_paths):
        rates.append(path := list(generator.next().value()))
        dated = zip(times, path, strict=True)
        prices.append([[price(t, t + term, r) for term in MATURITIES] for t, r in dated])
    short = np.array(rates)
    integrals = (short.cumsum(axis=1) - (short + short[:, :1]) / 2) * YEARS / STEPS
    return short, np.exp(-integrals), -np.log(prices) / MATURITIES


def peak_bytes(n_paths: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", WRITE, f"{folder}/set.parquet", str(n_paths)]
        peak, writer = 0, psutil.Popen(command)
        while writer.poll() is None:
            peak = max(peak, writer.memory_info().rss)
            time.sleep(0.002)
    assert writer.returncode == 0
    return peak
