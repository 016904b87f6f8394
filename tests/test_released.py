"""What a released commit pickled opens today, and gives the same numbers."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from . import released

RELEASES = ["b504e99"]
ROOT = Path(__file__).parents[1]


@pytest.mark.slow
@pytest.mark.parametrize("commit", RELEASES)
def test_old_pickles_open_and_old_programs_give_the_same_numbers(commit, tmp_path):
    archive = subprocess.run(["git", "archive", commit, "skfavar"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"the history does not hold {commit}")
    subprocess.run(["tar", "x"], input=archive.stdout, cwd=tmp_path, check=True)
    command = [sys.executable, released.__file__, "stored.pickle"]
    subprocess.run(
        command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path)}, check=True
    )
    source, data, expected = pickle.loads((tmp_path / "stored.pickle").read_bytes())
    assert Path(source).is_relative_to(tmp_path)

    stored = pickle.loads(data)
    for found in (released.numbers(stored), released.numbers(released.build())):
        for name, tables in expected.items():
            for new, old in zip(found[name], tables, strict=True):
                assert_allclose(new, old, rtol=1e-6, atol=1e-10, err_msg=str(name))
    assert (
        clone(stored["direct"]).fit(released.X, released.X["INDPRO"])[-1].forecast(2).notna().all()
    )
    for name in ("timing", "one-step", "signs", "proxy"):
        assert stored[name].bootstrap(3, random_state=1).n_draws == 3
