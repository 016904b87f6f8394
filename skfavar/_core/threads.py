"""Control of BLAS threads.

NumPy and SciPy each bring a thread pool. On matrices of a macroeconomic panel's size the two
spin against each other, and the thread count changes the last bits of a result.
"""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the controller looks)
from threadpoolctl import ThreadpoolController

_LARGE = 2_000_000  # cells; beyond this, threads pay


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def one_thread(n_cells: int = 0) -> AbstractContextManager[Any]:
    """Limit BLAS to one thread, unless the data are large."""
    return nullcontext() if n_cells > _LARGE else _controller().limit(limits=1)
