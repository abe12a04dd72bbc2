import subprocess
import sys
import threading
import tracemalloc
import warnings
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec

import joblib
import numpy as np

from rfrate import backtest
from rfrate.backtesting.caught_warnings import caught_warnings
from tests.backtesting.made_up import SHORT, VASICEK, daily_rates

# A script of its own, so that the model and the function really are defined in __main__.
SCRIPT = """
import sys, warnings
import joblib, numpy as np, pandas as pd
import rfrate

class Damped(rfrate.CIR):
    def diffusion(self, r, t, p):
        return p.sigma * r / (1 + r)

def noisy(history, size, seed):
    warnings.warn(f"Last seen at {history.iloc[-1]}.")
    return history.iloc[-1] + np.random.default_rng(seed).normal(size=(9, size))

def run(n_jobs):
    values = 3 + np.random.default_rng(0).normal(0, 0.03, 200).cumsum()
    values[65] = 0
    rates = pd.Series(values, pd.bdate_range("2020-01-01", periods=200))
    curve = pd.DataFrame({"3 Mo": rates, "1 Yr": rates + 1})
    estimator = rfrate.QuasiMaximumLikelihood()
    models = [(Damped, estimator), (rfrate.Vasicek, estimator), noisy, rfrate.forecast]
    result = rfrate.backtest(
        rates, models, window=60, horizon=5, step=15, seed=1, n_jobs=n_jobs, curve=curve
    )
    return result.forecasts, result.failures, result.warnings

if __name__ == "__main__":
    alone = run(1)
    assert all(len(table) for table in alone)
    shared = [run(2)]
    if "dask" in sys.argv:
        from distributed import Client, LocalCluster

        cluster = LocalCluster(
            n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        )
        with cluster, Client(cluster), joblib.parallel_config(backend="dask"):
            shared.append(run(-1))
    for tables in shared:
        for theirs, ours in zip(tables, alone, strict=True):
            pd.testing.assert_frame_equal(theirs, ours, check_exact=True)
"""


def test_loky_and_dask_give_identical_results_for_a_users_own_class(tmp_path):
    (tmp_path / "study.py").write_text(SCRIPT)
    command = [sys.executable, "study.py", *(["dask"] if find_spec("distributed") else [])]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr


def test_threads_give_identical_results():
    alone = backtest(daily_rates(400), VASICEK, seed=1, **SHORT)
    with joblib.parallel_config(backend="threading"):
        shared = backtest(daily_rates(400), VASICEK, seed=1, n_jobs=3, **SHORT)
    assert shared.forecasts.equals(alone.forecasts)
    assert len(alone.warnings)
    assert shared.warnings.equals(alone.warnings)


def test_threads_keep_their_own_warnings_and_restore_the_filters():
    together = threading.Barrier(3, timeout=60)

    def work(text):
        with caught_warnings() as messages:
            together.wait()
            warnings.warn(text, stacklevel=1)
            together.wait()
        return [text for _, text in messages]

    before = (list(warnings.filters), warnings.showwarning)
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(work, "abc")) == [["a"], ["b"], ["c"]]
    assert (warnings.filters, warnings.showwarning) == before


def test_memory_does_not_grow_with_origins_times_paths():
    def wide(history, size):
        return np.ones((20_000, size))

    def peak(step):
        tracemalloc.start()
        backtest(daily_rates(), wide, window=60, horizon=10, step=step)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(200)  # imports
    assert peak(2) < 1.2 * peak(200)
