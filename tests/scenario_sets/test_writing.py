"""Files of scenarios: right, the same on any workers, and whole or absent."""

import json
import sys
import tempfile
import threading
import tracemalloc

import pandas as pd
import pytest

import rfrate
from rfrate.cli.app import run
from rfrate.scenario_sets.generator import Generator
from tests.scenario_sets.sources import VASICEK, hull_white

SMALL = {"years": 1, "steps_per_year": 1, "maturities": ["6 Mo", 10], "n_paths": 1100, "seed": 1}
READERS = {
    ".csv": lambda path: pd.read_csv(path, dtype=object).map(float),
    ".parquet": pd.read_parquet,
    ".xlsx": lambda path: pd.read_excel(path, engine="calamine"),
}


@pytest.mark.parametrize("suffix", READERS)
def test_a_file_holds_the_set_and_the_test_comes_back(tmp_path, suffix):
    path = tmp_path / f"set{suffix}"
    test = rfrate.write_scenarios(hull_white(), path, **SMALL)
    drawn = rfrate.scenarios(hull_white(), **SMALL)
    precision = {"rtol": 1e-15} if suffix == ".xlsx" else {"check_exact": True}
    wanted = drawn.to_frame().reset_index()
    pd.testing.assert_frame_equal(READERS[suffix](path), wanted, check_dtype=False, **precision)
    pd.testing.assert_frame_equal(test, drawn.martingale_test())
    assert list(tmp_path.iterdir()) == [path]


def test_parquet_states_its_settings(tmp_path):
    from pyarrow import parquet

    engine = rfrate.Vasicek().engine(VASICEK, 0.03)
    path = tmp_path / "set.parquet"
    assert rfrate.write_scenarios(engine, path, measure="real-world", **SMALL) is None
    about = json.loads(parquet.read_schema(path).metadata[b"rfrate"])
    assert (about["measure"], about["units"], about["seed"]) == ("real-world", "decimal", 1)


def test_without_the_extras_csv_works_and_the_others_say_what_to_install(tmp_path, monkeypatch):
    with monkeypatch.context() as hidden:
        hidden.setitem(sys.modules, "pyarrow", None)
        hidden.setitem(sys.modules, "xlsxwriter", None)
        rfrate.write_scenarios(hull_white(), tmp_path / "plain.csv", **SMALL)
        for name, module in (("set.parquet", "pyarrow"), ("set.xlsx", "xlsxwriter")):
            with pytest.raises(rfrate.SettingError, match=f"pip install {module}"):
                rfrate.write_scenarios(hull_white(), tmp_path / name, **SMALL)
    wanted = rfrate.scenarios(hull_white(), **SMALL).to_frame().reset_index()
    assert (READERS[".csv"](tmp_path / "plain.csv") == wanted).all(axis=None)


def written(folder, suffix, workers):
    class Local(rfrate.MOU):  # which no worker can import
        def diffusion(self, r, t, p):
            return 10 * p.sigma * r

    path = folder / f"set{suffix}"
    options = {**SMALL, "n_paths": 2100, "workers": workers}
    rfrate.write_scenarios(Local().engine(VASICEK, 0.03), path, **options)
    return path.read_bytes()


@pytest.mark.parametrize("suffix", READERS)
def test_one_seed_gives_one_file_on_any_number_of_workers(tmp_path, suffix):
    assert written(tmp_path, suffix, 2) == written(tmp_path, suffix, 1)


def test_a_dask_cluster_does_the_work_and_gives_the_same_file(tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with (
        distributed.LocalCluster(
            n_workers=1, threads_per_worker=1, processes=False, **local
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert written(tmp_path, ".csv", client) == written(tmp_path, ".csv", 1)
        assert cluster.scheduler.n_tasks == 3
        line = ["scenarios", "--years", "1", "--out", str(tmp_path / "command.csv")]
        assert run([*line, "--dask", cluster.scheduler_address]) == 0
        assert cluster.scheduler.n_tasks == 4


@pytest.mark.parametrize("suffix", READERS)
@pytest.mark.parametrize("trouble", [KeyboardInterrupt, OSError])
def test_an_interruption_leaves_the_old_file_and_nothing_else(
    tmp_path, monkeypatch, suffix, trouble
):
    def fill(self, batch, out, fill=Generator.fill):
        if batch.start:
            raise trouble
        fill(self, batch, out)

    monkeypatch.setattr(Generator, "fill", fill)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    (path := tmp_path / f"set{suffix}").write_text("yesterday")
    with pytest.raises(trouble):
        rfrate.write_scenarios(hull_white(), path, **SMALL)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "yesterday"


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("set.xlsx", {"n_paths": 2905}, "at most 2,904 scenarios"),
        ("set.json", {}, ".parquet"),
        ("nowhere/set.csv", {}, "does not exist"),
        ("set.csv", {"workers": 0}, "workers"),
    ],
)
def test_what_cannot_be_written_is_refused_before_the_work(
    tmp_path, monkeypatch, name, options, message
):
    monkeypatch.delattr(Generator, "of")
    with pytest.raises(rfrate.SettingError, match=message):
        rfrate.write_scenarios(hull_white(), tmp_path / name, **options)


def test_memory_does_not_grow_with_the_scenarios(tmp_path):
    def peak(n_paths):
        tracemalloc.start()
        rfrate.write_scenarios(hull_white(), tmp_path / "set.parquet", 5, 12, n_paths=n_paths)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)
    assert peak(10_000) < 1.2 * peak(1000)


def test_a_batch_of_long_scenarios_holds_fewer(tmp_path, monkeypatch):
    def peak(most_rows):
        monkeypatch.setattr("rfrate.scenario_sets.generator._ROWS_PER_BATCH", most_rows)
        tracemalloc.start()
        rfrate.write_scenarios(hull_white(), tmp_path / "set.parquet", 5, 12, n_paths=1000)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    whole = min(peak(61_000), peak(61_000))  # the first counts imports
    assert peak(6100) < whole / 2


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
def test_a_set_that_no_disk_holds_is_refused_before_the_work(suffix, tmp_path):
    with pytest.raises(rfrate.SettingError, match="GiB free"):
        rfrate.write_scenarios(hull_white(), tmp_path / f"set{suffix}", n_paths=10**12)
    assert not list(tmp_path.iterdir())


def test_the_loss_of_the_last_dask_worker_is_an_error(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("rfrate.core.workers._PATIENCE", 0.5)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with (
        distributed.LocalCluster(
            n_workers=1, threads_per_worker=1, processes=False, **local
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        threading.Timer(0.5, cluster.scale, [0]).start()
        with pytest.raises(rfrate.SimulationError, match="no workers"):
            rfrate.write_scenarios(
                hull_white(), tmp_path / "set.csv", 1, n_paths=10**6, workers=client
            )
    assert not list(tmp_path.iterdir())
