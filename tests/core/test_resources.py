"""A simulation's use of threads and memory, and its answer to Ctrl-C."""

import subprocess
import sys
import threading
import tracemalloc

import joblib
import pytest

import rfrate
from rfrate import CEV, CIR, GARCH, Jumps
from rfrate.core import memory
from rfrate.core.threads import thread_count
from rfrate.dynamics import simulation
from rfrate.dynamics.chi_square import NoncentralChiSquare


def test_an_interrupt_stops_the_other_threads_within_a_batch(monkeypatch):
    steps, has_begun, has_interrupted = [], threading.Event(), threading.Event()

    def sample(self, r, t, rng):
        if threading.current_thread() is threading.main_thread():
            has_begun.wait(10)
            has_interrupted.set()
            raise KeyboardInterrupt
        has_begun.set()
        has_interrupted.wait(10)
        steps.append(t)
        return rng.random(len(r))

    monkeypatch.setenv("RFRATE_THREADS", "2")
    monkeypatch.setattr(NoncentralChiSquare, "sample", sample)
    with pytest.raises(KeyboardInterrupt):
        CIR(n_paths=20_000).simulate((0.02, 0.5, 0.1), 0.03, 1, substeps=20_000)
    assert 0 < len(steps) < 10_000  # of the 20,000 in one block


@pytest.mark.parametrize("parts", [{}, {"volatility": GARCH(), "shocks": Jumps()}])
def test_the_memory_that_is_asked_for_covers_the_peak(parts, monkeypatch):
    asked = []
    monkeypatch.setattr(
        simulation, "require_memory", lambda n, size, extra: asked.append(8 * (n * size + extra))
    )
    model = CEV(n_paths=30_000, dt=0.25, seed=1, **parts)
    params = (0.02, 0.5, 0.1, 0.7, 0.1, 0.9, 0.05, 0, 3)[: len(model.names)]
    tracemalloc.start()
    paths = model.simulate(params, 0.03, 8)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert paths.nbytes < peak < asked[0]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces ulimit -v")
def test_ulimit_is_the_limit_in_force():
    script = """
import resource, psutil
from rfrate.core.memory import require_memory
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 2**28, -1))
require_memory(2**14, 2**10)
print("one copy fits")
require_memory(2**14, 2**10, copies=3)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "one copy fits" in done.stdout
    assert "need 0.38 GiB of memory, and 0.25 GiB is free under ulimit -v" in done.stderr


def test_a_container_has_room_only_for_what_it_does_not_hold_yet(tmp_path, monkeypatch):
    limit, usage = tmp_path / "memory.max", tmp_path / "memory.stat"
    limit.write_text(f"{2**30}\n")
    usage.write_text(f"anon {7 * 2**27}\nfile {2**27}\n")
    monkeypatch.setattr(memory, "_CONTAINER_FILES", [(limit, usage, "anon")])
    memory.require_memory(2**14, 1000)
    with pytest.raises(rfrate.SimulationError, match=r"0\.12 GiB is free in this container"):
        memory.require_memory(2**14, 1100)
    limit.write_text("max\n")
    memory.require_memory(2**14, 1100)


def test_a_joblib_worker_takes_only_its_share_of_the_cores(monkeypatch):
    def in_workers():
        return joblib.Parallel(2, backend="threading")(joblib.delayed(thread_count)() for _ in "ab")

    monkeypatch.delenv("RFRATE_THREADS", raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(8), raising=False)
    assert (thread_count(), in_workers()) == (8, [1, 1])
    monkeypatch.setenv("OMP_NUM_THREADS", "4")  # as joblib sets it in a worker process
    assert (thread_count(), in_workers()) == (8, [4, 4])
    monkeypatch.setenv("RFRATE_THREADS", "3")
    assert (thread_count(), in_workers()) == (3, [3, 3])
