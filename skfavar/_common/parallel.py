"""The one helper for seeded, chunked, progress-reporting joblib loops."""

import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import joblib
import numpy as np
import sklearn

from .._core.limits import check_memory
from .._core.threads import one_thread
from .arguments import RandomState, is_integer, seed_sequence

Item = TypeVar("Item")
Result = TypeVar("Result")


class _Task:
    """A chunk and its data in one callable.

    The dask back end scatters large arguments, and what was scattered dies with its worker. A
    task that carries its own data can be rerun anywhere. It is no dataclass, because joblib hashes
    tasks and dask takes dataclasses apart.
    """

    def __init__(self, function: Callable[[Any], Any], chunk: Any, config: dict[str, Any]) -> None:
        self.function, self.chunk, self.config = function, chunk, config

    def __call__(self) -> Any:
        with one_thread(), sklearn.config_context(**self.config):
            return self.function(self.chunk)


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

    The chunks do not depend on ``n_jobs`` or on the back end, so neither do the results.
    """
    if n_jobs is not None and (not is_integer(n_jobs) or n_jobs == 0):
        raise ValueError(f"n_jobs must be None or a non-zero integer; got {n_jobs!r}.")
    chunks = [items[i : i + chunk_size] for i in range(0, len(items), chunk_size)]
    tasks = (joblib.delayed(_Task(function, chunk, sklearn.get_config()))() for chunk in chunks)
    results = []
    # The outer limit makes the inner ones safe to undo in any order under a threading back end.
    with one_thread(), progress_bar(len(items), label, progress) as advance:
        outputs = joblib.Parallel(n_jobs, batch_size=1, return_as=_return_as(progress))(tasks)
        try:
            for chunk, result in zip(chunks, outputs, strict=True):
                results.append(result)
                advance(len(chunk))
        except BaseException as error:  # such as Ctrl-C between two results: joblib must hear of it
            if isinstance(outputs, Generator):
                outputs.throw(error)
            raise
    return results


def _return_as(progress: bool | None) -> str:
    backend = joblib.parallel.get_active_backend()[0]
    return "generator" if progress is not False and backend.supports_return_generator else "list"


def seeds(random_state: RandomState, n: int) -> list[np.random.SeedSequence]:
    """An independent stream for each of n draws."""
    check_memory(100 * n, f"{n} draws or starts")
    return seed_sequence(random_state).spawn(n)
