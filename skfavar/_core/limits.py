"""The limit on the memory that arguments may imply."""

import os

VARIABLE = "SKFAVAR_MAX_GB"
_DEFAULT_GB = 8.0


def check_memory(cells: float, what: str) -> None:
    """Refuse, before anything is allocated, a job that needs more floats than the limit allows."""
    if cells < 1e6:
        return
    try:
        limit = float(os.environ.get(VARIABLE, _DEFAULT_GB))
    except ValueError:
        raise ValueError(f"{VARIABLE} must be a number; got {os.environ[VARIABLE]!r}.") from None
    if 8 * cells > limit * 1e9:
        raise ValueError(
            f"{what} would need about {8 * min(cells, 1e300) / 1e9:.3g} GB of memory, and the "
            f"limit is {limit:g} GB. Ask for less, or set the environment variable {VARIABLE}."
        )
