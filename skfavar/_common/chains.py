"""Running Markov chains, and reporting on them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .. import plotting
from .._core.arrays import Floats, quantiles
from .._core.limits import check_memory
from .._core.panel.system import concatenate, stack
from .._core.statistics.sampling import chain_diagnostics
from ..exceptions import ConvergenceWarning
from .arguments import RandomState, check_integer
from .names import listing, locate
from .parallel import map_chunks, progress_bar, seeds
from .warn import warn

_MOST_R_HAT, _LEAST_SIZE = 1.1, 100


@dataclass(frozen=True)
class Schedule:
    n_draws: int
    burn_in: int
    thin: int
    n_chains: int

    @classmethod
    def of(cls, estimator: Any, cells: int) -> "Schedule":
        """From an estimator's arguments; ``cells`` is the size of one draw."""
        schedule = cls(
            check_integer("n_draws", estimator.n_draws),
            check_integer("burn_in", estimator.burn_in, minimum=0),
            check_integer("thin", estimator.thin),
            check_integer("n_chains", estimator.n_chains),
        )
        kept = schedule.n_draws * schedule.n_chains
        check_memory(3 * kept * cells, f"n_draws={schedule.n_draws} in {schedule.n_chains} chains")
        return schedule

    def run(
        self,
        sampler: Callable[[np.random.Generator], Iterator[Any]],
        random_state: RandomState,
        n_jobs: int | None,
        progress: bool | None,
    ) -> Any:
        """The kept draws of all chains, stacked chain after chain."""
        alone = self.n_chains == 1 or n_jobs in (None, 1)
        chain = _Chain(self, sampler, progress if alone else False)
        streams = seeds(random_state, self.n_chains)
        chains = map_chunks(chain, streams, 1, n_jobs, False if alone else progress, "chains")
        return chains[0] if len(chains) == 1 else concatenate(chains)


class _Chain:
    def __init__(self, schedule: Schedule, sampler: Any, progress: bool | None) -> None:
        self.schedule, self.sampler, self.progress = schedule, sampler, progress

    def __call__(self, streams: Sequence[np.random.SeedSequence]) -> Any:
        s, kept = self.schedule, []
        total, states = (
            s.burn_in + s.n_draws * s.thin,
            self.sampler(np.random.default_rng(streams[0])),
        )
        with progress_bar(total, "sampling", self.progress) as advance:
            for i, state in zip(range(1 - s.burn_in, total + 1 - s.burn_in), states, strict=False):
                if i > 0 and i % s.thin == 0:
                    kept.append(state)
                advance(1)
        return stack(kept)


@dataclass(frozen=True)
class Traces:
    """Named scalar draws: (chains, draws, parameters)."""

    values: Floats
    names: pd.Index

    def summary(self) -> pd.DataFrame:
        flat, (r_hat, size) = (
            self.values.reshape(-1, len(self.names)),
            chain_diagnostics(self.values),
        )
        low, high = quantiles(flat, [0.05, 0.95])
        columns = {"mean": flat.mean(axis=0), "sd": flat.std(axis=0), "5%": low, "95%": high}
        return pd.DataFrame(columns | {"r_hat": r_hat, "ess": size}, self.names)

    def plot(self, parameters: Any, summary: pd.DataFrame, ax: Any) -> Any:
        if parameters is None:
            chosen = np.argsort(summary["ess"].to_numpy())[:6]
        else:
            chosen = locate(parameters, self.names, "parameters", "parameters")
        chains = [f"Chain {c + 1}" for c in range(len(self.values))]
        panels = {self.names[j]: pd.DataFrame(self.values[:, :, j].T, None, chains) for j in chosen}
        return plotting.plot_lines(panels, "Traces", "Draw", None, ax, width=0.5)


def warn_if_poor(summary: pd.DataFrame) -> bool:
    """Whether the chains pass; if not, one warning."""
    poor = summary[(summary["r_hat"] > _MOST_R_HAT) | (summary["ess"] < _LEAST_SIZE)]
    if summary["ess"].isna().all():
        warn("There are too few draws to judge the chains. Raise n_draws.", ConvergenceWarning)
        return False
    if len(poor):
        warn(
            f"The chains mix poorly in {len(poor)} of {len(summary)} parameters, such as "
            f"{listing(poor['ess'].nsmallest(3).index)}: split R-hat is up to "
            f"{poor['r_hat'].max():.2f} (at most {_MOST_R_HAT} is good) and the effective sample "
            f"down to {poor['ess'].min():.0f} (at least {_LEAST_SIZE}). Raise n_draws or thin; see "
            "summary() and plot_traces().",
            ConvergenceWarning,
        )
    return not len(poor)
