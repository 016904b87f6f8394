"""Feed damaged files to the reader: only its own errors may come out, and nothing may hang.

Run it as ``python -m tests.datasets.fuzz SECONDS [SEED]``. It needs Linux, for the cap on memory.
A file that fails is saved in a temporary folder, whose name is printed.
"""

import io
import random
import re
import resource
import signal
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

import skfavar as sf

from .offices import OFFICES
from .test_formats import TRUTH, WRITERS
from .test_forms import FORMS

PACKAGE = str(Path(sf.__file__).parent)
MEMORY, SECONDS = 3 << 30, 5
BYTES = [b"", b",", b";", b"\t", b"\n", b"\r", b'"', b"9", b"0", b"-", b".", b"Q", b"\xff", b"\0"]
CELLS = [
    *("", "date", "year", "month", "period", "time", "sasdate", "value", "freq", "tcode", "code"),
    *("flag", "CDID", "Series ID", "a,b\\time", "M", "A", "Q1", "Jan", "M13", "2000", "1999", "#"),
    *("2000.1", "2000.25", "2000/01", "FY2000", "2000-W53", "2000H2", "2000-02", "2000:4", "20001"),
    *("200013", "0000", "9999-12-31", "0001-01-01", "1/2/03", "2000-01-01 10:30", "36526", "-365"),
    *("2000-01-01T01:00+25:00", "730486", "0", "1", "1,5", "1.234", "1 p", ": c", "x", "1e999"),
    *("9" * 20, "\u0663" * 4, "\u00b2", "\u0130"),
]
OPTIONS = {
    "layout": ["wide", "long", "across", "seasons"],
    "frequency": ["A", "H", "Q", "M", "D"],
    "header": [1, 2, 5],
    "date_column": ["date", "TIME_PERIOD", "year"],
    "name_columns": ["geo", "date", []],
    "value_columns": ["value", "DE", ["gdp", "cpi"]],
    "skip_columns": ["date", "geo", "2020", "value", [True, False]],
    "select": [{"geo": "DE"}, {"geo": []}],
    "na_values": [[1.5, "x"], {"DE": 1.5}],
    "na_flags": ["p"],
    "epoch": ["1960-01-01"],
    "fiscal_start": [4],
    "dayfirst": [True, False],
    "decimal": [".", ","],
    "sep": [",", ";"],
}


def samples(folder):
    texts = [*FORMS.values(), *[content for content, _, _ in OFFICES.values()] * 3]
    binary = [write(TRUTH, folder) for write in WRITERS.values()]
    return [text.encode() if isinstance(text, str) else text for text in texts] + binary


def damage(content, rng):
    """Change bytes, or else cells, whole columns and lines."""
    for _ in range(rng.choice([1, 1, 2, 3, 8])):
        kind, lines = rng.randrange(8), content.split(b"\n")
        i, j = rng.randrange(len(lines)), rng.randrange(len(lines))
        at, cell = rng.randrange(len(content) + 1), rng.choice(CELLS).encode()
        if b"\0" in content and kind:  # binary: keep the offsets
            lines = [content[:at] + rng.randbytes(1) + content[at + 1 :]]
        elif kind < 2:
            lines = [content[:at] + rng.choice(BYTES) + content[at + rng.randrange(12) :]]
        elif kind < 5:
            column = 2 * rng.randrange(4 if kind == 4 else 10)
            for n in range(i, len(lines)) if kind == 4 else [min(i, j)]:
                cells = re.split(rb"([,;\t])", lines[n])
                cells[column % (len(cells) + 1)] = cell.replace(b"2000", b"%d" % (2000 + n // 2))
                lines[n] = b"".join(cells)
        elif kind == 5:
            del lines[min(i, j) : max(i, j) if rng.random() < 0.3 else min(i, j) + 1]
        elif kind == 6:
            lines.insert(j, lines[i])
        elif rng.random() < 0.1 and len(content) < 5000:  # to bring out what takes quadratic time
            piece = content[at : at + rng.choice([1, 2, 5, 40])]
            lines = [content[:at] + piece * 5000 + content[at:]]
        else:
            lines[i], lines[j] = lines[j], lines[i]
        content = b"\n".join(lines)
    return content


def outcome(content, options):
    """Either "read" or "refused". Anything else is raised."""
    try:
        with warnings.catch_warnings(action="error"):
            warnings.simplefilter("ignore", sf.SkfavarWarning)
            panel = sf.read_panel(io.BytesIO(content), **options)
    except ValueError as error:
        last = traceback.extract_tb(error.__traceback__)[-1]
        if last.filename.startswith(PACKAGE) and last.line.startswith("raise"):
            return "refused"
        raise
    data = panel.data
    assert repr(panel)
    assert data.size
    assert data.columns.is_unique
    assert data.index.is_unique
    assert data.index.is_monotonic_increasing
    assert not np.isinf(data.to_numpy()).any()
    return "read"


def case(files, rng):
    names = rng.sample(list(OPTIONS), rng.choice([0, 0, 0, 1, 1, 2]))
    return damage(rng.choice(files), rng), {name: rng.choice(OPTIONS[name]) for name in names}


class Hang(BaseException):
    """Not an Exception, which a reader might take for a damaged file."""


def hang(*_):
    raise Hang


def main(seconds, seed=0):
    folder, counts, slowest = Path(tempfile.mkdtemp(prefix="fuzz")), Counter(), 0.0
    files, rng, end = samples(folder), random.Random(seed), time.monotonic() + seconds
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
    signal.signal(signal.SIGPROF, hang)
    while time.monotonic() < end:
        (content, options), start = case(files, rng), time.process_time()
        signal.setitimer(signal.ITIMER_PROF, SECONDS)
        try:
            counts[outcome(content, options)] += 1
        except (Exception, Hang) as error:
            frames = traceback.extract_tb(error.__traceback__)
            frames = [frame for frame in frames if frame.filename.startswith(PACKAGE)] or frames
            kind = f"{type(error).__name__} at {Path(frames[-1].filename).name}:{frames[-1].lineno}"
            if kind not in counts:
                (path := folder / f"{len(counts)}.bin").write_bytes(content)
                print(kind, str(error)[:100], path, options, flush=True)
            counts[kind] += 1
        signal.setitimer(signal.ITIMER_PROF, 0)
        slowest = max(slowest, time.process_time() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(f"{counts.total()} files: {dict(counts)}; slowest {slowest:.2f} s; peak {peak:.0f} MB")
    return bool(counts.keys() - {"read", "refused"})


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
