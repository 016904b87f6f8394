"""Faster convergence of a fixed-point iteration."""

import numpy as np

from ..arrays import Floats


class Anderson:
    """Extrapolate ``x <- g(x)`` from its last few steps (Anderson 1965)."""

    def __init__(self, memory: int = 8) -> None:
        self._memory = memory
        self._images: list[Floats] = []
        self._steps: list[Floats] = []

    def next(self, x: Floats, image: Floats) -> Floats:
        """The next point, given ``image = g(x)``. A step that grew restarts the memory."""
        step = image - x
        if self._steps and step @ step > 4 * (self._steps[-1] @ self._steps[-1]):
            self._images, self._steps = [], []
        self._images = [*self._images[-self._memory :], image]
        self._steps = [*self._steps[-self._memory :], step]
        if len(self._steps) == 1:
            return image
        D = np.diff(self._steps, axis=0)
        weights = np.linalg.lstsq(D @ D.T, D @ step, rcond=1e-12)[0]
        return image - weights @ np.diff(self._images, axis=0)
