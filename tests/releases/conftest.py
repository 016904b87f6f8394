"""Each released commit, taken out of the history and run in a process of its own."""

import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

RELEASES = [  # oldest first
    "b504e99",
    "9519455",
]
ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="session", params=RELEASES)
def commit(request):
    return request.param


@pytest.fixture(scope="session")
def checkout(commit, tmp_path_factory):
    def git(*arguments):
        return subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True)

    if not shutil.which("git") or git("cat-file", "-e", f"{commit}^{{commit}}").returncode:
        pytest.skip(f"the git history does not hold {commit}")
    archive = git("archive", commit, "skfavar", "README.md", "docs")
    assert archive.returncode == 0, archive.stderr
    folder = tmp_path_factory.mktemp(commit)
    subprocess.run(["tar", "x"], input=archive.stdout, cwd=folder, check=True)
    return folder


@pytest.fixture(scope="session")
def release(checkout):
    """What record.py wrote with the release's code."""
    command = [sys.executable, "-m", f"{__package__}.record", "record.pickle"]
    path = os.pathsep.join([str(checkout), str(ROOT)])
    subprocess.run(command, cwd=checkout, env=os.environ | {"PYTHONPATH": path}, check=True)
    recorded = pickle.loads((checkout / "record.pickle").read_bytes())
    assert Path(recorded["source"]).is_relative_to(checkout)
    return recorded
