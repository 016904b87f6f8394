"""Exact forecasts of a stationary ARMA series with gaps, by the Kalman filter.

The state a_t has r = max(p, q + 1) entries, the first being ``y_t - mu``:
``a_{t+1} = A a_t + b e_{t+1}``, with phi in the first column of A and ``b = (1, theta)``.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.signal import lfilter

from ..arrays import Floats, Ints
from .likelihood import ARMAFit


@dataclass(frozen=True)
class ExactARMA:
    fit: ARMAFit
    effect: Floats | None = None  # of the terms, in each row

    def given(self, D: Floats | None) -> Self:
        if D is None or self.fit.slopes is None:
            return self
        return replace(self, effect=np.nan_to_num(D) @ self.fit.slopes)

    def _matrices(self) -> tuple[Floats, Floats]:
        phi, theta = self.fit.phi, self.fit.theta
        r = max(len(phi), len(theta) + 1)
        A, b = np.eye(r, k=1), np.zeros(r)
        A[: len(phi), 0] = phi
        b[: len(theta) + 1] = [1.0, *theta]
        return A, b

    def _filter(self, y: Floats) -> tuple[Floats, Floats]:
        """Row t of the first result is E[a_t | y before t], t = 0..T; then the last covariance.

        Once the covariance has reached its limit, the stretch up to the next gap is one linear
        filter.
        """
        A, b = self._matrices()
        T, r = len(y), len(b)
        Q = np.outer(b, b)
        P: Floats = Q
        power = A
        for _ in range(64):  # the stationary covariance, by doubling
            P, power = P + power @ P @ power.T, power @ power
            if np.abs(power).max() < 1e-10:
                break
        phi, theta = A[:, 0], np.append(b[1:], 0.0)
        y = y - self.fit.mean - (0.0 if self.effect is None else self.effect[:T])
        stops = np.append(np.flatnonzero(np.isnan(y)), T)
        a = np.zeros((T + 1, r))
        t = 0
        while t < T:
            if np.isnan(y[t]):
                a[t + 1], P = A @ a[t], A @ P @ A.T + Q
            elif P[0, 0] - 1 > 1e-13 or np.abs(P - Q).max() > 1e-12:
                gain = P[:, 0] / P[0, 0]
                a[t + 1] = A @ (a[t] + gain * (y[t] - a[t, 0]))
                P = A @ (P - np.outer(gain, P[0])) @ A.T + Q
            else:
                stop = stops[np.searchsorted(stops, t)]
                e = lfilter(np.append(1.0, -phi), np.append(1.0, theta), y[t:stop], zi=-a[t])[0]
                a[t + 1 : stop + 1] = np.outer(y[t:stop], phi) + np.outer(e, theta)
                for j in reversed(range(r - 1)):
                    a[t + 1 : stop + 1, j] += a[t:stop, j + 1]
                t = stop - 1
            t += 1
        return a, P

    def forecast(self, Z: Floats, origins: Ints, steps: Ints) -> Floats:
        A, _ = self._matrices()
        a = self._filter(Z[:, 0])[0][np.maximum(origins + 1, 0)]
        weights = np.stack([np.linalg.matrix_power(A, int(h) - 1)[0] for h in steps], axis=1)
        effect = 0.0 if self.effect is None else self.effect[(origins[:, None] + steps).clip(0)]
        return (self.fit.mean + effect + a @ weights)[:, :, None]

    def covariance(self, Z: Floats, steps: int) -> Floats:
        A, b = self._matrices()
        P = self._filter(Z[:, 0])[1]
        out = np.empty((steps, 1, 1))
        for h in range(steps):
            out[h], P = self.fit.variance * P[0, 0], A @ P @ A.T + np.outer(b, b)
        return out
