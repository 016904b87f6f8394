"""Reading long tables beside pandas, and FRED-MD beside the released reader."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from ._measure import compare, duration, report

ROOT = Path(__file__).parents[1]
RELEASE = "9519455"
# A process for each figure, since a peak of memory never comes down.
_PROGRAM = """
import resource, sys, time
import pandas as pd, skfavar as sf
path, times = sys.argv[1], []
before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
for _ in range({repeats}):
    start = time.process_time()
    {job}
    times.append(time.process_time() - start)
grown = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
print(min(times), grown / (1e6 if sys.platform == "darwin" else 1e3))
"""
OURS = "sf.read_panel(path, max_megabytes=1000)"
PANDAS = "pd.read_csv(path).pivot(index='TIME', columns=['LOCATION', 'SUBJECT'], values='Value')"


def measure(job: str, path: Path, repeats: int = 1, package: Path = ROOT) -> tuple[float, float]:
    """Seconds of processor time, and the megabytes by which the process grew."""
    command = [sys.executable, "-c", _PROGRAM.format(job=job, repeats=repeats), str(path.resolve())]
    env = os.environ | {"PYTHONPATH": str(package)}
    done = subprocess.run(command, cwd=package, env=env, stdout=subprocess.PIPE, check=True)
    seconds, megabytes = map(float, done.stdout.split())
    return seconds, megabytes


def write_long(path: Path, n_rows: int) -> None:
    """In the OECD's layout: 500 months of each series, and a flag on one value in fifty."""
    months, rng = (
        pd.period_range("1980-01", periods=500, freq="M").astype(str),
        np.random.default_rng(0),
    )
    with path.open("w") as file:
        file.write("LOCATION,INDICATOR,SUBJECT,MEASURE,FREQUENCY,TIME,Value,Flag Codes\n")
        for n in range(n_rows // len(months)):
            values, flags = rng.normal(100, 10, 500).tolist(), (rng.random(500) < 0.02).tolist()
            file.writelines(
                f"C{n // 50},PRICES,S{n % 50},IDX2015,M,{month},{value:.6f},{'E' * flag}\n"
                for month, value, flag in zip(months, values, flags, strict=True)
            )


def run(data: Path) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, fred = Path(name), data / "fred_md_2024-03.csv"
        ours = measure(OURS, fred, 15)[0]
        archive = subprocess.run(
            ["git", "archive", RELEASE, "skfavar"], cwd=ROOT, capture_output=True
        )
        if archive.returncode:
            report("FRED-MD", f"{duration(ours)}; the git history does not hold {RELEASE}")
        else:
            with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
                files.extractall(folder, filter="data")
            compare("FRED-MD", ours, "released", measure(OURS, fred, 15, folder)[0])
        for n_rows in (10**6, 10**7):
            write_long(path := folder / "long.csv", n_rows)
            (seconds, memory), peer = measure(OURS, path), measure(PANDAS, path)
            label = f"a long table of {n_rows:,} rows, {path.stat().st_size / 1e6:.0f} MB"
            compare(label, seconds, "pandas", peer[0], f"; {memory:.0f} MB and {peer[1]:.0f} MB")
