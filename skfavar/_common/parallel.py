"""The one helper for seeded, chunked, progress-reporting joblib loops."""

import os
import sys
import threading
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import joblib
import numpy as np
import sklearn

from .._core.limits import check_memory
from .._core.threads import one_thread
from .arguments import RandomState, is_integer, seed_sequence
from .warn import Doubt, gather_warnings, warn_of_each

Item = TypeVar("Item")
Result = TypeVar("Result")


class _Task:
    """A chunk, its data and the caller's settings in one callable.

    The dask back end scatters large arguments, and what was scattered dies with its worker. A
    task that carries its own data can be rerun anywhere. It is no dataclass, because joblib hashes
    tasks and dask takes dataclasses apart.
    """

    def __init__(self, function: Callable[[Any], Any], chunk: Any) -> None:
        self.function, self.chunk = function, chunk
        self.config, self.filters = sklearn.get_config(), list(warnings.filters)
        self.process = os.getpid()

    @contextmanager
    def _others_warnings(self) -> Iterator[list[warnings.WarningMessage]]:
        """In a worker process of its own, filter as the caller does and keep what passes."""
        if os.getpid() == self.process or threading.current_thread() != threading.main_thread():
            yield []
            return
        with warnings.catch_warnings(record=True) as caught:
            warnings.resetwarnings()
            cast(list[Any], warnings.filters).extend(self.filters)
            yield caught

    def __call__(self) -> tuple[Any, list[Doubt]]:
        """The result, and the warnings that the caller would not hear otherwise."""
        with (
            one_thread(),
            sklearn.config_context(**self.config),
            self._others_warnings() as caught,
            gather_warnings() as doubts,
        ):
            result = self.function(self.chunk)
        return result, doubts + [(w.category, str(w.message)) for w in caught]


@contextmanager
def progress_bar(total: int, label: str, progress: bool | None) -> Iterator[Callable[[int], Any]]:
    interactive = "ipykernel" in sys.modules or getattr(sys.stderr, "isatty", bool)()
    if progress or (progress is None and interactive):
        try:
            from tqdm.auto import tqdm
        except ImportError:
            if progress:
                raise ImportError("progress=True needs tqdm: pip install tqdm") from None
        else:
            with tqdm(total=total, desc=label, leave=False) as bar:
                yield bar.update
            return
    yield lambda _: None


def map_chunks(
    function: Callable[[Sequence[Item]], Result],
    items: Sequence[Item],
    chunk_size: int,
    n_jobs: int | None,
    progress: bool | None,
    label: str,
) -> list[Result]:
    """Apply a function to consecutive chunks, in order, each on one BLAS thread.

    The chunks do not depend on ``n_jobs`` or on the back end, so neither do the results. Each
    distinct warning of the workers is given once, at the end.
    """
    if n_jobs is not None and (not is_integer(n_jobs) or n_jobs == 0):
        raise ValueError(f"n_jobs must be None or a non-zero integer; got {n_jobs!r}.")
    chunks = [items[i : i + chunk_size] for i in range(0, len(items), chunk_size)]
    # A list, since joblib would draw later tasks from a generator in threads with other settings.
    tasks = [joblib.delayed(_Task(function, chunk))() for chunk in chunks]
    results, doubts = [], []
    # The outer limit makes the inner ones safe to undo in any order under a threading back end.
    with one_thread(), progress_bar(len(items), label, progress) as advance:
        outputs = joblib.Parallel(n_jobs, batch_size=1, return_as=_return_as(progress))(tasks)
        try:
            for chunk, (result, heard) in zip(chunks, outputs, strict=True):
                results.append(result)
                doubts += heard
                advance(len(chunk))
        except BaseException as error:  # such as Ctrl-C between two results: joblib must hear of it
            if isinstance(outputs, Generator):
                outputs.throw(error)
            raise
    warn_of_each(doubts)
    return results


def _return_as(progress: bool | None) -> str:
    backend = joblib.parallel.get_active_backend()[0]
    return "generator" if progress is not False and backend.supports_return_generator else "list"


def seeds(random_state: RandomState, n: int) -> list[np.random.SeedSequence]:
    """An independent stream for each of n draws."""
    check_memory(100 * n, f"{n} draws or starts")
    return seed_sequence(random_state).spawn(n)
