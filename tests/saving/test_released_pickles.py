import io
import os
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

import rfrate
from tests.saving import pickle_with_release

RELEASES = {"1.0.0": "5acb9e9", "1.1.0": "23d7381", "1.2.0": "899eda4"}


@pytest.mark.filterwarnings("ignore::rfrate.RfRateWarning")
@pytest.mark.parametrize("release", RELEASES)
def test_a_releases_pickles_open_whole_and_can_be_saved(release, tmp_path):
    command = ["git", "archive", "--format=zip", RELEASES[release], "rfrate"]
    try:
        tree = subprocess.check_output(command, cwd=Path(__file__).parents[2])
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("the release is taken from the git history, which is not here")
    zipfile.ZipFile(io.BytesIO(tree)).extractall(tmp_path)
    script = [sys.executable, pickle_with_release.__file__, tmp_path / "stored"]
    subprocess.run(script, env=os.environ | {"PYTHONPATH": str(tmp_path)}, check=True)
    for expected, content, saved in pickle.loads((tmp_path / "stored").read_bytes()):
        thing = pickle.loads(content)
        if saved is not None:
            (tmp_path / "released.json").write_bytes(saved)
            released = rfrate.load(tmp_path / "released.json")
            np.testing.assert_allclose(pickle_with_release.figures(released), expected, rtol=1e-6)
        np.testing.assert_allclose(pickle_with_release.figures(thing), expected, rtol=1e-6)
        if isinstance(thing, rfrate.Fit | rfrate.CurveFit):
            thing.save(tmp_path / "fit.json")
            loaded = rfrate.load(tmp_path / "fit.json")
            np.testing.assert_allclose(pickle_with_release.figures(loaded), expected, rtol=1e-6)
