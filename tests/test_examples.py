"""The examples run, as a user would run them."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"
STUDIES = sorted({path.stem for path in EXAMPLES.glob("[a-z]*.py")} - {"quickstart"})


def run(name, *arguments, folder):
    command = [sys.executable, EXAMPLES / f"{name}.py", *arguments]
    environment = os.environ | {"MPLBACKEND": "agg"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_quickstart_says_that_its_data_are_simulated(tmp_path):
    output = run("quickstart", folder=tmp_path)
    assert "simulated" in output
    assert "percent over a year earlier" in output
    for name in ("forecast.png", "responses.png"):
        assert (tmp_path / name).stat().st_size > 10_000


@pytest.mark.slow
def test_quickstart_reads_fred_md(data_dir, tmp_path):
    output = run("quickstart", data_dir / "fred_md_2024-03.csv", folder=tmp_path)
    assert "simulated" not in output
    assert "2024-03-01" in output


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_studies_run_in_quick_mode(name, data_dir, tmp_path):
    output = run(name, data_dir, "--quick", folder=tmp_path)
    assert len(output.splitlines()) > 5
