"""Limited-memory BFGS with bounds, on top of a preconditioner that the problem supplies.

With the inverse of the complete-data information as preconditioner, the first step is an EM step,
and the updates learn what EM misses (Jamshidian and Jennrich 1997).
"""

from collections.abc import Callable, Iterator
from typing import Protocol, TypeVar

import numpy as np
from scipy.linalg import lapack

from ..arrays import Floats

_MEMORY = 80
_REFRESH = 5  # iterations for which a preconditioner is kept


class Point(Protocol):
    x: Floats
    value: float

    @property
    def gradient(self) -> Floats: ...

    def preconditioner(self) -> Callable[[Floats], Floats]: ...


P = TypeVar("P", bound=Point)


class _Memory:
    """The last steps S and changes of gradient Y, in the compact form of Byrd et al. (1994)."""

    def __init__(self, n: int) -> None:
        self.S, self.Y = np.empty((2, _MEMORY, n))
        self.R = np.zeros((_MEMORY, _MEMORY))  # the upper triangle of S Y'
        self.m = 0

    def add(self, s: Floats, y: Floats) -> None:
        if not s @ y > 0:
            return
        if self.m == _MEMORY:
            drop, self.m = _MEMORY // 4, _MEMORY - _MEMORY // 4
            self.S[:-drop], self.Y[:-drop] = self.S[drop:], self.Y[drop:]
            self.R[:-drop, :-drop] = self.R[drop:, drop:]
        self.S[self.m], self.Y[self.m] = s, y
        self.m += 1
        self.R[: self.m, self.m - 1] = self.S[: self.m] @ y

    def direction(
        self, g: Floats, precondition: Callable[[Floats], Floats], free: Floats
    ) -> Floats:
        if not self.m:
            return free * precondition(free * g)
        S, Y, R = self.S[: self.m], self.Y[: self.m], self.R[: self.m, : self.m]
        alpha = lapack.dtrtrs(R, S @ (free * g))[0]
        r = free * precondition(free * (g - alpha @ Y))
        return free * (r + lapack.dtrtrs(R, R.diagonal() * alpha - Y @ r, trans=1)[0] @ S)


def ascend(
    evaluate: Callable[[Floats], P | None], point: P, lower: Floats, upper: Floats
) -> Iterator[tuple[P, float]]:
    """Ever better points, each with the gain that its step promised, until no step gains.

    ``evaluate`` returns None outside the domain.
    """
    memory, age = _Memory(len(point.x)), 0
    while True:
        if age % _REFRESH == 0:
            precondition = point.preconditioner()
        x, g, age = point.x, point.gradient, age + 1
        free = 1.0 - (((x <= lower) & (g < 0)) | ((x >= upper) & (g > 0)))
        direction = memory.direction(g, precondition, free)
        promise, length, better = float(g @ direction), 1.0, None
        while promise > 0 and length > (1e-3 if memory.m else 1e-9) and better is None:
            trial = evaluate(np.clip(x + length * direction, lower, upper))
            gain = -np.inf if trial is None else trial.value - point.value
            if trial is not None and gain > max(1e-4 * float(g @ (trial.x - x)), 0.0):
                better = trial
            else:  # to the top of the parabola through what is known
                length *= np.clip(0.5 * length * promise / (length * promise - gain), 0.2, 0.6)
        if better is not None:
            memory.add(better.x - x, free * (g - better.gradient))
            point = better
            yield point, promise / 2
        elif memory.m:
            memory.m = age = 0
        else:
            return
