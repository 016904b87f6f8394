"""Timers, memory meters and data that the benchmarks share."""

import statistics
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

import skfavar as sf


def timed(job: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The shortest of several wall times, and the job's result."""
    best = float("inf")
    for _ in range(repeats):
        start = time.perf_counter()
        result = job()
        best = min(best, time.perf_counter() - start)
    return best, result


def in_turns(*jobs: Callable[[], Any], rounds: int = 5) -> list[float]:
    """The median time of each job, run in turns so that a busy machine slows all alike."""
    times = [[timed(job)[0] for job in jobs] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def peak_megabytes(job: Callable[[], Any]) -> float:
    """The most that Python and NumPy held at once during the job."""
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def duration(seconds: float) -> str:
    return f"{1000 * seconds:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"


def report(label: str, text: str) -> None:
    print(f"  {label:<52} {text}", flush=True)


def compare(label: str, ours: float, peer: str, theirs: float, more: str = "") -> None:
    report(label, f"{duration(ours)}; {peer} {duration(theirs)}: {theirs / ours:.1f} times{more}")


def bbe(data: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    series = pd.read_csv(data / "bbe2005_series.csv", index_col="name")
    return sf.read_panel(data / "bbe2005.csv").data, series
