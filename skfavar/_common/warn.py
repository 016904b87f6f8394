"""Warnings that point at the user's line, and that long loops can gather and report once."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

Doubt = tuple[type[Warning], str]
_gathered: ContextVar[list[Doubt] | None] = ContextVar("gathered", default=None)
_PLUMBING = ("skfavar", "sklearn", "joblib", "contextlib")


def warn(message: str, category: type[Warning]) -> None:
    gathered = _gathered.get()
    if gathered is not None:
        gathered.append((category, message))
        return
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in _PLUMBING:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def gather_warnings() -> Iterator[list[Doubt]]:
    """Hold back skfavar's warnings in this thread. The global filters are not touched."""
    gathered: list[Doubt] = []
    token = _gathered.set(gathered)
    try:
        yield gathered
    finally:
        _gathered.reset(token)


def warn_of_each(doubts: Iterable[Doubt]) -> None:
    """Give each distinct one of some gathered warnings once."""
    for category, message in dict.fromkeys(doubts):
        warn(message, category)
