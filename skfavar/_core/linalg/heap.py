"""Keeping the allocator from returning work arrays to the system after every iteration."""

from functools import cache

import numpy as np


@cache
def keep_work_arrays() -> None:
    """Free one large, untouched block.

    The GNU allocator then serves smaller blocks from memory that it keeps. Otherwise the pages of
    each megabyte array are mapped anew, which can take longer than the arithmetic on them.
    """
    np.empty(4_000_000)
