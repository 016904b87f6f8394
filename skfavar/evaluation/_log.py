"""What happens at the origins of a backtest, and how the user hears of it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._common.calendar import describe
from .._common.names import listing
from .._common.warn import Doubt, gather_warnings, warn
from .._core.arrays import Ints
from ..exceptions import FailedFitWarning, UnusableSeriesWarning
from ._calls import FrozenTooLateError

Labels = Callable[[Ints], pd.Index]


@dataclass
class Log:
    """Of some origins. Models and origins are numbered, and each forecast has its horizons."""

    forecasts: list[tuple[int, int, Ints, Any]] = field(default_factory=list)
    failures: list[tuple[int, int, str]] = field(default_factory=list)
    doubts: list[tuple[int, int, Doubt]] = field(default_factory=list)
    first_error: Exception | None = None

    @contextmanager
    def attempt(self, model: int, origin: int) -> Iterator[None]:
        """Record the warnings and any error of one model at one origin."""
        with gather_warnings() as doubts:
            try:
                yield
            except FrozenTooLateError:
                raise
            except Exception as error:
                self.failures.append((model, origin, f"{type(error).__name__}: {error}"))
                self.first_error = self.first_error or error
        self.doubts += [(model, origin, doubt) for doubt in dict.fromkeys(doubts)]


def _events(
    events: list[tuple[int, int, str]], column: str, models: pd.Index, labels: Labels
) -> pd.DataFrame:
    model, origin = (np.array([event[i] for event in events], dtype=int) for i in (0, 1))
    texts = [event[2] for event in events]
    return pd.DataFrame({"model": models[model], "origin": labels(origin), column: texts})


def report(
    logs: Sequence[Log], models: pd.Index, labels: Labels
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables of failures and of warnings. It gives one warning of each kind for the run."""
    if not any(log.forecasts for log in logs):
        raise next(log.first_error for log in logs if log.first_error)
    doubts = [(m, origin, *doubt) for log in logs for m, origin, doubt in log.doubts]
    for category in dict.fromkeys(category for _, _, category, _ in doubts):
        cases = [(origin, message) for _, origin, kind, message in doubts if kind is category]
        first = describe(labels(np.array([cases[0][0]]))[0])
        warn(
            f"At {len({origin for origin, _ in cases})} origins (see .warnings), first at {first}: "
            f"{cases[0][1]}",
            category,
        )
    failures = _events([f for log in logs for f in log.failures], "error", models, labels)
    if len(failures):
        model, origin, error = failures.iloc[0]
        warn(
            f"{len(failures)} forecasts of {listing(failures['model'].unique())} failed; see "
            f".failures. Models are compared on the dates that all of them forecast. The first, "
            f"{model!r} at {describe(origin)}: {error}",
            FailedFitWarning,
        )
    texts = [(m, origin, f"{kind.__name__}: {text}") for m, origin, kind, text in doubts]
    return failures, _events(texts, "warning", models, labels)


def warn_if_unscored(forecasts: pd.DataFrame) -> None:
    counts = forecasts.groupby("target", sort=False)["actual"].count()
    if (counts == 0).any():
        warn(
            f"{listing(counts.index[counts == 0])}: no date that is forecast has an actual value, "
            "or with cumulative=True a whole run of them, so the scores are NaN. Change start.",
            UnusableSeriesWarning,
        )
