"""The work of a backtest at each origin."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from .._common.warn import Doubt, gather_warnings
from .._core.arrays import Floats, Ints, Mask
from ._calls import FrozenTooLateError, Known
from ._entrant import Entrant, Fits, Training
from ._rows import Rows


@dataclass
class Log:
    """What happened in some origins. Models are numbered, origins are positions.

    A forecast's table has a leading axis: the path, then any scores of its density.
    """

    forecasts: list[tuple[int, int, Ints, Floats]] = field(default_factory=list)
    failures: list[tuple[int, int, str]] = field(default_factory=list)
    doubts: list[tuple[int, int, Doubt]] = field(default_factory=list)
    first_error: Exception | None = None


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
        pit = np.where(mixture.spreads.any(axis=0), mixture.cdf(y), np.nan)
        return np.array([mean, mixture.crps(y), mixture.log_density(y), pit])

    def _run(self, origins: Sequence[int], log: Log) -> None:
        """Fit at the first origin, and forecast from each."""
        n_rows = int(np.searchsorted(self.rows.positions, origins[0], side="right"))
        first = 0 if self.window is None else max(n_rows - self.window, 0)
        published = [self.rows.up_to(origin, first) for origin in origins]
        end = self.rows.positions[n_rows - 1]
        after = np.append(np.arange(first - n_rows, 0) + 1, self.rows.positions[n_rows:] - end)
        known = [
            rows.known(origin, after[: len(rows.positions)], origin == origins[0], self.delay)
            for origin, rows in zip(origins, published, strict=True)
        ]
        training = Training(published[0], reused=len(origins) > 1)
        for m, entrant in enumerate(self.entrants):
            fits = Fits(entrant, training)
            for origin, rows in zip(origins, known, strict=True):
                with gather_warnings() as doubts:
                    try:
                        horizons = self.horizons_at(origin)
                        if self.actual is None:
                            path = self._forecast(fits, rows, horizons)[None]
                        else:
                            path = self._scored(fits, rows, horizons, self.actual)
                        log.forecasts.append((m, origin, horizons, path))
                    except FrozenTooLateError:
                        raise
                    except Exception as error:
                        log.failures.append((m, origin, f"{type(error).__name__}: {error}"))
                        log.first_error = log.first_error or error
                log.doubts += [(m, origin, doubt) for doubt in dict.fromkeys(doubts)]

    def __call__(self, refits: Sequence[Sequence[int]]) -> Log:
        log = Log()
        for origins in refits:
            self._run(origins, log)
        return log
