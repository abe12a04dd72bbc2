import gc
import os
from functools import cache
from pathlib import Path

import matplotlib
import pandas as pd
import pytest
import typer.main
from matplotlib.figure import Figure

from tests.made_up_yields import made_up_yields

matplotlib.use("Agg")


def pytest_configure():
    # The workers inherit this. Each has a core, for which threads of BLAS would compete.
    for library in "OPENBLAS", "MKL":
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")


def pytest_collection_finish():
    # The modules and the tests last as long as the run, so the collector need not search them.
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def commands_built_once():
    """Typer would build every command's options again at each call."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(typer.main, "get_command", cache(typer.main.get_command))
        yield


@pytest.fixture(scope="session")
def shared_data():
    """The folder of publishers' files, which are not ours to commit."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the publishers' files are not beside the checkout, in ../shared/data")
    return folder


@pytest.fixture(scope="session")
def treasury(shared_data):
    """U.S. Treasury daily par yields in percent, read without our own reader."""
    return pd.read_csv(shared_data / "treasury_par_yields.csv", index_col=0, parse_dates=True)


@pytest.fixture(scope="module", autouse=True)
def margins():
    """Fitting a chart's margins draws it twice. A module that checks its look overrides this."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Figure, "get_layout_engine", lambda _: None)
        yield


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    """A working folder that holds made-up yields as daily-treasury-rates.csv."""
    (tmp_path / "daily-treasury-rates.csv").write_text(made_up_yields())
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)  # restores whatever a command adds to the path
    return tmp_path


@pytest.fixture
def without_shortcut(monkeypatch):
    """Make the models that follow a curve work their prices out, and not hand the curve back."""
    from rfrate.pricing.engines import affine, lognormal

    for module in (affine, lognormal):
        monkeypatch.setattr(module, "curve_itself", lambda *_: None)


@pytest.fixture
def without_charts(monkeypatch):
    """Leave a report's charts blank, in a test of its words. They are slow to draw."""
    monkeypatch.setattr("rfrate.report.charts._image", lambda *_: "data:,")
