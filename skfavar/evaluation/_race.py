"""The work of a backtest at each origin."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._core.arrays import Floats, Ints, Mask
from ._calls import Known
from ._entrant import Entrant, Fits, Training
from ._log import Log
from ._rows import Rows


def _finite(path: Floats, known: Known) -> Floats:
    """A target that has had no value yet may have no forecast."""
    wrong = ~np.isfinite(path).all(axis=0)
    if wrong.any() and not (known.y and np.isnan(known.y.values[:, wrong]).all()):
        raise ArithmeticError("the forecast is not finite")
    return path


@dataclass(frozen=True)
class Race:
    entrants: list[Entrant]
    rows: Rows
    horizons: Ints
    dates: tuple[int, int]  # the first and last that are forecast
    window: int | None
    summed: Mask | None  # for a cumulative race, the periods in which each target is published
    delay: int  # the longest
    actual: Floats | None = None  # the targets in every period, if densities are scored

    def horizons_at(self, origin: int) -> Ints:
        dates = origin + self.horizons
        return self.horizons[(dates >= self.dates[0]) & (dates <= self.dates[1])]

    def _forecast(self, fits: Fits, known: Known, horizons: Ints) -> Floats:
        steps = horizons if self.summed is None else np.arange(1, horizons.max() + 1)
        path = _finite(fits.forecast(known, steps), known)
        if self.summed is None:
            return path
        return (path * self.summed[known.origin + steps]).cumsum(axis=0)[horizons - 1]

    def _scored(self, fits: Fits, known: Known, horizons: Ints, actual: Floats) -> Floats:
        """The mean and the three scores of the distribution: (4, n_horizons, n_targets)."""
        mixture, y = fits.distribution(known, horizons), actual[known.origin + horizons]
        mean = _finite(mixture.mean, known)
        if not np.isfinite(mixture.spreads[:, ~np.isnan(mean)]).all():
            raise ArithmeticError("the variance of the forecast is not finite")
        return np.array([mean, *mixture.scores(y)])

    def _run(self, origins: Sequence[int], log: Log) -> None:
        """Fit at the first origin, and forecast from each."""
        n_rows = int(np.searchsorted(self.rows.positions, origins[0], side="right"))
        first = 0 if self.window is None else max(n_rows - self.window, 0)
        published = [self.rows.up_to(origin, first) for origin in origins]
        end = self.rows.positions[n_rows - 1]
        after = np.append(np.arange(first - n_rows, 0) + 1, self.rows.positions[n_rows:] - end)
        known = [
            replace(
                rows.known(origin, after[: len(rows.positions)], origin == origins[0], self.delay),
                ahead=self.rows.after(origin, int(self.horizons[-1])),
            )
            for origin, rows in zip(origins, published, strict=True)
        ]
        training = Training(published[0], reused=len(origins) > 1)
        for m, entrant in enumerate(self.entrants):
            fits = Fits(entrant, training)
            for origin, rows in zip(origins, known, strict=True):
                with log.attempt(m, origin):
                    horizons = self.horizons_at(origin)
                    if self.actual is None:
                        path = self._forecast(fits, rows, horizons)[None]
                    else:
                        path = self._scored(fits, rows, horizons, self.actual)
                    log.forecasts.append((m, origin, horizons, path))

    def __call__(self, refits: Sequence[Sequence[int]]) -> Log:
        log = Log()
        for origins in refits:
            self._run(origins, log)
        return log
